"""Decodes OTLP over HTTP, as protobuf or JSON, to spans with their attributes."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from google.protobuf.message import DecodeError
from opentelemetry.proto.collector.trace.v1 import trace_service_pb2 as service
from opentelemetry.proto.common.v1.common_pb2 import AnyValue

from app.errors import Invalid, TooLarge
from app.ingest import conventions, fields
from app.services.traces.shapes import Span

MAX_SPANS = 20_000


class Decoded(NamedTuple):
    spans: list[Span]
    # The cause for each span that could not be read.
    rejected: list[str]


def from_protobuf(body: bytes) -> Decoded:
    try:
        request = service.ExportTraceServiceRequest.FromString(body)
    except DecodeError:
        raise Invalid("The body is not an OTLP trace request in protobuf") from None
    return _each(
        partial(_protobuf_span, span)
        for resource in request.resource_spans
        for scope in resource.scope_spans
        for span in scope.spans
    )


def from_json(body: Any) -> Decoded:
    def members(parent: Any, name: str, other_spelling: str) -> list[Any]:
        found = fields.an_object(parent, f"What holds {name}")
        return fields.a_list(found.get(name, found.get(other_spelling)) or [], name)

    return _each(
        partial(_json_span, span)
        for resource in members(body, "resourceSpans", "resource_spans")
        for scope in members(resource, "scopeSpans", "scope_spans")
        for span in members(scope, "spans", "spans")
    )


def _each(readers: Iterable[Callable[[], Span]]) -> Decoded:
    decoded = Decoded([], [])
    for count, read in enumerate(readers):
        if count == MAX_SPANS:
            raise TooLarge(f"The request holds more than the limit of {MAX_SPANS:,} spans")
        try:
            decoded.spans.append(read())
        except Invalid as fault:
            decoded.rejected.append(str(fault))
    return decoded


def _protobuf_span(span: Any) -> Span:
    return conventions.read(
        {each.key: _protobuf_value(each.value) for each in span.attributes},
        trace_id=fields.required(span.trace_id.hex(), "trace_id"),
        span_id=fields.required(span.span_id.hex(), "span_id"),
        parent_id=fields.label(span.parent_span_id.hex()),
        name=fields.label(span.name),
        started_at=span.start_time_unix_nano / 1e9,
        sent_at=span.end_time_unix_nano / 1e9,
    )


def _protobuf_value(value: AnyValue) -> Any:
    kind = value.WhichOneof("value")
    if kind == "array_value":
        return list(map(_protobuf_value, value.array_value.values))
    if kind == "kvlist_value":
        return {each.key: _protobuf_value(each.value) for each in value.kvlist_value.values}
    return None if kind in (None, "bytes_value") else getattr(value, str(kind))


def _json_span(given: Any) -> Span:
    span = fields.an_object(given, "A span")
    try:
        attributes = dict(_json_pairs(span.get("attributes")))
        started_at, sent_at = (
            min(int(span.get(name) or 0), 2**64) / 1e9
            for name in ("startTimeUnixNano", "endTimeUnixNano")
        )
    except (TypeError, ValueError, KeyError, AttributeError, OverflowError, RecursionError):
        raise Invalid("A span's attributes or times are not as OTLP defines them") from None
    return conventions.read(
        attributes,
        trace_id=fields.required(span.get("traceId"), "traceId").lower(),
        span_id=fields.required(span.get("spanId"), "spanId").lower(),
        parent_id=(fields.label(span.get("parentSpanId")) or "").lower(),
        name=fields.label(span.get("name")),
        started_at=started_at,
        sent_at=sent_at,
    )


def _json_pairs(pairs: Any) -> Iterator[tuple[str, Any]]:
    return ((str(each["key"]), _json_value(each.get("value") or {})) for each in pairs or ())


def _json_value(value: dict[str, Any]) -> Any:
    if "arrayValue" in value:
        return list(map(_json_value, value["arrayValue"].get("values") or ()))
    if "kvlistValue" in value:
        return dict(_json_pairs(value["kvlistValue"].get("values")))
    if "intValue" in value:
        return int(value["intValue"])
    return value.get("stringValue", value.get("boolValue", value.get("doubleValue")))


def protobuf_reply(rejected: list[str]) -> bytes:
    reply = service.ExportTraceServiceResponse()
    if rejected:
        reply.partial_success.rejected_spans = len(rejected)
        reply.partial_success.error_message = rejected[0]
    return bytes(reply.SerializeToString())


def json_reply(rejected: list[str]) -> dict[str, Any]:
    partial_success = {"rejectedSpans": str(len(rejected)), "errorMessage": "".join(rejected[:1])}
    return {"partialSuccess": partial_success} if rejected else {}


def protobuf_status(message: str) -> bytes:
    """A google.rpc.Status. Its message has the same field number, which spares a dependency."""
    return bytes(service.ExportTracePartialSuccess(error_message=message).SerializeToString())
