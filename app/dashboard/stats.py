"""The stats page."""

from datetime import date, timedelta
from functools import lru_cache, partial

from flask import render_template, request, url_for

from app.dashboard.guard import current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PageBlueprint
from app.dashboard.presenting import charts, clock
from app.dashboard.presenting.filters import query_string
from app.errors import Invalid
from app.lib import times
from app.models.base import utc_now
from app.models.feedback import Status
from app.models.projects import Project
from app.services.insights import stats, trends
from app.services.insights.trends import Span
from app.services.projects.permissions import Permission
from app.services.suggestions import suggestion_outcomes
from app.services.votes import queries as feedback
from app.services.votes import rollups as counts
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.queries import Order

blueprint = PageBlueprint("stats", "/stats")
menu_entry = MenuEntry("main", 50, "Stats", "stats.show", icon="chart")

PRESETS = {"7": "7 days", "30": "30 days", "90": "90 days", "all": "All time"}
_BACKLOG = FeedbackFilter(status=Status.PENDING)


def _first(project: Project, wanted: FeedbackFilter, order: Order) -> feedback.Summary | None:
    return next(iter(feedback.summaries(project, wanted, 1, 0, order)), None)


def _day(name: str) -> date | None:
    moment = times.since(name, request.args.get(name), clock.viewer_zone())
    return moment.astimezone(clock.viewer_zone()).date() if moment else None


def _whole_history(project: Project) -> Span:
    ends = (_first(project, stats.EVERYTHING, order) for order in (Order.OLDEST, Order.NEWEST))
    days = [vote.created_at.astimezone(clock.viewer_zone()).date() for vote in ends if vote]
    return Span(min([clock.today(), *days]), max([clock.today(), *days]))


def _period(project: Project) -> tuple[Span, str | None]:
    """The chosen days, and the preset that they came from."""
    first, last = _day("from"), _day("to")
    if first or last:
        last = last or clock.today()
        first = first or min(last, _whole_history(project).first)
        if first > last:
            raise Invalid("from: the period ends before it starts")
        return Span(first, last), None
    preset = request.args.get("days", "30")
    if preset not in PRESETS:
        raise Invalid(f"days: must be one of {', '.join(PRESETS)}")
    if preset == "all":
        return _whole_history(project), preset
    return Span(clock.today() - timedelta(days=int(preset) - 1), clock.today()), preset


def _items_url(inbox: str, span: Span, **filters: str) -> str:
    return f"{inbox}{_query_for(**filters)}&from={span.first}&to={span.last}"


@lru_cache(maxsize=64)
def _query_for(**filters: str) -> str:
    """The page has hundreds of links, and most differ only in their days."""
    return query_string({"status": "all", **filters})


@blueprint.get("")
@needs(Permission.VIEW)
def show() -> str:
    project, zone = current_project(), clock.viewer_zone()
    period, preset = _period(project)
    since, until = period.bounds(zone)
    wanted = FeedbackFilter(since=since, until=until)
    groups = counts.groups(project, wanted)
    oldest = _first(project, _BACKLOG, Order.OLDEST)
    return render_template(
        "stats/page.html",
        period=period,
        preset=preset,
        presets=PRESETS,
        items_url=partial(_items_url, url_for("inbox.show")),
        tally=stats.tally_of(groups),
        examples=stats.golden_examples_count(project, wanted),
        backlog=feedback.count(project, _BACKLOG),
        oldest=oldest,
        oldest_age=max(utc_now() - oldest.created_at, timedelta()) if oldest else None,
        time_to_review=trends.median_time_to_review(project, wanted),
        chart=charts.layout(trends.over_time(project, period, zone)),
        by_agent=trends.split_by(groups, "agent_id"),
        by_model=trends.split_by(groups, "model"),
        outcomes=suggestion_outcomes.tally(project, wanted),
    )
