"""The votes within a topic: what else asks what a vote asks, and which answer is best liked."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa
from sqlalchemy.orm import joinedload

from app.lib import text
from app.lib.paging import Page
from app.models.base import db
from app.models.chats import Message
from app.models.feedback import IS_LIKE, IS_PENDING, Feedback, FeedbackType
from app.models.topics import Topic, TopicAnswer
from app.services.chats.queries import trusted_text
from app.services.review import answer_examples
from app.services.topics import topics
from app.services.topics.topic_scope import ALL_TIME
from app.services.votes import tallies

_LIKES_READ, _CANDIDATES = 2000, 20
_IS_NEGATIVE = Feedback.feedback_type == FeedbackType.NEGATIVE
_NEGATIVE = sa.func.count().filter(_IS_NEGATIVE)
# The vote to open for a set of them: its first negative one, if there is any.
_LEAD = sa.func.coalesce(sa.func.min(Feedback.id).filter(_IS_NEGATIVE), sa.func.min(Feedback.id))


@dataclass(frozen=True)
class Votes:
    """The pending votes on one answer."""

    lead: Feedback
    negative: int
    total: int

    @property
    def positive(self) -> int:
        return self.total - self.negative


@dataclass(frozen=True)
class LikedAnswer:
    message: Message
    answer: str
    tally: tallies.Tally


def asking_the_same(vote: Feedback, limit: int) -> Page[Votes]:
    """The other answers in the vote's topic that one approval could settle with it."""
    if (topic := topics.of_answer(vote.message_id)) is None:
        return Page([], 0, limit, 0)
    query = (
        ALL_TIME.votes(_LEAD, _NEGATIVE, sa.func.count(), sa.func.count().over())
        .where(TopicAnswer.topic_id == topic.id, IS_PENDING)
        .where(Feedback.message_id != vote.message_id)
        .group_by(Feedback.message_id)
        .order_by(_NEGATIVE.desc(), sa.func.count(), _LEAD.desc())
    )
    rows = db.session.execute(query.limit(limit)).all()
    leads = _votes([row[0] for row in rows])
    found = [
        Votes(leads[lead], negative, total) for lead, negative, total, _ in rows if lead in leads
    ]
    examples = answer_examples.of_answers([each.lead.message_id or 0 for each in found])
    approved = {message_id for message_id, example in examples.items() if not example.is_auto}
    free = [each for each in found if each.lead.message_id not in approved]
    return Page(free, (rows[0][-1] if rows else 0) - len(approved), limit, 0)


def best_liked(topic: Topic, other_than: str | None = None) -> LikedAnswer | None:
    """The recorded answer whose likes most exceed its dislikes, of those liked lately.

    `other_than` is the text that is being corrected, which is no use as a start.
    """
    likes = ALL_TIME.votes(Feedback.message_id).where(TopicAnswer.topic_id == topic.id, IS_LIKE)
    liked = likes.order_by(Feedback.created_at.desc()).limit(_LIKES_READ).subquery().c.message_id
    most = sa.select(liked).group_by(liked).order_by(sa.func.count().desc(), liked.desc())
    counted = tallies.by_message(db.session.scalars(most.limit(_CANDIDATES)))
    lead = {key: tally.positive - tally.negative for key, tally in counted.items() if key}
    for key in sorted(lead, key=lambda key: (-lead[key], -key)):
        message = db.session.get(Message, key) if lead[key] > 0 else None
        answer = trusted_text(message) if message else None
        if message and answer and not text.same(answer, other_than):
            return LikedAnswer(message, answer, counted[key])
    return None


def _votes(ids: Sequence[int]) -> dict[int, Feedback]:
    query = sa.select(Feedback).where(Feedback.id.in_(ids)).options(joinedload(Feedback.message))
    return {vote.id: vote for vote in db.session.scalars(query)}
