"""Erasing a person: every identity with their user id, on any device."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from app.errors import NotFound
from app.models.audit import Action
from app.models.base import Condition, db, utc_now
from app.models.chats import Conversation, EndUser, Message
from app.models.feedback import Feedback, Signal
from app.models.golden import Approval, FormerLink, GoldenExample, Phrasing
from app.models.projects import Project
from app.services.golden import examples as golden_examples
from app.services.privacy import checks, derived_text, examples, pending_purges, removal
from app.services.privacy.removal import BATCH
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.traces import expiry as trace_expiry
from app.services.webhooks import events

_SHOWN = 10


class _Theirs:
    def __init__(self, project: Project, user_id: str) -> None:
        self.identities = sa.select(EndUser).filter_by(project_id=project.id, external_id=user_id)
        users = self.users = self.identities.with_only_columns(EndUser.id)
        chats = sa.select(Conversation.id).where(Conversation.owner_id.in_(users))
        in_an_owned_chat = Message.conversation.has(Conversation.owner_id.is_not(None))
        sent = Message.sender_id.in_(users) & ~in_an_owned_chat
        self.messages = Message.conversation_id.in_(chats) | sent
        self.votes = Feedback.voter_id.in_(users) | Feedback.conversation_id.in_(chats)
        self.user_id, self.chat_names = user_id, chats.with_only_columns(Conversation.external_id)
        self.signals = Signal.user_id.in_(users)
        self.former_links = FormerLink.voter_id.in_(users) | FormerLink.conversation_id.in_(chats)


@dataclass(frozen=True, kw_only=True)
class Footprint:
    """What erasing would take."""

    identities: Sequence[EndUser]
    messages: int
    votes: int
    signals: int
    auto_examples: int
    flagged_examples: int
    some_flagged: Sequence[GoldenExample]


def identities(project: Project, user_id: str) -> Sequence[EndUser]:
    found = db.session.scalars(_Theirs(project, user_id).identities.order_by(EndUser.id)).all()
    if not (found or trace_expiry.knows_user(project, user_id)):
        raise NotFound("End user not found")
    return found


def ids_with_email(project: Project, email: str) -> Sequence[str]:
    same = sa.func.lower(EndUser.email) == sa.func.lower(email.strip())
    query = sa.select(EndUser.external_id).where(EndUser.project_id == project.id, same)
    return db.session.scalars(query.distinct().limit(_SHOWN)).all()


def footprint(project: Project, user_id: str) -> Footprint:
    theirs = _Theirs(project, user_id)
    messages = sa.select(Message.id).where(theirs.messages)
    votes = sa.select(Feedback.id).where(theirs.votes)
    commented: sa.CompoundSelect[int | None] = sa.union(
        votes.with_only_columns(Feedback.message_id),
        sa.select(Signal.message_id).where(theirs.signals),
    )
    made = GoldenExample.message_id.in_(messages)
    tied = (theirs.votes | Feedback.message_id.in_(commented)) & Feedback.golden_example_id.is_not(
        None
    )
    touched = (
        made
        | GoldenExample.message_id.in_(commented)
        | GoldenExample.id.in_(sa.select(FormerLink.example_id).where(theirs.former_links))
        | GoldenExample.id.in_(sa.select(Feedback.golden_example_id).where(tied))
        | GoldenExample.id.in_(
            sa.select(Phrasing.example_id).where(Phrasing.message_id.in_(messages))
        )
    )
    backed_by_others = sa.exists().where(
        Feedback.golden_example_id == GoldenExample.id, Feedback.id.not_in(votes.correlate(None))
    )
    unsupported = touched & golden_examples.GOES_WITH_ITS_VOTES & ~backed_by_others
    flagged = touched & (GoldenExample.approval == Approval.HUMAN)
    return Footprint(
        identities=identities(project, user_id),
        messages=_count(Message, theirs.messages),
        votes=_count(Feedback, theirs.votes),
        signals=_count(Signal, theirs.signals),
        auto_examples=_count(
            GoldenExample, (made | unsupported) & (GoldenExample.approval == Approval.AUTO)
        ),
        flagged_examples=_count(GoldenExample, flagged),
        some_flagged=db.session.scalars(
            sa.select(GoldenExample).where(flagged).order_by(GoldenExample.id).limit(_SHOWN)
        ).all(),
    )


def _count(model: type[Message | Feedback | Signal | GoldenExample], which: Condition) -> int:
    return db.session.execute(sa.select(sa.func.count(model.id)).where(which)).scalar_one()


def erase_some(actor: Actor, user_id: str) -> bool:
    """True while there is more. The person goes last, so a run that is cut off can be repeated."""
    with events.announcing(actor.project):
        return _erase_some(actor, _Theirs(actor.project, user_id))


def _erase_some(actor: Actor, theirs: _Theirs) -> bool:
    project = actor.project
    pending_purges.note(project)
    # First, because deleting their chats and votes takes these links along.
    former = examples.approved_for(theirs.former_links)
    examples.flag_for_a_check(project, [example for example in former if not example.is_auto])
    db.session.execute(sa.delete(FormerLink).where(theirs.former_links))
    if removal.delete_votes(project, theirs.votes, erasing=True) == BATCH:
        return True
    if _delete_signals(project, theirs) == BATCH:
        return True
    message_ids = removal.some_messages(theirs.messages)
    trace_expiry.forget_user(project, theirs.user_id, theirs.chat_names)
    trace_expiry.forget_answers(project, message_ids)
    removal.delete_messages(project, message_ids, erasing=True)
    if len(message_ids) == BATCH:
        return True
    db.session.execute(sa.delete(EndUser).where(EndUser.id.in_(theirs.users)))
    derived_text.forget_undo_steps(project, ())
    checks.forget_deleted_examples(project)
    derived_text.forget_in_uploads(derived_text.idle_uploads(project, before=utc_now()))
    audit.record(actor, Action.END_USER_ERASED)
    return False


def _delete_signals(project: Project, theirs: _Theirs) -> int:
    signals = db.session.scalars(sa.select(Signal).where(theirs.signals).limit(BATCH)).all()
    if signals:
        message_ids = {signal.message_id for signal in signals}
        removal.forget_comments(project, message_ids)
        db.session.execute(sa.delete(Signal).where(Signal.id.in_([s.id for s in signals])))
        removal.delete_leftovers(message_ids, (), ())
    return len(signals)
