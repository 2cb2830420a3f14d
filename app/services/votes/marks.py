"""A reviewer's mark, which sends a bad answer to the inbox although no user has complained.

A mark is stored as a negative vote with no voter, so it is decided like any other. It says nothing
of how users felt, so every count of their votes leaves it out.
"""

from contextlib import suppress

import sqlalchemy as sa

from app.errors import Conflict
from app.models.audit import Action
from app.models.base import db, utc_now
from app.models.chats import Message
from app.models.feedback import Feedback, FeedbackType, Origin, Status
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.review import auto_approval, decisions, undo, vote_rows
from app.services.review.vote_rows import VoteRow
from app.services.votes import casting
from app.services.votes.inputs import VoteInput
from app.services.webhooks import events

_OPEN_FIRST = sa.case({Status.PENDING: 0, Status.AUTO_APPROVED: 1}, value=Feedback.status, else_=2)


def complaint_about(message: Message) -> Feedback | None:
    """The dislike or mark that has this answer in the inbox, or through which it was corrected."""
    query = sa.select(Feedback).filter_by(
        message_id=message.id, feedback_type=FeedbackType.NEGATIVE
    )
    standing = query.where(Feedback.status != Status.DISMISSED)
    return db.session.scalar(standing.order_by(_OPEN_FIRST, Feedback.id).limit(1))


def _mark_on(message: Message) -> Feedback | None:
    query = sa.select(Feedback).filter_by(
        message_id=message.id, origin=Origin.REVIEWER, feedback_type=FeedbackType.NEGATIVE
    )
    return db.session.scalar(query.limit(1))


def mark(actor: Actor, message: Message) -> Feedback:
    """Returns the vote to decide. An answer with a standing complaint gets no second one."""
    if complaint := complaint_about(message):
        return complaint
    dismissed = _mark_on(message)
    # The mark withdraws the answer's auto example, which taking it back has to bring back.
    with undo.recording(actor, [], job_id=_step_name(message)):
        if dismissed:
            decisions.restore(actor, [VoteRow.of(dismissed)])
            return dismissed
        given = VoteInput(
            voter=None,
            feedback_type=FeedbackType.NEGATIVE,
            origin=Origin.REVIEWER,
            message_id=message.external_id,
            may_auto_approve=False,
        )
        row = casting.cast(actor.project, given).row
    audit.record_on_votes(actor.project, actor, Action.ANSWER_MARKED, [(row.id, row.public_id)])
    return db.session.get_one(Feedback, row.id)


def _step_name(message: Message) -> str:
    """Keeps the step apart from those that `U` takes back in the inbox."""
    return f"mark of {message.id}"


def unmark(actor: Actor, message: Message) -> None:
    if (vote := _mark_on(message)) is None:
        return
    if vote.status is not Status.PENDING:
        raise Conflict("This mark has been decided in the inbox, so it cannot be taken back here")
    is_recent = vote.created_at > utc_now() - undo.KEPT_FOR
    with events.announcing(actor.project):
        decisions.delete(actor, [VoteRow.of(vote)])
        if step := undo.of_anyone(actor.project, _step_name(message)):
            undo.drop_changed_votes(step)
            with suppress(Conflict):
                undo.take_back(actor, step)
        elif not is_recent:
            on_it = vote_rows.query(Feedback.message_id == message.id)
            auto_approval.consider(actor.project, vote_rows.load(on_it))
