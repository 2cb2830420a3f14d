"""What to fix first, and whether it worked."""

from dataclasses import asdict

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field

from app.api.contracts.feedback_schemas import PeriodQuery
from app.api.guard import current_project, requires
from app.api.replies import reply
from app.errors import Invalid
from app.jobs.word_indexes import index_before_report
from app.lib import times
from app.lib.limits import Label
from app.services.counts.daily_counts import Counts
from app.services.projects.permissions import Permission
from app.services.sources import sources
from app.services.stats import overview
from app.services.topics import topics
from app.services.topics.topic_scope import Scope
from app.services.topics.topic_trends import Trend
from app.services.votes.feedback_filter import FeedbackFilter

blueprint = APIBlueprint("insights", __name__, abp_tags=[Tag(name="Insights")])


class InsightsQuery(PeriodQuery):
    agent_id: Label | None = Field(None, description="`-` for none.")
    limit: int = Field(20, ge=1, le=1000, description="The most sources, and the most topics.")


class InsightCounts(BaseModel):
    answers: int = Field(description="Recorded answers that were given in the period.")
    positive: int = Field(description="Likes that users cast in the period.")
    negative: int = Field(description="Dislikes that users cast in the period.")


class SourceInsight(InsightCounts):
    id: str = Field(description="The id that the bot cited, else the address, else the title.")
    title: str | None
    url: str | None
    document_id: str | None = Field(description="Its document in the knowledge base.")
    needs_fixing: bool


class TopicInsight(InsightCounts):
    id: str
    title: str
    trend: Trend = Field(description="The period's last week, against the week before.")
    estimated_answers: int = Field(description="More than `answers` if they were sampled.")


class Insights(InsightCounts):
    rated: int = Field(description="How many of the answers a user has voted on.")
    backlog: int = Field(description="Votes that were pending when the period ended.")
    previous: InsightCounts = Field(description="The period before. Zeros with no `start_date`.")
    golden: InsightCounts = Field(description="The answers that used an example.")
    sources: list[SourceInsight] = Field(description="The most disliked first.")
    topics: list[TopicInsight] = Field(description="The most disliked first.")
    uncounted: int = Field(description="Answers that the worker has yet to count.")


def _source(source: sources.Source) -> SourceInsight:
    return SourceInsight(
        id=source.name,
        title=source.title,
        url=source.url,
        document_id=source.document.external_id if source.document else None,
        needs_fixing=source.needs_fixing,
        **asdict(source.counts),
    )


def _topic(topic: topics.Counted) -> TopicInsight:
    return TopicInsight.model_validate(topic, from_attributes=True)


@blueprint.get("/insights", responses={200: Insights})
@requires(Permission.VIEW)
def get_insights(query: InsightsQuery) -> Response:
    """Count a period's answers and votes, and rank its sources and topics."""
    project, (since, until) = current_project(), query.period()
    if since and until and until <= since:
        raise Invalid("end_date: the period ends before it starts")
    scope = FeedbackFilter(since=since, until=until, agent_id=query.agent_id)
    uncounted = index_before_report(project)
    found = overview.overview(project, scope, times.zone(query.timezone))
    worst_topics = topics.ranked(project, Scope(since, until, query.agent_id), query.limit)
    return reply(
        Insights(
            **asdict(found.current.counts),
            rated=found.current.rated,
            backlog=found.current.backlog,
            previous=InsightCounts(**asdict(found.previous.counts if found.previous else Counts())),
            golden=InsightCounts(**asdict(found.current.golden)),
            sources=list(map(_source, sources.ranked(project, scope, query.limit).items)),
            topics=list(map(_topic, worst_topics)),
            uncounted=uncounted,
        )
    )
