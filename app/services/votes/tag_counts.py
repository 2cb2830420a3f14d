"""Reads the counts by tag for any period: whole days as they are kept, and the rest recounted."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from app.database import bulk, id_lists
from app.database.id_lists import Ids
from app.models.answer_counts import ALL, SPANS, CountedAnswer, TagCount
from app.models.base import Condition, db, utc_now
from app.models.feedback import BY_A_USER, Feedback, FeedbackType
from app.models.projects import Project
from app.services.votes import rollups
from app.services.votes.counting import day_of
from app.services.votes.feedback_filter import NONE, FeedbackFilter

_MAX_AGENTS = 200
# A vote's own row of tags. It is a subquery, so that both databases start from the votes.
TAGS_OF_THE_VOTE = (
    sa.select(CountedAnswer.tags)
    .where(CountedAnswer.project_id == Feedback.project_id)
    .where(CountedAnswer.message_id == Feedback.message_id)
    .scalar_subquery()
)
_KEPT = sa.select(
    *map(id_lists.joined, (TagCount.tag, TagCount.answers, TagCount.positive, TagCount.negative))
)
_ANSWERS_TAGS = sa.select(id_lists.joined(CountedAnswer.tags))
_VOTES_TAGS = sa.select(
    id_lists.joined(sa.case((Feedback.feedback_type == FeedbackType.POSITIVE, TAGS_OF_THE_VOTE))),
    id_lists.joined(sa.case((Feedback.feedback_type == FeedbackType.NEGATIVE, TAGS_OF_THE_VOTE))),
).where(BY_A_USER)


@dataclass(frozen=True)
class Counts:
    """The answers given in a period, and the votes that users cast in it."""

    answers: int = 0
    positive: int = 0
    negative: int = 0

    @property
    def votes(self) -> int:
        return self.positive + self.negative

    @property
    def satisfaction(self) -> float | None:
        return self.positive / self.votes if self.votes else None

    def __sub__(self, other: "Counts") -> "Counts":
        return Counts(
            self.answers - other.answers,
            self.positive - other.positive,
            self.negative - other.negative,
        )


def in_period(
    project: Project, scope: FeedbackFilter, tags: Collection[int] | None = None
) -> defaultdict[int, Counts]:
    """Counts these tags, or every tag. `scope` gives the period and the agent."""
    days, ends = rollups.split_period(scope)
    # Each part is the position of a field of `Counts`, some tags, and what to add for each.
    parts: list[tuple[int, Ids, Any]] = []
    runs = [_kept(project, scope, tags, *run) for run in _runs(days)]
    for *listed, sign in bulk.fetch(sa.union_all(*runs)) if runs else ():
        found, *measures = map(id_lists.parse, listed)
        parts += [(field, found, sign * measure) for field, measure in enumerate(measures)]
    for hours, sign in ends:
        for field, found in enumerate(_recounted(project, hours)):
            parts.append((field, found if tags is None else found[np.isin(found, [*tags])], sign))
    known = np.unique(np.concatenate([id_lists.parse(None), *(found for _, found, _ in parts)]))
    sums = np.zeros((3, len(known)), np.int64)
    for field, found, amounts in parts:
        np.add.at(sums[field], np.searchsorted(known, found), amounts)
    # A sum can be below zero for a moment, while a new vote waits to be counted.
    rows = zip(known.tolist(), sums.clip(min=0).T.tolist(), strict=True)
    return defaultdict(Counts, {tag: Counts(*counted) for tag, counted in rows if any(counted)})


def agents(project: Project) -> Sequence[str]:
    query = sa.select(TagCount.agent_id).filter_by(project_id=project.id, span=SPANS[-1], tag=ALL)
    named = query.where(TagCount.answers > 0, TagCount.agent_id != "")
    return db.session.scalars(named.distinct().limit(_MAX_AGENTS)).all()


def _runs(days: range) -> Iterator[tuple[int, range, int]]:
    """Covers the days with few kept counts: long runs, to which shorter ones add or subtract."""
    today = day_of(utc_now())

    def nearest(day: int, span: int) -> int:
        # Days to come are nearly empty, so they cost nothing to read.
        behind = day % span
        return day - behind + (span if behind and min(span - behind, today - day) < behind else 0)

    start, stop, span = days.start, days.stop, SPANS[0]
    for longer in SPANS[1:]:
        first, end = nearest(start, longer), nearest(stop, longer)
        if first >= end:
            break
        for one, other in ((start, first), (end, stop)):
            if one != other:
                yield span, range(min(one, other), max(one, other)), 1 if one < other else -1
        start, stop, span = first, end, longer
    if start < stop:
        yield span, range(start, stop), 1


def _of_agent(model: type[TagCount | CountedAnswer], scope: FeedbackFilter) -> Condition:
    if not scope.agent_id:
        return sa.true()
    return model.agent_id == ("" if scope.agent_id == NONE else scope.agent_id)


def _kept(
    project: Project,
    scope: FeedbackFilter,
    tags: Collection[int] | None,
    span: int,
    run: range,
    sign: int,
) -> sa.Select[Any]:
    query = _KEPT.where(
        TagCount.project_id == project.id,
        TagCount.span == span,
        TagCount.first_day.between(run.start, run.stop - 1),
        _of_agent(TagCount, scope),
    )
    if tags is not None:
        query = query.where(TagCount.tag.in_(tags))
        # With the days spelled out, the index can go on to the tag.
        if len(firsts := run[::span]) <= SPANS[-1]:
            query = query.where(TagCount.first_day.in_(firsts))
    return query.add_columns(sa.literal(sign))


def _recounted(project: Project, hours: FeedbackFilter) -> list[Ids]:
    """Returns the tags of each answer, each like and each dislike within a day or two."""
    answers = _ANSWERS_TAGS.where(
        CountedAnswer.project_id == project.id,
        CountedAnswer.created_at >= hours.since,
        CountedAnswer.created_at < hours.until,
        _of_agent(CountedAnswer, hours),
    )
    votes = _VOTES_TAGS.where(*hours.conditions(project.id))
    found = *db.session.execute(answers).one(), *db.session.execute(votes).one()
    return list(map(id_lists.parse, found))
