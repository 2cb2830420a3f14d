"""The stats pages for the overview, and for whether corrections helped."""

from dataclasses import replace
from datetime import timedelta

from flask import render_template

from app.dashboard.guard import current_project, needs
from app.dashboard.insights.stats_view import StatsView
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PageBlueprint, page_offset
from app.dashboard.presenting import charts, clock
from app.models.base import utc_now
from app.models.feedback import Status
from app.services.projects.permissions import Permission
from app.services.stats import comparisons, impact, overview, priorities, totals, trends
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.queries import Order

blueprint = PageBlueprint("stats", "/stats")
menu_entry = MenuEntry("main", 50, "Stats", "stats.show", icon="chart", also=("sources",))

_CORRECTIONS_PER_PAGE = 20


@blueprint.get("")
@needs(Permission.VIEW)
def show() -> str:
    project, zone = current_project(), clock.viewer_zone()
    view = StatsView.from_request(project)
    found = overview.overview(project, view.scope, zone)
    pending = FeedbackFilter(status=Status.PENDING, agent_id=view.agent)
    oldest = next(iter(vote_queries.summaries(project, pending, 1, 0, Order.OLDEST)), None)
    every_agent = replace(view.scope, agent_id=None)
    spans = trends.over_time(project, view.period, zone, view.agent)
    return render_template(
        "stats/page.html",
        view=view,
        now=found.current,
        before=None if view.preset == "all" else found.previous,
        priorities=priorities.to_fix_now(project, view.scope),
        max_people=priorities.MAX_PEOPLE,
        tally=found.current.tally,
        examples=totals.examples(project, every_agent),
        oldest=oldest,
        oldest_age=max(utc_now() - oldest.created_at, timedelta()) if oldest else None,
        time_to_review=trends.median_time_to_review(project, every_agent),
        chart=charts.layout(spans),
        by_agent=trends.split_by(project, view.scope, "agent"),
        by_model=trends.split_by(project, view.scope, "model"),
        outcomes=totals.suggestion_outcomes(project, view.scope),
    )


@blueprint.get("/impact")
@needs(Permission.VIEW)
def show_impact() -> str:
    project = current_project()
    view = StatsView.from_request(project)
    offset = page_offset(_CORRECTIONS_PER_PAGE)
    return render_template(
        "stats/impact.html",
        view=view,
        examples=impact.of_examples(project, view.scope),
        page=impact.of_corrections(project, view.scope, _CORRECTIONS_PER_PAGE, offset),
        rules=comparisons,
    )
