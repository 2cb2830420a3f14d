"""The ties between votes and golden examples, and what follows when one is cut."""

from collections.abc import Collection, Sequence

import sqlalchemy as sa

from app.models.base import db, utc_now
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.golden import GoldenExample
from app.services.projects.permissions import Actor

STANDING_DISLIKE = sa.and_(
    Feedback.feedback_type == FeedbackType.NEGATIVE,
    Feedback.status != Status.DISMISSED,
    Feedback.anonymous.is_(False),
)


# Every vote runs these, and building a query costs more than running it.
_VOTES_ON = Feedback.message_id.in_(sa.bindparam("ids"))
_DISLIKED = sa.select(Feedback.message_id).where(_VOTES_ON, STANDING_DISLIKE)
_TIES = sa.union(
    sa.select(GoldenExample.message_id, GoldenExample.id.label("example_id")).where(
        GoldenExample.message_id.in_(sa.bindparam("ids"))
    ),
    sa.select(Feedback.message_id, Feedback.golden_example_id).where(_VOTES_ON),
).subquery()
_EXAMPLES = sa.select(_TIES.c.message_id, GoldenExample).join(
    GoldenExample, GoldenExample.id == _TIES.c.example_id
)


def disliked(message_ids: Collection[int]) -> set[int]:
    """The messages that a negative vote stands on."""
    return set(filter(None, db.session.scalars(_DISLIKED, {"ids": list(message_ids)})))


def examples_of(message_ids: Collection[int]) -> dict[int, GoldenExample]:
    """Each message's one example: made from it, or joined by its votes."""
    return dict(db.session.execute(_EXAMPLES, {"ids": list(message_ids)}).all())


def example_for(vote: Feedback) -> GoldenExample | None:
    """The example that resolving the vote would join or change."""
    if vote.golden_example or vote.message_id is None:
        return vote.golden_example
    return examples_of([vote.message_id]).get(vote.message_id)


def supporters(example: GoldenExample) -> Sequence[Feedback]:
    return db.session.scalars(sa.select(Feedback).filter_by(golden_example_id=example.id)).all()


def has_support(example: GoldenExample, besides: Collection[Feedback] = ()) -> bool:
    others = sa.select(Feedback.id).where(
        Feedback.golden_example_id == example.id, Feedback.id.not_in([v.id for v in besides])
    )
    return db.session.scalar(others.limit(1)) is not None


def mark(
    vote: Feedback, status: Status, example: GoldenExample | None = None, by: Actor | None = None
) -> None:
    """Put a vote in a state. An auto example that it leaves without support is removed."""
    left = vote.golden_example
    vote.status, vote.golden_example = status, example
    vote.reviewed_by = by.public_id if by else None
    vote.reviewer_email = by.user.email if by and by.user else None
    vote.reviewed_at = utc_now() if by else None
    vote.dismissal_note = None
    if left and left is not example and left.is_auto and not left.standalone:
        db.session.flush()
        if not has_support(left):
            db.session.delete(left)
            db.session.flush()


def return_to_pending(vote: Feedback) -> None:
    mark(vote, Status.PENDING)
