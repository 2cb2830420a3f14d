"""Decodes the events of Langfuse's ingestion route, and its scores."""

import re
from hashlib import sha256
from typing import Any

from app.errors import Invalid
from app.ingest import fields, spans
from app.ingest.content import sources
from app.ingest.content.values import parsed
from app.ingest.conventions.attributes import Reading
from app.ingest.conventions.langfuse import HEALTH_CHECK_TAG, KINDS, is_for_experiments
from app.models.base import new_public_id
from app.services.traces import reasons
from app.services.traces.shapes import Score, Span

_OBSERVATIONS = (
    *("span", "generation", "event", "observation", "agent", "chain"),
    *("tool", "retriever", "embedding", "evaluator", "guardrail"),
)
# Dify and older SDKs have no type for a retriever, and send a plain span.
_RETRIEVER_NAME = re.compile("retriever|retrieval$|vectorstore", re.IGNORECASE)


def event(given: Any, *, anonymous: bool = False) -> Span | Score | None:
    """None for an event that holds nothing for Goldloop, such as an SDK's log."""
    envelope = fields.an_object(given, "An event")
    subject, _, verb = fields.required(envelope.get("type"), "type").rpartition("-")
    if subject == "sdk":
        return None
    body = fields.an_object(envelope.get("body"), "body")
    if subject == "score":
        # A score with no id of its own is known by its event's, which a retry repeats.
        known = {"id": envelope.get("id"), "timestamp": envelope.get("timestamp")}
        return score(known | {k: v for k, v in body.items() if v is not None}, anonymous=anonymous)
    if anonymous:
        raise Invalid("type: the public key alone may send only scores")
    if subject == "dataset-run-item":
        # This is how SDK 2 says that a trace was an experiment.
        trace_id = fields.identifier(body.get("traceId"), "body.traceId")
        if trace_id is None:
            return None
        return Span(trace_id=trace_id, span_id=f"run:{trace_id}", skip=reasons.EXPERIMENT)
    if subject not in ("trace", *_OBSERVATIONS) or verb not in ("create", "update"):
        raise Invalid("type: not a known type of event")
    given_id = body.get("id")
    if not given_id and verb == "create" and subject != "trace":
        # Dify gives a new observation no id.
        given_id = envelope.get("id")
    sent_at = fields.moment(envelope.get("timestamp"))
    # An update comes after a creation of the same moment.
    seconds = sent_at.timestamp() + (verb == "update") / 1e6 if sent_at else 0
    try:
        return _span(subject, fields.required(given_id, "body.id"), body, seconds)
    except RecursionError:
        raise Invalid("body: its JSON is nested too deeply") from None


def _span(subject: str, span_id: str, body: dict[str, Any], sent_at: float) -> Span:
    is_trace = subject == "trace"
    started_at = fields.moment(body.get("timestamp" if is_trace else "startTime"))
    span = Span(
        trace_id=span_id if is_trace else fields.required(body.get("traceId"), "body.traceId"),
        # A span may have the id of its trace.
        span_id=f"trace:{span_id}" if is_trace else span_id,
        parent_id=fields.label(body.get("parentObservationId")),
        name=fields.label(body.get("name")),
        started_at=started_at.timestamp() if started_at else 0,
        sent_at=sent_at,
        is_root=is_trace,
    )
    kind = "trace" if is_trace else KINDS.get(str(body.get("type") or subject).lower())
    output = parsed(body.get("output"))
    if kind is None and (_RETRIEVER_NAME.search(span.name or "") or sources.are_documents(output)):
        kind = "retriever"
    metadata = body["metadata"] if isinstance(body.get("metadata"), dict) else {}
    reading = Reading(
        kind=kind,
        inputs=[parsed(body.get("input"))],
        outputs=[output],
        is_chore=HEALTH_CHECK_TAG in str(body.get("tags")),
        is_experiment=is_for_experiments(body.get("environment")) or "dataset_item_id" in metadata,
        failed=body.get("level") == "ERROR",
        status=body.get("statusMessage"),
        user_id=body.get("userId"),
        session_id=body.get("sessionId"),
        model=body.get("model"),
        environment=body.get("environment"),
        trace_metadata=metadata if is_trace else {},
        step_metadata=metadata,
    )
    return spans.complete(span, reading)


def score(given: Any, *, anonymous: bool = False) -> Score:
    body = fields.an_object(given, "A score")
    metadata = body.get("metadata") if isinstance(body.get("metadata"), dict) else None
    about = {
        "trace_id": fields.identifier(body.get("traceId"), "traceId"),
        "span_id": fields.identifier(body.get("observationId"), "observationId"),
        "session_id": fields.identifier(body.get("sessionId"), "sessionId"),
    }
    if not (any(about.values()) or body.get("datasetRunId")):
        raise Invalid("traceId: a score needs this, or sessionId")
    score_id = fields.identifier(body.get("id"), "id") or new_public_id()
    voter = (metadata or {}).get("userId") or (metadata or {}).get("user_id") or body.get("userId")
    value = body.get("value")
    if str(body.get("dataType")).upper() == "BOOLEAN" and value in (0, 1):
        value = bool(value)
    return Score(
        # A browser must not be able to replace a score that a backend sent.
        id=f"browser:{sha256(score_id.encode()).hexdigest()}" if anonymous else score_id,
        name=fields.required(body.get("name"), "name"),
        feedback_type=fields.thumb(value),
        value=fields.number(value),
        trace_id=about["trace_id"],
        span_id=about["span_id"],
        session_id=about["session_id"],
        user_id=None if anonymous else fields.label(voter),
        comment=fields.comment(body.get("comment")),
        scored_at=fields.moment(body.get("timestamp")),
        environment=fields.label(body.get("environment")),
        by_machine=not any(about.values()) or _is_by_machine(body, metadata or {}),
        anonymous=anonymous,
    )


def _is_by_machine(body: dict[str, Any], metadata: dict[str, Any]) -> bool:
    marks = body.get("source"), metadata.get("source"), metadata.get("annotator_kind")
    is_judges = is_for_experiments(body.get("environment"))
    return is_judges or any(str(mark).upper() in ("EVAL", "LLM", "CODE") for mark in marks)
