"""Tells when requests need the processor that background work would take."""

from datetime import timedelta

import sqlalchemy as sa

from app.models.base import db, utc_now
from app.models.chats import Message
from app.models.feedback import Feedback

# An answer costs more than a vote, since a match comes before it.
_RUSH_PER_SECOND: dict[type[Feedback | Message], int] = {Feedback: 100, Message: 25}


def is_rush() -> bool:
    return any(_more_in_a_second(model, count) for model, count in _RUSH_PER_SECOND.items())


def _more_in_a_second(model: type[Feedback | Message], count: int) -> bool:
    query = sa.select(model.created_at).order_by(model.id.desc())
    stored_at, now = db.session.scalar(query.offset(count).limit(1)), utc_now()
    return stored_at is not None and now - timedelta(seconds=1) < stored_at <= now
