"""Who has which answer open."""

from datetime import timedelta

import sqlalchemy as sa

from app.models.base import db, utc_now
from app.models.feedback import Feedback
from app.models.review import Presence
from app.models.staff import StaffUser

HEARTBEAT_SECONDS = 10
_GONE_AFTER = timedelta(seconds=2.5 * HEARTBEAT_SECONDS)


def note(vote: Feedback, user: StaffUser) -> None:
    db.session.merge(Presence(user_id=user.id, feedback_id=vote.id, seen_at=utc_now()))


def others_on(vote: Feedback, user: StaffUser) -> list[StaffUser]:
    """Anyone on another vote of the same answer counts: they would write the same example."""
    same = Feedback.message_id == vote.message_id if vote.message_id else Feedback.id == vote.id
    query = sa.select(Presence).join(Feedback, Feedback.id == Presence.feedback_id)
    here = query.where(
        same, Presence.user_id != user.id, Presence.seen_at > utc_now() - _GONE_AFTER
    )
    return [presence.user for presence in db.session.scalars(here)]
