"""Decodes the events of Langfuse's ingestion route, and its scores."""

import re
from hashlib import sha256
from typing import Any

from app.errors import Invalid
from app.ingest import chat_content, conventions, fields
from app.ingest.chat_content import parsed
from app.models.base import new_public_id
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
        return None
    if subject not in ("trace", *_OBSERVATIONS) or verb not in ("create", "update"):
        raise Invalid("type: not a known type of event")
    sent_at = fields.moment(envelope.get("timestamp"))
    # An update comes after a creation of the same moment.
    return _span(subject, body, sent_at.timestamp() + (verb == "update") / 1e6 if sent_at else 0)


def _span(subject: str, body: dict[str, Any], sent_at: float) -> Span:
    span_id, name = fields.required(body.get("id"), "body.id"), fields.label(body.get("name"))
    is_trace = subject == "trace"
    trace_id = span_id if is_trace else fields.required(body.get("traceId"), "body.traceId")
    kind = "trace" if is_trace else conventions.kind_named(body.get("type") or subject)
    output, is_named_so = parsed(body.get("output")), _RETRIEVER_NAME.search(name or "")
    if kind is None and (is_named_so or chat_content.is_documents(output)):
        kind = "retriever"
    started_at = fields.moment(body.get("timestamp" if is_trace else "startTime"))
    return fields.span(
        parsed(body.get("input")),
        output,
        trace_id=trace_id,
        # A span may have the id of its trace.
        span_id=f"trace:{span_id}" if is_trace else span_id,
        parent_id=fields.label(body.get("parentObservationId")),
        is_root=is_trace,
        kind=kind,
        name=name,
        sent_at=sent_at,
        started_at=started_at and started_at.timestamp(),
        user_id=fields.label(body.get("userId")),
        session_id=fields.label(body.get("sessionId")),
        model=fields.label(body.get("model")),
        metadata=fields.metadata(body.get("metadata"), of_the_trace=is_trace),
    )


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
    return Score(
        # A browser must not be able to replace a score that a backend sent.
        id=f"browser:{sha256(score_id.encode()).hexdigest()}" if anonymous else score_id,
        name=fields.required(body.get("name"), "name"),
        feedback_type=fields.thumb(body.get("value")),
        trace_id=about["trace_id"],
        span_id=about["span_id"],
        session_id=about["session_id"],
        user_id=None if anonymous else fields.label(voter),
        comment=fields.comment(body.get("comment")),
        scored_at=fields.moment(body.get("timestamp")),
        by_machine=not any(about.values()) or _is_by_machine(body, metadata or {}),
        anonymous=anonymous,
    )


def _is_by_machine(body: dict[str, Any], metadata: dict[str, Any]) -> bool:
    marks = body.get("source"), metadata.get("source"), metadata.get("annotator_kind")
    is_judges = str(body.get("environment")).startswith("langfuse-")
    return is_judges or any(str(mark).upper() in ("EVAL", "LLM", "CODE") for mark in marks)
