"""Writes traces and scores as other tools do, and reads what became of them."""

import base64
import json
from itertools import count

import sqlalchemy as sa
from google.protobuf import json_format
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from sqlalchemy.orm import undefer_group

from app.models.base import db
from app.models.chats import Message
from app.services.projects import projects
from tests.support.team import ok

TRACE = "ab" * 16
ROOT, CALL, SEARCH = "01" * 8, "02" * 8, "03" * 8
QUESTION, ANSWER = "How long do returns take?", "Returns take 14 days."
EARLIER = [{"role": "user", "content": "Hello"}, {"role": "assistant", "content": "Hi there"}]
PROMPT = [
    {"role": "system", "content": "Be brief."},
    *EARLIER,
    {"role": "user", "content": f"Context: the returns page. Question: {QUESTION}"},
]
_clock = count(1_790_000_000 * 10**9, 10**6)


def span(span_id, attributes, parent=None, trace=TRACE, name="step"):
    """In OTLP's JSON."""
    values = {k: v if isinstance(v, str) else json.dumps(v) for k, v in attributes.items()}
    return {
        "traceId": trace,
        "spanId": span_id,
        "parentSpanId": parent or "",
        "name": name,
        "startTimeUnixNano": str(next(_clock)),
        "endTimeUnixNano": str(next(_clock)),
        "attributes": [{"key": k, "value": {"stringValue": v}} for k, v in values.items()],
    }


def observation(kind, given, result, **more):
    named = {"type": kind, "input": given, "output": result}
    return {f"langfuse.observation.{name}": value for name, value in named.items()} | more


def three_spans(trace=TRACE, question=QUESTION, user="u1", ids=(ROOT, SEARCH, CALL)):
    """A root, a search and a model call."""
    documents = [{"page_content": "Within 14 days.", "metadata": {"id": "returns"}}]
    who = {"user.id": user, "session.id": f"chat-of-{user}"} if user else {}
    model = {"langfuse.observation.model.name": "small-1"}
    reply = {"role": "assistant", "content": ANSWER}
    return [
        span(ids[0], observation("span", {"question": question}, ANSWER, **who), None, trace),
        span(ids[1], observation("retriever", question, documents), ids[0], trace),
        span(ids[2], observation("generation", PROMPT, reply, **model), ids[0], trace),
    ]


def as_request(spans):
    return {"resourceSpans": [{"scopeSpans": [{"spans": spans}]}]}


def as_protobuf(spans):
    ids = "traceId", "spanId", "parentSpanId"
    encoded = [s | {n: base64.b64encode(bytes.fromhex(s[n])).decode() for n in ids} for s in spans]
    request = json_format.ParseDict(as_request(encoded), ExportTraceServiceRequest())
    return request.SerializeToString()


def thumb(value=0, **fields):
    return {"id": "s1", "traceId": TRACE, "name": "user-feedback", "value": value} | fields


def event(kind, second, **body):
    return {
        "id": f"e{second}",
        "type": kind,
        "timestamp": f"2026-09-01T10:00:{second:02}Z",
        "body": body,
    }


def recorded(app, path):
    with app.app_context():
        query = sa.select(Message).filter_by(project_id=projects.get(path).id)
        return [
            {
                "id": each.external_id,
                "conversation_id": each.conversation.external_id,
                "user_id": each.conversation.owner and each.conversation.owner.external_id,
                **{
                    name: getattr(each, name)
                    for name in ("question", "answer", "history", "sources", "model", "trace_id")
                },
            }
            for each in db.session.scalars(
                query.options(undefer_group("context")).order_by(Message.id)
            )
        ]


class Sender:
    def __init__(self, team):
        self.team, self.http = team, team.client()
        pair = base64.b64encode(f"{team.path}:{team.key}".encode()).decode()
        self.http.environ_base["HTTP_AUTHORIZATION"] = f"Basic {pair}"

    def spans(self, spans):
        assert ok(self.team.api.post("/v1/traces", json=as_request(spans))) == {}

    def events(self, *batch):
        return ok(self.http.post("/api/public/ingestion", json={"batch": batch}), 207)

    def score(self, value=0, **fields):
        ok(self.http.post("/api/public/scores", json=thumb(value, **fields)))

    def answers(self):
        return recorded(self.team.app, self.team.path)

    def votes(self):
        return [(v["feedback_type"], v["user_id"], v["reason"]) for v in self.team.listed()]
