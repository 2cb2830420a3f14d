"""Decodes OTLP over HTTP, as protobuf or JSON, to spans with their attributes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from google.protobuf.message import DecodeError
from opentelemetry.proto.collector.trace.v1 import trace_service_pb2 as service
from opentelemetry.proto.common.v1.common_pb2 import AnyValue

from app.errors import Invalid, TooLarge
from app.ingest import conventions, fields, spans
from app.ingest.conventions.attributes import Attributes, Events
from app.services.traces.shapes import Span

MAX_SPANS = 20_000
_MALFORMED = TypeError, ValueError, KeyError, AttributeError, OverflowError, RecursionError
_ERROR = (2, "STATUS_CODE_ERROR")
_SERVER = (2, "SPAN_KIND_SERVER")


class Decoded(NamedTuple):
    spans: list[Span]
    # The cause for each span that could not be read.
    rejected: list[str]


def from_protobuf(body: bytes) -> Decoded:
    try:
        request = service.ExportTraceServiceRequest.FromString(body)
    except DecodeError:
        raise Invalid("The body is not an OTLP trace request in protobuf") from None
    readers = []
    for group in request.resource_spans:
        resource = _protobuf_attributes(group.resource.attributes)
        for scope in group.scope_spans:
            readers += [partial(_protobuf_span, span, resource) for span in scope.spans]
    return _each(readers)


def from_json(body: Any) -> Decoded:
    def members(parent: Any, name: str, other_spelling: str) -> list[Any]:
        found = fields.an_object(parent, f"What holds {name}")
        return fields.a_list(found.get(name, found.get(other_spelling)) or [], name)

    readers = []
    for group in members(body, "resourceSpans", "resource_spans"):
        scopes = members(group, "scopeSpans", "scope_spans")
        try:
            resource = _json_attributes((group.get("resource") or {}).get("attributes"))
        except _MALFORMED:
            raise Invalid("A resource's attributes are not as OTLP defines them") from None
        for scope in scopes:
            readers += [partial(_json_span, s, resource) for s in members(scope, "spans", "spans")]
    return _each(readers)


def _each(readers: Sequence[Callable[[], Span]]) -> Decoded:
    if len(readers) > MAX_SPANS:
        raise TooLarge(f"The request holds more than the limit of {MAX_SPANS:,} spans")
    decoded = Decoded([], [])
    for read in readers:
        try:
            decoded.spans.append(read())
        except Invalid as fault:
            decoded.rejected.append(str(fault))
        except RecursionError:
            decoded.rejected.append("A span's JSON is nested too deeply")
    return decoded


def _completed(span: Span, attributes: Attributes, events: Events, resource: Attributes) -> Span:
    if not (span.parent_id or "").strip("0"):
        span.parent_id, span.is_root = None, True
    # A socket stays open for a whole chat.
    if attributes.get("url.scheme", attributes.get("http.scheme")) in ("ws", "wss"):
        span.is_request = False
    reading = conventions.read(attributes, events, resource)
    return spans.complete(span, reading)


def _protobuf_span(given: Any, resource: Attributes) -> Span:
    span = Span(
        trace_id=fields.required(given.trace_id.hex(), "trace_id"),
        span_id=fields.required(given.span_id.hex(), "span_id"),
        parent_id=fields.label(given.parent_span_id.hex()),
        name=fields.label(given.name),
        started_at=given.start_time_unix_nano / 1e9,
        sent_at=given.end_time_unix_nano / 1e9,
        is_request=given.kind in _SERVER,
        failed=given.status.code in _ERROR,
        is_cut=given.dropped_attributes_count > 0,
    )
    attributes = _protobuf_attributes(given.attributes)
    events = [(event.name, _protobuf_attributes(event.attributes)) for event in given.events]
    return _completed(span, attributes, events, resource)


def _protobuf_attributes(pairs: Any) -> Attributes:
    return {each.key: _protobuf_value(each.value) for each in pairs}


def _protobuf_value(value: AnyValue) -> Any:
    kind = value.WhichOneof("value")
    if kind == "array_value":
        return list(map(_protobuf_value, value.array_value.values))
    if kind == "kvlist_value":
        return _protobuf_attributes(value.kvlist_value.values)
    return None if kind in (None, "bytes_value") else getattr(value, str(kind))


def _json_span(value: Any, resource: Attributes) -> Span:
    given = fields.an_object(value, "A span")
    try:
        attributes = _json_attributes(given.get("attributes"))
        events = [
            (str(event.get("name")), _json_attributes(event.get("attributes")))
            for event in given.get("events") or ()
        ]
        failed = (given.get("status") or {}).get("code") in _ERROR
        started_at, sent_at = (
            min(max(int(given.get(name) or 0), 0), 2**64) / 1e9
            for name in ("startTimeUnixNano", "endTimeUnixNano")
        )
    except _MALFORMED:
        raise Invalid(
            "A span's attributes, events, status or times are not as OTLP defines them"
        ) from None
    span = Span(
        trace_id=fields.required(given.get("traceId"), "traceId").lower(),
        span_id=fields.required(given.get("spanId"), "spanId").lower(),
        parent_id=(fields.label(given.get("parentSpanId")) or "").lower(),
        name=fields.label(given.get("name")),
        started_at=started_at,
        sent_at=sent_at,
        is_request=given.get("kind") in _SERVER,
        failed=failed,
        is_cut=bool(fields.number(given.get("droppedAttributesCount"))),
    )
    return _completed(span, attributes, events, resource)


def _json_attributes(pairs: Any) -> Attributes:
    return {str(each["key"]): _json_value(each.get("value") or {}) for each in pairs or ()}


def _json_value(value: dict[str, Any]) -> Any:
    if "arrayValue" in value:
        return list(map(_json_value, value["arrayValue"].get("values") or ()))
    if "kvlistValue" in value:
        return _json_attributes(value["kvlistValue"].get("values"))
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
