import uuid
from datetime import timedelta

import sqlalchemy as sa

from app.models.base import db, utc_now
from app.models.feedback import Feedback
from app.services.projects import projects
from app.services.topics import topics
from app.services.topics.topic_scope import Scope
from tests.support.matching import group

ALIKE, UNLOCK = "How can I lock my card?", "How do I unlock my card?"


def votes_on(team, *questions, prefix="m"):
    return [team.rated(id=f"{prefix}{at}", question=text) for at, text in enumerate(questions)]


def ranked(team, **scope):
    with team.app.app_context():
        return topics.ranked(projects.get(team.path), Scope(**scope), 100)


def counts(team, **scope):
    return [(t.title, t.answers, t.positive, t.negative) for t in ranked(team, **scope)]


def dislikes(team, question, days_ago, voter=None, **message):
    """Each is on an answer of its own, by a new user unless one is named."""
    for days in days_ago:
        name, at = str(uuid.uuid4()), utc_now() - timedelta(days=days)
        team.record(name, question, created_at=at.isoformat(), **message)
        vote = team.vote("negative", voter or name, name)
        with team.operating():
            db.session.execute(
                sa.update(Feedback).filter_by(public_id=vote["id"]).values(created_at=at)
            )
    group(team)
