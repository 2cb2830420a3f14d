"""Every door that users call, on small and large inputs, each beside the floor."""

import sys
from collections.abc import Callable
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from statistics import median

from app.database.transactions import writing
from app.services.projects import projects
from app.services.projects.permissions import operator_actor
from app.services.webhooks import endpoints
from tests.benchmarks.speed import files, floor, load
from tests.benchmarks.speed.site import PROJECT, wait_until_idle
from tests.benchmarks.speed.traffic import Traffic, thumb
from tests.support.hooks import ALL_EVENTS
from tests.support.processes import free_port
from tests.support.web_server import WebServer

# A round ends after so many things or seconds, whichever comes first.
_THINGS, _SECONDS = 1700, 2
_ANSWERS, _VOTES = "messages", "feedback"
_CHANGED_VOTES = "feedback WHERE updated_at > created_at"


@dataclass(frozen=True)
class Route:
    # A method of `Traffic`.
    requests: Callable
    # The rows of which each thing that is sent must add one.
    stores: str | None = None
    # The things in one request.
    size: int = 1
    with_webhook: bool = False


def _listing(requests, stores, size):
    return Route(partial(requests, size=size), stores, size)


ROUTES = {
    "match": Route(Traffic.matches),
    "match-long": Route(partial(Traffic.matches, long=True)),
    "mcp": Route(Traffic.mcp_calls),
    "dify": Route(Traffic.dify_retrievals),
    "record": Route(Traffic.answers, _ANSWERS),
    "record-long": Route(Traffic.answers_with_context, _ANSWERS),
    "batch-10": _listing(Traffic.batches, _ANSWERS, 10),
    "batch-400": _listing(Traffic.batches, _ANSWERS, 400),
    "trace": _listing(Traffic.traces, _ANSWERS, 1),
    # OpenTelemetry's batch processor sends up to 512 spans at once.
    "traces-170": _listing(Traffic.traces, _ANSWERS, 170),
    "vote": Route(Traffic.votes, _VOTES),
    "vote-token": Route(Traffic.votes_by_token, _VOTES),
    "vote-webhook": Route(Traffic.votes, _VOTES, with_webhook=True),
    "vote-changed": Route(Traffic.changed_votes, _CHANGED_VOTES),
    "signal": Route(Traffic.signals, _VOTES),
    "rating": Route(Traffic.ratings, _VOTES),
    "tenants": Route(Traffic.tenants_votes, _VOTES),
    "inkeep": Route(Traffic.inkeep_events, _VOTES),
    "score": Route(Traffic.scores, _VOTES),
    "score-event": _listing(Traffic.score_events, _VOTES, 1),
    "score-events-100": _listing(Traffic.score_events, _VOTES, 100),
    "annotation": _listing(Traffic.annotations, _VOTES, 1),
    "annotations-100": _listing(Traffic.annotations, _VOTES, 100),
}
# The commands that import and export, by the number of votes in their file.
FILES = {"files-200": 200, "files-20000": 20_000}
DOORS = [*ROUTES, *FILES]


@contextmanager
def _webhook(site):
    """Has the worker deliver every event to a receiver on this machine."""
    with WebServer() as receiver, site.installed() as installation, installation.opened() as app:
        with app.app_context(), writing(project := projects.get(PROJECT)):
            choices = endpoints.Choices(url=receiver.url, events=ALL_EVENTS)
            public_id = endpoints.create(operator_actor(project), choices).public_id
        try:
            yield
        finally:
            with app.app_context(), writing(project := projects.get(PROJECT)):
                endpoints.delete(operator_actor(project), endpoints.get(project, public_id))


def _time_route(route, requests, site, server):
    """Returns the median round's things a second and p99, and how many things were lost.

    The rounds follow each other at once, so that the worker's share is not put off.
    """
    # A bot's many users send single things, and its few processes send lists.
    connections = load.CONNECTIONS if route.size == 1 else 2
    per_round, results = _THINGS // route.size, []
    before = site.count(route.stores) if route.stores else 0
    with _webhook(site) if route.with_webhook else nullcontext():
        for start in range(0, len(requests), per_round):
            some = requests[start : start + per_round]
            results.append(load.run(server.port, some, _SECONDS, connections))

    lost = route.size * sum(result.errors for result in results)
    if route.stores:
        sent = route.size * sum(result.sent for result in results)
        stored = site.count(route.stores) - before
        lost = max(lost, abs(sent - stored))
    rate = route.size * median(result.rate for result in results)
    return rate, median(result.p99 for result in results), lost


def measure(site, server, texts, names, rounds):
    """Times the floor again just before each door, since a shared machine's speed drifts."""
    traffic, figures, floors = Traffic(site, server, texts), {}, []
    token = {"Authorization": f"Bearer {floor.TOKEN}"}
    plain = [load.post("/feedback", thumb(str(n), texts), token) for n in range(1000)]
    single, threaded = free_port(), free_port()

    def time_floor():
        """With one thread or eight, whichever is quicker."""
        wait_until_idle(server, 2)
        floors.append(max(load.run(port, cycle(plain), 1).rate for port in (single, threaded)))

    def note(name, rate):
        figures[f"{name}, a second"] = rate
        figures[f"{name}, % of the floor"] = 100 * rate / floors[-1]
        print(f"{name}: {rate:.0f} a second, and the floor {floors[-1]:.0f}", file=sys.stderr)

    with (
        floor.serving(site.database("floor_a"), single, threads=1),
        floor.serving(site.database("floor_b"), threaded, threads=8),
    ):
        # Each process builds its index on the first match.
        load.run(server.port, traffic.matches(100), 60)
        for name in names:
            if route := ROUTES.get(name):
                requests = route.requests(traffic, rounds * (_THINGS // route.size) * route.size)
                time_floor()
                rate, p99, lost = _time_route(route, requests, site, server)
                note(name, rate)
                figures[f"{name}, p99 in ms"] = p99
                figures[f"{name}, failed or not stored"] = lost
            else:
                time_floor()
                for command, rate, megabytes in files.measure(site, texts, FILES[name]):
                    note(f"{name}: {command}", rate)
                    figures[f"{name}: {command}, peak MB"] = megabytes
    return {"The floor, votes a second": median(floors)} | figures
