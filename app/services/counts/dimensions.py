"""Counts a period's answers and votes from their own tables, by one dimension at a time.

An answer counts when it was given, and a vote when it was cast. Reviewers' marks are left out,
except where a dimension says otherwise.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import aliased

from app.database import bulk
from app.models.base import unindexed
from app.models.chats import IS_RECORDED, USED_AN_EXAMPLE, Message
from app.models.counts import AnswerSource, Dimension
from app.models.feedback import BY_A_USER, Feedback, FeedbackType, Status
from app.services.counts import days

_Query = sa.Select[*tuple[Any, ...]]


class KindOfAnswer(StrEnum):
    RECORDED = "recorded"
    # A user has voted on it, at any time. Only the answers are counted.
    RATED = "rated"
    USED_AN_EXAMPLE = "used_an_example"


class Row(NamedTuple):
    value: str
    agent_id: str
    answers: int
    positive: int
    negative: int


@dataclass(frozen=True)
class Period:
    project_id: int
    since: datetime
    until: datetime

    def count(self, dimension: Dimension, among: Collection[str] | None = None) -> Iterator[Row]:
        """Yields counts for every value, or for those `among` these. A value may come twice."""
        for query in self._queries(dimension):
            if among is not None:
                query = query.where(bulk.any_of(query.selected_columns.value, among))
            for value, agent_id, *counts in bulk.fetch(query):
                yield Row(value or "", agent_id or "", *counts)

    def _queries(self, dimension: Dimension) -> list[_Query]:
        match dimension:
            case Dimension.STATUS:
                # With marks, like the next two.
                return [self._votes_by(Feedback.status)]
            case Dimension.REVIEW_MINUTES:
                is_decided = Feedback.reviewed_at.is_not(None)
                return [self._votes_by(_minutes_to_review()).where(is_decided)]
            case Dimension.FIRST_FOR_AN_EXAMPLE:
                return [self._votes_by(sa.literal("")).where(*_is_first_for_an_example())]
            case Dimension.MODEL:
                return [self._votes_by(Feedback.model).where(BY_A_USER)]
            case Dimension.SLOT:
                slot = days.seconds_in_sql(Feedback.created_at) // days.SLOT.seconds
                return [self._votes_by(slot).where(BY_A_USER)]
            case Dimension.KIND_OF_ANSWER:
                recorded, rated, used = (sa.literal(kind.value) for kind in KindOfAnswer)
                is_rated = sa.exists().where(Feedback.message_id == Message.id, BY_A_USER)
                on_recorded = Feedback.message_id == Message.id, IS_RECORDED, BY_A_USER
                return [
                    self._answers_by(recorded),
                    self._votes_by(recorded).where(*on_recorded),
                    self._answers_by(rated).where(is_rated),
                    self._answers_by(used).where(USED_AN_EXAMPLE),
                    self._votes_by(used).where(*on_recorded, USED_AN_EXAMPLE),
                ]
            case Dimension.SOURCE:
                cited = AnswerSource.message_id
                return [
                    self._answers_by(AnswerSource.tag).where(cited == Message.id),
                    self._votes_by(AnswerSource.tag).where(cited == Feedback.message_id, BY_A_USER),
                ]

    def _answers_by(self, value: Any) -> _Query:
        text, none = sa.cast(value, sa.Text).label("value"), sa.literal(0)
        return (
            sa.select(text, Message.agent_id, sa.func.count(), none, none)
            .where(Message.project_id == self.project_id, IS_RECORDED)
            .where(Message.created_at >= self.since, Message.created_at < self.until)
            .group_by(sa.text("1, 2"))
        )

    def _votes_by(self, value: Any) -> _Query:
        text = sa.cast(value, sa.Text).label("value")
        positive = sa.func.count().filter(Feedback.feedback_type == FeedbackType.POSITIVE)
        negative = sa.func.count().filter(Feedback.feedback_type == FeedbackType.NEGATIVE)
        return (
            sa.select(text, Feedback.agent_id, sa.literal(0), positive, negative)
            .where(Feedback.project_id == self.project_id)
            # With every status and type named, their index narrows the period and spares the rows.
            .where(Feedback.status.in_(Status), Feedback.feedback_type.in_(FeedbackType))
            .where(Feedback.created_at >= self.since, Feedback.created_at < self.until)
            .group_by(sa.text("1, 2"))
        )


def _minutes_to_review() -> sa.ColumnElement[int]:
    """Rounds the time down to whole minutes, hours or days, as it is shown."""
    seconds = days.seconds_in_sql(Feedback.reviewed_at) - days.seconds_in_sql(Feedback.created_at)
    return sa.case(
        (seconds < 0, 0),
        (seconds < 3600, seconds // 60),
        (seconds < 86_400, seconds // 3600 * 60),
        else_=seconds // 86_400 * 1440,
    )


def _is_first_for_an_example() -> list[sa.ColumnElement[bool]]:
    other = aliased(Feedback)
    its_votes = sa.select(other.id).where(other.golden_example_id == Feedback.golden_example_id)
    first = its_votes.order_by(other.created_at, other.id).limit(1).scalar_subquery()
    return [unindexed(Feedback.golden_example_id).is_not(None), unindexed(Feedback.id) == first]
