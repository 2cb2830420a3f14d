"""Which example belongs to an answer or a vote."""

from collections.abc import Collection

import sqlalchemy as sa
from sqlalchemy.orm import aliased

from app.database import bulk
from app.models.base import db
from app.models.chats import Message
from app.models.feedback import COUNTED_DISLIKE, Feedback
from app.models.golden import FormerLink, GoldenExample, State

_Example = aliased(GoldenExample)
_MADE = sa.select(_Example.id).where(_Example.message_id == Message.id)
_JOINED = (
    sa.select(_Example.id)
    .join(Feedback, Feedback.golden_example_id == _Example.id)
    .where(Feedback.message_id == Message.id)
    .limit(1)
)
_IN_USE = _Example.state != State.RETIRED
# An answer's one example is made from it or joined by its votes. A retired one comes last.
EXAMPLE_ID = sa.func.coalesce(
    *(
        each.correlate(Message).scalar_subquery()
        for each in (_MADE.where(_IN_USE), _JOINED.where(_IN_USE), _MADE, _JOINED)
    )
)
IS_DISLIKED = (
    sa.exists().where(Feedback.message_id == Message.id, COUNTED_DISLIKE).correlate(Message)
)

_NAMED = bulk.any_of(Message.id, "ids")
_OF_ANSWERS = (
    sa.select(Message.id, GoldenExample)
    .join(GoldenExample, GoldenExample.id == EXAMPLE_ID)
    .where(_NAMED)
)
_MADE_FROM = sa.select(GoldenExample).filter_by(message_id=sa.bindparam("message"))
_DISLIKED = sa.select(Message.id).where(_NAMED, IS_DISLIKED)


def disliked(message_ids: Collection[int]) -> set[int]:
    return set(db.session.scalars(_DISLIKED, {"ids": list(message_ids)}))


def of_answers(message_ids: Collection[int]) -> dict[int, GoldenExample]:
    return dict(db.session.execute(_OF_ANSWERS, {"ids": list(message_ids)}).all())


def for_vote(vote: Feedback) -> GoldenExample | None:
    """The example that the vote, or another on its answer, points to."""
    if vote.message_id and not (vote.golden_example and vote.golden_example.state != State.RETIRED):
        return of_answers([vote.message_id]).get(vote.message_id)
    return vote.golden_example or _retired_by_reopening(vote)


def made_from(vote: Feedback) -> GoldenExample | None:
    """The example that was made from the vote's answer or chat, and not only joined by it."""
    if vote.message_id:
        return db.session.scalar(_MADE_FROM, {"message": vote.message_id})
    example = for_vote(vote)
    return example if example and not (example.standalone or example.message_id) else None


def _retired_by_reopening(vote: Feedback) -> GoldenExample | None:
    """A vote on a whole conversation has no answer that would lead back to its example."""
    link = FormerLink.conversation_id == vote.conversation_id, FormerLink.voter_id == vote.voter_id
    query = sa.select(GoldenExample).filter_by(state=State.RETIRED, standalone=False)
    return db.session.scalar(query.join(FormerLink).where(*link).order_by(FormerLink.id.desc()))
