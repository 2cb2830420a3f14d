"""Counts of feedback."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import sqlalchemy as sa

from app.models.base import db
from app.models.counts import VoteSlot
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.projects import Project
from app.services.votes import rollups as counts
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.rollups import Group

EVERYTHING = FeedbackFilter()
_BY_MESSAGE = (
    sa.select(Feedback.message_id, Feedback.feedback_type, sa.func.count())
    .where(Feedback.message_id.in_(sa.bindparam("ids")))
    .group_by(Feedback.message_id, Feedback.feedback_type)
)


@dataclass
class Tally:
    positive: int = 0
    negative: int = 0
    statuses: Counter[Status] = field(default_factory=Counter)

    def add(self, feedback_type: FeedbackType, count: int) -> None:
        if feedback_type is FeedbackType.POSITIVE:
            self.positive += count
        else:
            self.negative += count

    @property
    def total(self) -> int:
        return self.positive + self.negative

    @property
    def satisfaction(self) -> float | None:
        """The share of positive votes. Dismissed ones count: the user felt what they felt."""
        return self.positive / self.total if self.total else None


def tally_of(groups: Iterable[Group]) -> Tally:
    result = Tally()
    for group in groups:
        result.add(group.feedback_type, group.votes)
        result.statuses[group.status] += group.votes
    return result


def tally(project: Project) -> Tally:
    return tally_of(counts.groups(project, EVERYTHING))


def tally_by_message(message_ids: Iterable[int | None]) -> dict[int | None, Tally]:
    rows = db.session.execute(_BY_MESSAGE, {"ids": list(message_ids)}).all()
    tallies: dict[int | None, Tally] = {}
    for message_id, feedback_type, count in rows:
        tallies.setdefault(message_id, Tally()).add(feedback_type, count)
    return tallies


def golden_examples_count(project: Project, period: FeedbackFilter = EVERYTHING) -> int:
    """Examples that feedback points to, drafts included. Each counts at its earliest vote."""
    query = sa.select(sa.func.sum(VoteSlot.examples)).filter_by(project_id=project.id)
    if period.since:
        query = query.where(VoteSlot.slot >= counts.slot_of(period.since))
    if period.until:
        query = query.where(VoteSlot.slot < counts.slot_of(period.until))
    return db.session.scalar(query) or 0
