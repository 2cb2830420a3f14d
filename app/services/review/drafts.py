"""What a reviewer has typed for a vote. Kept after a decision, so that undo brings it back."""

from collections.abc import Collection, Sequence

import sqlalchemy as sa

from app.database import bulk
from app.models.base import db, utc_now
from app.models.feedback import Feedback
from app.models.review import Draft
from app.models.staff import StaffUser

_OWN = sa.select(Draft).filter_by(feedback_id=sa.bindparam("vote"), user_id=sa.bindparam("user"))


def find(vote: Feedback, user: StaffUser) -> Draft | None:
    return db.session.scalar(_OWN, {"vote": vote.id, "user": user.id})


def among(vote_ids: Collection[int], user: StaffUser) -> Sequence[Draft]:
    query = sa.select(Draft).where(
        bulk.any_of(Draft.feedback_id, vote_ids), Draft.user_id == user.id
    )
    return db.session.scalars(query.order_by(Draft.updated_at)).all()


def save(vote: Feedback, user: StaffUser, question: str, answer: str) -> None:
    draft = find(vote, user) or Draft(feedback_id=vote.id, user_id=user.id)
    draft.question, draft.answer, draft.updated_at = question, answer, utc_now()
    db.session.add(draft)


def discard(vote: Feedback, user: StaffUser) -> None:
    db.session.execute(sa.delete(Draft).filter_by(feedback_id=vote.id, user_id=user.id))
