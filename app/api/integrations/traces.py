"""Traces and thumbs in the protocols of Langfuse, OpenTelemetry and Phoenix."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from flask import Response, g, jsonify, request
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel

from app.api import vote_commits
from app.api.group_commit import GroupCommit
from app.api.guard import Rule, current_project, voting_project
from app.api.integrations import raw_bodies
from app.api.replies import no_content
from app.database.transactions import writing
from app.errors import GoldloopError, Invalid, TooLarge
from app.ingest import fields, langfuse, phoenix
from app.jobs.traces import read_traces
from app.lib.limits import MAX_TRACE_BYTES, Id
from app.lib.outcomes import attempt_each
from app.models.projects import AnyProject
from app.services.projects import projects
from app.services.projects.permissions import Permission
from app.services.traces import parts, scores
from app.services.traces.shapes import Score, Span

blueprint = APIBlueprint("traces", __name__, abp_tags=[Tag(name="Other tools")])

PROTOBUF = "application/x-protobuf"
_MAX_EVENTS = 20_000
_MAX_EVENTS_OF_A_BROWSER = 20
_FEW_SCORES, _FEW_SPANS = 20, 50
_WRITE = (Permission.WRITE_MESSAGES,)
_JSON = raw_bodies.described()
_OTLP = raw_bodies.described("application/json", PROTOBUF)
_OK: dict[Any, Any] = {200: None, 415: None}

for_senders = Rule(_WRITE, max_bytes=MAX_TRACE_BYTES, project_only=True)
for_langfuse = Rule(_WRITE, max_bytes=MAX_TRACE_BYTES, project_only=True, basic=True)
for_langfuse_and_browsers = replace(for_langfuse, visitors=True)


class ScorePath(BaseModel):
    score_id: Id


def _store_and_read(
    sender: AnyProject, exports: Sequence[tuple[str, Sequence[Span]]]
) -> list[bool]:
    """Stores the spans that came by each protocol, and records the answers of complete traces.

    It takes several transactions. If one fails the client sends all again, which does no harm.
    """
    project = projects.in_full(sender)
    by_protocol: dict[str, list[Span]] = defaultdict(list)
    for protocol, spans in exports:
        by_protocol[protocol] += spans
    ready: set[int] = set()
    for protocol, spans in by_protocol.items():
        for some in parts.in_batches(spans):
            with writing(project):
                ready.update(parts.store(project, protocol, some))
    read_traces(project, ready)
    return [True] * len(exports)


SMALL_EXPORTS = GroupCommit(_store_and_read, transaction=lambda _project: nullcontext())


def _store_spans(protocol: str, spans: Sequence[Span]) -> None:
    """Stores a few spans with those of other requests. Many go alone, and keep no other waiting."""
    if len(spans) > _FEW_SPANS:
        _store_and_read(voting_project(), [(protocol, spans)])
    elif spans:
        SMALL_EXPORTS.submit(voting_project(), (protocol, spans))


def _store_scores(given: Sequence[Score]) -> None:
    """Stores a few scores with those of other requests, and a long list by itself.

    Several long lists in one transaction would hold the write lock for too long.
    """
    project = voting_project()
    # A score that names only its trace is about the latest turn, which may be unread.
    trace_ids = {score.trace_id for score in given if score.trace_id and not score.span_id}
    if trace_ids and (unread := parts.unread(project, trace_ids)):
        read_traces(current_project(), unread)
    if len(given) > _FEW_SCORES:
        for start in range(0, len(given), scores.PER_WRITE):
            with writing(project):
                scores.receive(current_project(), given[start : start + scores.PER_WRITE])
    elif given:
        vote_commits.send_scores(project, given)


def _is_visitor() -> bool:
    """Whether a browser sent the request, with the public key alone."""
    return "visitor" in g


def _listed(items: Any, name: str) -> list[Any]:
    limit = _MAX_EVENTS_OF_A_BROWSER if _is_visitor() else _MAX_EVENTS
    if len(found := fields.a_list(items, name)) > limit:
        raise TooLarge(f"{name}: at most {limit:,} in one request")
    return found


def _otlp(protocol: str) -> Response:
    # protobuf is slow to load, and many servers never get a trace.
    from app.ingest import otlp

    if request.mimetype == "application/json":
        decoded = otlp.from_json(raw_bodies.read_json())
        reply = jsonify(otlp.json_reply(decoded.rejected))
    else:
        decoded = otlp.from_protobuf(raw_bodies.read())
        reply = Response(otlp.protobuf_reply(decoded.rejected), content_type=PROTOBUF)
    _store_spans(protocol, decoded.spans)
    return reply


@blueprint.post("/v1/traces", responses=_OK, openapi_extensions=_OTLP)
@for_senders
def receive_traces() -> Response:
    """Take traces as OTLP, in protobuf or JSON."""
    return _otlp("OpenTelemetry")


@blueprint.post("/api/public/otel/v1/traces", responses=_OK, openapi_extensions=_OTLP)
@for_langfuse
def receive_langfuse_traces() -> Response:
    """Take traces from Langfuse's SDKs 3 to 5."""
    return _otlp("Langfuse")


@blueprint.get("/api/public/projects", responses={200: None})
@for_langfuse
def get_langfuse_project() -> Response:
    """Tell a Langfuse SDK that its keys work."""
    project = current_project()
    organization = {"id": project.tenant.slug, "name": project.tenant.slug}
    named = {"id": project.path, "name": project.slug}
    return jsonify(data=[named | {"metadata": {}, "organization": organization}])


@blueprint.post("/api/public/ingestion", responses={207: None, 415: None}, openapi_extensions=_JSON)
@for_langfuse_and_browsers
def receive_langfuse_events() -> tuple[Response, int]:
    """Take a batch of Langfuse's events. Each succeeds or fails by itself."""
    batch = _listed(fields.an_object(raw_bodies.read_json(), "The body").get("batch"), "batch")
    outcomes = attempt_each(partial(langfuse.event, anonymous=_is_visitor()), batch)
    _store_spans("Langfuse", [each for each in outcomes if isinstance(each, Span)])
    _store_scores([each for each in outcomes if isinstance(each, Score)])
    successes, errors = [], []
    for event, outcome in zip(batch, outcomes, strict=True):
        named = {"id": (isinstance(event, dict) and fields.label(event.get("id"))) or "unknown"}
        if isinstance(outcome, GoldloopError):
            errors.append(named | {"status": 400, "message": str(outcome)})
        else:
            successes.append(named | {"status": 201})
    return jsonify(successes=successes, errors=errors), 207


def _store_readable(
    read: Callable[[Any], Score], items: list[Any]
) -> tuple[list[Score], list[str]]:
    """Returns the scores and the faults. It refuses a request only if nothing in it can be read."""
    outcomes = attempt_each(read, items)
    given = [each for each in outcomes if isinstance(each, Score)]
    faults = [f"{at}: {e}" for at, e in enumerate(outcomes) if isinstance(e, GoldloopError)]
    if faults and not given:
        raise Invalid(faults[0])
    _store_scores(given)
    return given, faults


@blueprint.post("/api/public/scores", responses=_OK | {202: None}, openapi_extensions=_JSON)
@for_langfuse_and_browsers
def receive_langfuse_scores() -> tuple[Response, int]:
    """Take one of Langfuse's scores, or a list of them."""
    body, read = raw_bodies.read_json(), partial(langfuse.score, anonymous=_is_visitor())
    if isinstance(body, list):
        _, faults = _store_readable(read, _listed(body, "The body"))
        return jsonify({"message": "Accepted"} | ({"errors": faults} if faults else {})), 202
    _store_scores([score := read(body)])
    return jsonify(id=fields.label(body.get("id")) or score.id), 200


@blueprint.delete("/api/public/scores/<path:score_id>", responses={204: None})
@for_langfuse
def delete_langfuse_score(path: ScorePath) -> Response:
    """Withdraw the vote that a score made."""
    with writing(current_project()):
        scores.delete(current_project(), path.score_id)
    return no_content()


def _annotations(subject: Literal["span_id", "trace_id"]) -> Response:
    items = _listed(fields.an_object(raw_bodies.read_json(), "The body").get("data"), "data")
    given, faults = _store_readable(partial(phoenix.annotation, subject=subject), items)
    stored: dict[str, Any] = {"data": [{"id": score.id} for score in given]}
    return jsonify(stored | ({"errors": faults} if faults else {}))


@blueprint.post("/v1/span_annotations", responses=_OK, openapi_extensions=_JSON)
@for_senders
def receive_span_annotations() -> Response:
    """Take Phoenix's annotations of spans."""
    return _annotations("span_id")


@blueprint.post("/v1/trace_annotations", responses=_OK, openapi_extensions=_JSON)
@for_senders
def receive_trace_annotations() -> Response:
    """Take Phoenix's annotations of traces."""
    return _annotations("trace_id")
