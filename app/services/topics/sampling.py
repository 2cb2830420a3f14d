"""Chooses which unrated answers get a topic on a day that has too many to embed them all."""

import hashlib
import math
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta

import sqlalchemy as sa

from app.lib import times
from app.models.base import db
from app.models.chats import Message
from app.models.projects import Project

ANSWERS_PER_DAY = 2000


def weights(project: Project, asked_at: Mapping[int, datetime]) -> dict[int, int]:
    """Gives each answer the number that it stands for, or 0 if the sample leaves it out.

    The choice ignores votes, so a sum of weights estimates how many answers there were.
    """
    one_in = {day: _one_in(project, day) for day in {at.date() for at in asked_at.values()}}
    steps = {message_id: one_in[at.date()] for message_id, at in asked_at.items()}
    return {key: step if _draw(key) * step < 1 else 0 for key, step in steps.items()}


def _one_in(project: Project, day: date) -> int:
    start = times.start_of(day, UTC)
    that_day = Message.created_at.between(start, start + (timedelta(1) - timedelta.resolution))
    query = sa.select(sa.func.count()).where(Message.project_id == project.id, that_day)
    return max(1, math.ceil(db.session.execute(query).scalar_one() / ANSWERS_PER_DAY))


def _draw(message_id: int) -> float:
    """A number from 0 to 1 that is the same each time, and follows no pattern in the traffic."""
    return int.from_bytes(hashlib.sha256(str(message_id).encode()).digest()[:4]) / 2**32
