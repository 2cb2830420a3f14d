"""The period and agent that the stats pages share, and links to the items behind their numbers."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Self

from flask import request, url_for

from app.dashboard.presenting import clock
from app.dashboard.presenting.filters import query_string
from app.errors import Invalid
from app.jobs.word_indexes import index_before_report
from app.lib import times
from app.models.projects import Project
from app.services.counts import daily_counts
from app.services.stats import trends
from app.services.stats.trends import Span
from app.services.votes.feedback_filter import FeedbackFilter

_INSTANT = timedelta(microseconds=1)
_YES_OR_NO = {True: "yes", False: "no", None: None}


@dataclass(frozen=True)
class StatsView:
    PRESETS: ClassVar = {"7": "7 days", "30": "30 days", "90": "90 days", "all": "All time"}

    project: Project
    period: Span
    preset: str | None
    agent: str | None
    # The answers that the worker has yet to count.
    uncounted: int

    @classmethod
    def from_request(cls, project: Project) -> Self:
        uncounted = index_before_report(project)
        return cls(project, *cls._period(project), request.args.get("agent") or None, uncounted)

    @classmethod
    def _period(cls, project: Project) -> tuple[Span, str | None]:
        first, last = _day("from"), _day("to")
        if first or last:
            last = last or clock.today()
            first = first or min(last, trends.whole_history(project, clock.viewer_zone()).first)
            if first > last:
                raise Invalid("from: the period ends before it starts")
            return Span(first, last), None
        preset = request.args.get("days", "30")
        if preset not in cls.PRESETS:
            raise Invalid(f"days: must be one of {', '.join(cls.PRESETS)}")
        if preset == "all":
            return trends.whole_history(project, clock.viewer_zone()), preset
        return Span(clock.today() - timedelta(days=int(preset) - 1), clock.today()), preset

    @cached_property
    def scope(self) -> FeedbackFilter:
        since, until = self.period.bounds(clock.viewer_zone())
        return FeedbackFilter(since=since, until=until, agent_id=self.agent)

    @cached_property
    def agents(self) -> list[str]:
        with_votes = daily_counts.agents_with_votes(self.project)
        return sorted({*with_votes, *daily_counts.agents_with_answers(self.project)})

    @property
    def query(self) -> dict[str, Any]:
        days = {"from": self.period.first, "to": self.period.last}
        return ({"days": self.preset} if self.preset else days) | {"agent": self.agent}

    def url(self, endpoint: str, **more: Any) -> str:
        """Another stats page, for the same period and agent."""
        return _url(endpoint, self.query | more)

    def votes_url(self, votes: FeedbackFilter | None = None, **more: Any) -> str:
        """The inbox, with the votes of a filter or else of the page's period."""
        votes = votes or self.scope
        query = {
            "status": votes.status or "all",
            "type": votes.feedback_type,
            "topic": votes.topic_id,
            "source": votes.source,
            "used_example": _YES_OR_NO[votes.used_example],
            "pending_at": _written(votes.pending_at),
            "by_users": "yes" if votes.by_users else None,
        }
        return _url("inbox.show", query | _scope_in_address(votes) | more)

    def answers_url(self, scope: FeedbackFilter | None = None, **more: Any) -> str:
        return _url("answers.index", _scope_in_address(scope or self.scope) | more)

    def topic_url(self, topic_id: str) -> str:
        return _url("topics.show", _scope_in_address(self.scope), topic_id=topic_id)

    def span_url(self, span: Span, **filters: str | None) -> str:
        """Like `votes_url`, but quick enough for the hundreds of links in the charts."""
        days = f"from={span.first}&to={span.last}"
        return f"{self._inbox}{_query_for(agent=self.agent, **filters)}&{days}"

    @cached_property
    def _inbox(self) -> str:
        return url_for("inbox.show")


def _day(name: str) -> date | None:
    moment = times.since(name, request.args.get(name), clock.viewer_zone())
    return moment.astimezone(clock.viewer_zone()).date() if moment else None


def _url(endpoint: str, query: dict[str, Any], **in_path: Any) -> str:
    return url_for(endpoint, **in_path) + query_string({k: v for k, v in query.items() if v})


@lru_cache(maxsize=64)
def _query_for(**filters: str | None) -> str:
    return query_string({"status": "all"} | {k: v for k, v in filters.items() if v})


def _scope_in_address(scope: FeedbackFilter) -> dict[str, str | None]:
    last = _written(scope.until, back=_INSTANT)
    return {"agent": scope.agent_id, "from": _written(scope.since), "to": last}


def _written(edge: datetime | None, back: timedelta = timedelta()) -> str | None:
    """An edge at midnight is written as a day. `back` is for a filter that includes its end."""
    if edge is None:
        return None
    included = (edge - back).astimezone(clock.viewer_zone())
    is_midnight = edge.astimezone(clock.viewer_zone()).time() == time.min
    return (included.date() if is_midnight else included).isoformat()
