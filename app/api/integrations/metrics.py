"""For Prometheus."""

import hmac
from collections.abc import Iterator
from typing import TYPE_CHECKING

import sqlalchemy as sa
from flask import Response, request
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag

from app.api.errors import Detail
from app.api.guard import public
from app.config import settings
from app.errors import NotAuthenticated, NotFound
from app.jobs import backlog
from app.models.base import db
from app.models.feedback import Status
from app.models.projects import Project
from app.models.suggestions import Suggestion
from app.services.stats import totals
from app.services.suggestions import queue as suggestion_queue
from app.web import metrics

if TYPE_CHECKING:
    from prometheus_client import Metric

blueprint = APIBlueprint("metrics", __name__, abp_tags=[Tag(name="Operating")])

_TEXT = "text/plain; version=0.0.4; charset=utf-8"


class _Everything:
    def collect(self) -> "Iterator[Metric]":
        from prometheus_client.core import GaugeMetricFamily as Gauge

        yield from metrics.counters().collect()
        by_status = Gauge("goldloop_feedback", "Votes by status.", labels=("project", "status"))
        by_type = Gauge("goldloop_votes", "Votes by type.", labels=("project", "type"))
        for project in db.session.scalars(sa.select(Project)).all():
            tally = totals.tally(project)
            for status in Status:
                by_status.add_metric((project.path, status.value), tally.statuses[status])
            by_type.add_metric((project.path, "positive"), tally.positive)
            by_type.add_metric((project.path, "negative"), tally.negative)
        yield from (by_status, by_type)
        under_way = db.session.scalar(
            sa.select(sa.func.count(Suggestion.id)).where(suggestion_queue.OPEN)
        )
        yield Gauge("goldloop_suggestions_open", "Suggestions queued or running.", under_way)
        yield Gauge("goldloop_jobs_queued", "Jobs that await a worker.", backlog.count())


@blueprint.get(
    "/metrics", responses={200: {"content": {"text/plain": {}}}, 401: Detail, 404: Detail}
)
@public
def show_metrics() -> Response:
    """Prometheus text. Needs the bearer token GOLDLOOP_METRICS_TOKEN, and is 404 without one."""
    from prometheus_client import generate_latest

    token = settings().metrics_token
    if token is None:
        raise NotFound("Metrics are off. Set GOLDLOOP_METRICS_TOKEN to turn them on")
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    expected = token.get_secret_value().encode()
    if scheme.lower() != "bearer" or not hmac.compare_digest(given.strip().encode(), expected):
        raise NotAuthenticated
    return Response(generate_latest(_Everything()), content_type=_TEXT)
