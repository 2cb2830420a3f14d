"""Did it help? Satisfaction with and without examples, and around corrections and edits."""

from dataclasses import dataclass, replace
from datetime import datetime

import sqlalchemy as sa

from app.lib.paging import Page
from app.models.base import db
from app.models.counts import Dimension
from app.models.feedback import CORRECTED, Feedback
from app.models.golden import CORRECTS_THE_BOT, GoldenExample
from app.models.projects import Project
from app.models.topics import Topic, TopicAnswer
from app.services.counts import daily_counts
from app.services.counts.daily_counts import Counts
from app.services.counts.dimensions import KindOfAnswer
from app.services.sources import sources
from app.services.sources.sources import Source
from app.services.stats import comparisons
from app.services.stats.comparisons import Comparison, Side
from app.services.topics import topic_counts, topics
from app.services.topics.topic_scope import ALL_TIME, Scope
from app.services.votes.feedback_filter import FeedbackFilter


@dataclass(frozen=True)
class Correction:
    """An example that a person approved in place of a disliked answer."""

    example: GoldenExample
    approved_at: datetime
    topic: Topic | None
    topic_title: str | None
    comparison: Comparison | None


def of_examples(project: Project, scope: FeedbackFilter) -> Comparison:
    """Compares the recorded answers that used no example with those that used one."""
    counts = daily_counts.by(project, Dimension.KIND_OF_ANSWER, scope)
    used = counts[KindOfAnswer.USED_AN_EXAMPLE]
    return Comparison(
        Side(
            replace(scope, used_example=False, by_users=True), counts[KindOfAnswer.RECORDED] - used
        ),
        Side(replace(scope, used_example=True, by_users=True), used),
    )


def of_change(project: Project, source: Source, agent_id: str | None) -> Comparison | None:
    if source.changed_at is None:
        return None
    votes = FeedbackFilter(source=source.tag, agent_id=agent_id, by_users=True)
    before, after = (
        Side(side, sources.count(project, side, [source.tag])[source.tag])
        for side in comparisons.around(source.changed_at, votes)
    )
    return Comparison(before, after)


def of_corrections(
    project: Project, scope: FeedbackFilter, limit: int, offset: int
) -> Page[Correction]:
    """Lists those that were first approved in the period, the newest first."""
    approved_at = sa.func.min(Feedback.reviewed_at)
    changed = sa.exists().where(GoldenExample.id == Feedback.golden_example_id, CORRECTS_THE_BOT)
    query = (
        sa.select(Feedback.golden_example_id, approved_at, sa.func.min(Feedback.id))
        .where(*FeedbackFilter(agent_id=scope.agent_id).conditions(project.id), sa.text(CORRECTED))
        .group_by(Feedback.golden_example_id)
        .having(approved_at >= scope.since, approved_at < scope.until, changed)
        .order_by(approved_at.desc(), Feedback.golden_example_id.desc())
    )
    rows = db.session.execute(
        query.add_columns(sa.func.count().over()).limit(limit).offset(offset)
    ).all()
    wanted = sa.select(GoldenExample).where(GoldenExample.id.in_([row[0] for row in rows]))
    examples = {example.id: example for example in db.session.scalars(wanted)}
    placed = ALL_TIME.votes(Feedback.id, Topic).join(Topic, Topic.id == TopicAnswer.topic_id)
    first_votes = Feedback.id.in_([row[2] for row in rows])
    topic_of = {row[0]: row[1] for row in db.session.execute(placed.where(first_votes))}
    titles = topics.titles([topic.id for topic in topic_of.values()])

    def correction(example_id: int, moment: datetime, vote_id: int) -> Correction:
        if (topic := topic_of.get(vote_id)) is None:
            return Correction(examples[example_id], moment, None, None, None)
        comparison = _around(topic, moment, scope.agent_id)
        return Correction(examples[example_id], moment, topic, titles.get(topic.id), comparison)

    items = [correction(*row[:3]) for row in rows if row[0] in examples]
    return Page(items, rows[0][-1] if rows else 0, limit, offset)


def _around(topic: Topic, moment: datetime, agent_id: str | None) -> Comparison:
    votes = FeedbackFilter(topic_id=topic.public_id, agent_id=agent_id, by_users=True)
    sides = []
    for side in comparisons.around(moment, votes):
        likes, dislikes = topic_counts.thumbs(topic, Scope(side.since, side.until, agent_id))
        sides.append(Side(side, Counts(positive=likes, negative=dislikes)))
    return Comparison(*sides)
