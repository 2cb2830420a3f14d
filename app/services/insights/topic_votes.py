"""Reading the topics: which are worst, and what else asks what a vote asks."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa
from sqlalchemy.orm import joinedload

from app.models.base import db
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.projects import Project
from app.models.topics import GroupedVote
from app.services.chats.queries import Page
from app.services.review import transitions as review_state

_IS_NEGATIVE = Feedback.feedback_type == FeedbackType.NEGATIVE
_NEGATIVE = sa.func.count().filter(_IS_NEGATIVE)
# The vote to open for a set of them: its first negative one, if there is any.
_LEAD = sa.func.coalesce(sa.func.min(Feedback.id).filter(_IS_NEGATIVE), sa.func.min(Feedback.id))
_PENDING = (
    sa.select(_LEAD, _NEGATIVE, sa.func.count())
    .join_from(GroupedVote, Feedback)
    .where(Feedback.status == Status.PENDING)
)


@dataclass(frozen=True)
class Votes:
    """Pending votes: those of a topic, or those on one answer."""

    lead: Feedback
    negative: int
    total: int
    answers: int

    @property
    def positive(self) -> int:
        return self.total - self.negative


def worst_first(project: Project, limit: int, offset: int) -> Page[Votes]:
    query = _PENDING.where(Feedback.project_id == project.id).group_by(GroupedVote.topic)
    return _page(query, limit, offset)


def asking_the_same(vote: Feedback, limit: int) -> Page[Votes]:
    """The other answers in the vote's topic that one approval could settle with it."""
    topic = sa.select(GroupedVote.topic).filter_by(feedback_id=vote.id).scalar_subquery()
    others = GroupedVote.topic == topic.correlate(None), Feedback.message_id != vote.message_id
    page = _page(_PENDING.where(*others).group_by(Feedback.message_id), limit, 0)
    examples = review_state.examples_of([each.lead.message_id or 0 for each in page.items])
    approved = {message_id for message_id, example in examples.items() if not example.is_auto}
    free = [each for each in page.items if each.lead.message_id not in approved]
    return Page(free, page.total - len(approved), limit, 0)


def _page(grouped: sa.Select[int, int, int], limit: int, offset: int) -> Page[Votes]:
    answers, groups = sa.func.count(Feedback.message_id.distinct()), sa.func.count().over()
    ranked = grouped.add_columns(answers, groups).order_by(
        _NEGATIVE.desc(), sa.func.count(), _LEAD.desc()
    )
    rows = db.session.execute(ranked.limit(limit).offset(offset)).all()
    leads = _votes([row[0] for row in rows])
    items = [Votes(leads[lead], *counts) for lead, *counts, _ in rows if lead in leads]
    return Page(items, rows[0][-1] if rows else 0, limit, offset)


def _votes(ids: Sequence[int]) -> dict[int, Feedback]:
    query = sa.select(Feedback).where(Feedback.id.in_(ids)).options(joinedload(Feedback.message))
    return {vote.id: vote for vote in db.session.scalars(query)}
