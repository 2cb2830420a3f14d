"""What to fix now: the topics and sources whose open complaints come from the most people."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sqlalchemy as sa

from app.database import bulk
from app.models.feedback import IS_DISLIKE, IS_PENDING, Feedback, FeedbackType, Status
from app.models.projects import Project
from app.models.topics import Topic, TopicAnswer
from app.services.sources import sources
from app.services.sources.sources import Source
from app.services.topics import topics
from app.services.topics.topic_scope import Scope
from app.services.votes.feedback_filter import FeedbackFilter

LENGTH = 6
# Counting stops here, since a source may have a hundred thousand dislikes.
MAX_PEOPLE = 500
_CANDIDATES = 20


@dataclass(frozen=True)
class Priority:
    """A source or, with none, the topic that `dislikes` names."""

    title: str
    source: Source | None
    # It finds the dislikes that are still open.
    dislikes: FeedbackFilter
    people: int


def to_fix_now(project: Project, scope: FeedbackFilter) -> list[Priority]:
    dislikes = replace(scope, feedback_type=FeedbackType.NEGATIVE, by_users=True)
    # A candidate's `people` is only its number of dislikes, which the true number cannot exceed.
    candidates = [*_topics(project, dislikes), *_sources(project, scope, dislikes)]
    worst: list[Priority] = []
    for candidate in sorted(candidates, key=lambda each: -each.people):
        to_beat = worst[-1].people if len(worst) == LENGTH else 0
        if min(candidate.people, MAX_PEOPLE) <= to_beat:
            break
        if people := _people(project, candidate.dislikes):
            worst.append(replace(candidate, people=people))
            worst = sorted(worst, key=lambda each: -each.people)[:LENGTH]
    return worst


def _topics(project: Project, dislikes: FeedbackFilter) -> Iterator[Priority]:
    """A topic's dislike is open until it is decided."""
    scope = Scope(dislikes.since, dislikes.until, dislikes.agent_id)
    topic, count = TopicAnswer.topic_id, sa.func.count().label("count")
    waiting = scope.votes(topic, count).where(
        Feedback.project_id == project.id, IS_PENDING, IS_DISLIKE
    )
    most = waiting.group_by(topic).order_by(count.desc(), topic.desc())
    worst = most.limit(_CANDIDATES).subquery()
    query = sa.select(Topic.id, Topic.public_id, worst.c["count"])
    rows = bulk.fetch(query.join(worst, worst.c.topic_id == Topic.id).order_by(Topic.id.desc()))
    titles = topics.titles([row.id for row in rows])
    for topic_id, public_id, pending in rows:
        votes = replace(dislikes, topic_id=public_id, status=Status.PENDING)
        yield Priority(titles.get(topic_id, ""), None, votes, pending)


def _sources(
    project: Project, scope: FeedbackFilter, dislikes: FeedbackFilter
) -> Iterator[Priority]:
    """A source's dislike is open until the source changes, since it can mislead the bot again."""
    for source in sources.ranked(project, scope, _CANDIDATES).items:
        since = max(filter(None, (scope.since, source.changed_at)), default=None)
        unfixed = replace(dislikes, source=source.tag, since=since)
        yield Priority(source.title or source.name, source, unfixed, source.counts.negative)


def _people(project: Project, votes: FeedbackFilter) -> int:
    """Counts the voters, up to `MAX_PEOPLE`. A vote with no known voter counts as one person."""
    person = sa.func.coalesce(Feedback.voter_id, -Feedback.id)
    voters = sa.select(person).where(*votes.for_paging(project.id).conditions(project.id))
    return bulk.count(voters.distinct().limit(MAX_PEOPLE).subquery().select())
