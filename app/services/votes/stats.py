"""Counts of feedback."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from app.models.base import db
from app.models.counts import VoteSlot
from app.models.feedback import IS_MARK, Feedback, FeedbackType, Status
from app.models.projects import Project
from app.models.suggestions import Outcome, Suggestion
from app.services.votes import marks, rollups
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.rollups import Group

EVERYTHING = FeedbackFilter()
_BY_MESSAGE = (
    sa.select(
        Feedback.message_id,
        Feedback.feedback_type,
        sa.func.count(),
        sa.func.count().filter(IS_MARK),
    )
    .where(Feedback.message_id.in_(sa.bindparam("ids")))
    .group_by(Feedback.message_id, Feedback.feedback_type)
)


@dataclass
class Tally:
    """Users' votes by type, and reviewers' marks apart from them. The statuses count both."""

    positive: int = 0
    negative: int = 0
    marks: int = 0
    statuses: Counter[Status] = field(default_factory=Counter)

    def add(self, feedback_type: FeedbackType, count: int) -> None:
        if feedback_type is FeedbackType.POSITIVE:
            self.positive += count
        else:
            self.negative += count

    def set_apart(self, feedback_type: FeedbackType, marked: int = 1) -> None:
        """Corrects the tally for marks that were added as if they were users' votes."""
        self.add(feedback_type, -marked)
        self.marks += marked

    @property
    def total(self) -> int:
        return self.positive + self.negative

    @property
    def satisfaction(self) -> float | None:
        """The share of positive votes. Dismissed ones count: the user felt what they felt."""
        return self.positive / self.total if self.total else None


def tally_of(groups: Iterable[Group], marked: Iterable[Any]) -> Tally:
    """Takes the results of `rollups.groups` and `marks.in_period` for one period."""
    result = Tally()
    for group in groups:
        result.add(group.feedback_type, group.votes)
        result.statuses[group.status] += group.votes
    for mark in marked:
        result.set_apart(mark.feedback_type)
    return result


def tally(project: Project) -> Tally:
    return tally_of(rollups.groups(project, EVERYTHING), marks.in_period(project, EVERYTHING))


def tally_by_message(message_ids: Iterable[int | None]) -> dict[int | None, Tally]:
    rows = db.session.execute(_BY_MESSAGE, {"ids": list(message_ids)}).all()
    tallies: dict[int | None, Tally] = {}
    for message_id, feedback_type, count, marked in rows:
        tallies.setdefault(message_id, Tally()).add(feedback_type, count)
        tallies[message_id].set_apart(feedback_type, marked)
    return tallies


def golden_examples_count(project: Project, period: FeedbackFilter = EVERYTHING) -> int:
    """Examples that feedback points to, drafts included. Each counts at its earliest vote."""
    query = sa.select(sa.func.sum(VoteSlot.examples)).filter_by(project_id=project.id)
    if period.since:
        query = query.where(VoteSlot.slot >= rollups.slot_of(period.since))
    if period.until:
        query = query.where(VoteSlot.slot < rollups.slot_of(period.until))
    return db.session.scalar(query) or 0


def suggestion_outcomes(project: Project, wanted: FeedbackFilter) -> Counter[Outcome]:
    query = sa.select(Suggestion.outcome, sa.func.count()).filter_by(project_id=project.id)
    # Not a join, which SQLite would start from the votes.
    own = query.where(Suggestion.feedback.has(sa.and_(*wanted.conditions(project.id))))
    rows = db.session.execute(own.group_by(Suggestion.outcome))
    return Counter({outcome: count for outcome, count in rows if outcome})
