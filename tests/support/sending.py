"""Writes traces and scores as other tools do, and reads what became of them."""

import base64
import json
from datetime import UTC, datetime, timedelta
from itertools import count, cycle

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
ASKED = [*EARLIER, {"role": "user", "content": QUESTION}]
PROMPT = [
    {"role": "system", "content": "Be brief."},
    *EARLIER,
    {"role": "user", "content": f"Context: the returns page. Question: {QUESTION}"},
]
_clock = count(1_790_000_000 * 10**9, 10**6)


def span(span_id, attributes, parent=None, trace=TRACE, name="step", **fields):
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
    } | fields


def observation(kind, given, result, **more):
    named = {"type": kind, "input": given, "output": result}
    return {f"langfuse.observation.{name}": value for name, value in named.items()} | more


def asking(*texts, system=None):
    """The messages of a chat in which the user speaks first."""
    roles = cycle(("user", "assistant"))
    turns = [{"role": role, "content": words} for role, words in zip(roles, texts, strict=False)]
    return [{"role": "system", "content": system}, *turns] if system else turns


def saying(words, **more):
    return {"role": "assistant", "content": words} | more


def gen_ai(messages):
    return [
        {"role": m["role"], "parts": [{"type": "text", "content": m["content"]}]} for m in messages
    ]


def step(span_id, given=None, result=None, parent=None, kind="span", more=None, **fields):
    """A span of Langfuse's SDK."""
    named = {"type": kind, "input": given, "output": result}
    attributes = {f"langfuse.observation.{k}": v for k, v in named.items() if v is not None}
    return span(span_id, attributes | (more or {}), parent, **fields)


def call(span_id, given, result, parent=ROOT, **fields):
    return step(span_id, given, result, parent, "generation", **fields)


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


def at_second(second):
    return (datetime(2026, 9, 1, 10, tzinfo=UTC) + timedelta(seconds=second)).isoformat()


def event(kind, second, **body):
    return {
        "id": f"e{second}",
        "type": kind,
        "timestamp": at_second(second),
        "body": body,
    }


def chat_as_one_trace(turns):
    history = []
    for at in range(turns):
        asked = [*history, {"role": "user", "content": f"Question {at}?"}]
        history = [*asked, {"role": "assistant", "content": f"Answer {at}."}]
        said = {"input": {"messages": asked}, "output": f"Answer {at}."}
        yield [
            event("trace-create", 2 * at, id="chat", sessionId="chat", **said),
            event(
                "generation-create",
                2 * at + 1,
                id=f"g{at}",
                traceId="chat",
                startTime=at_second(2 * at),
                **said,
            ),
        ]


def run(app, job):
    with app.app_context():
        job()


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

    def exchanges(self):
        """Each question and answer, oldest first. A guess has "inferred" after them."""
        listed = ok(self.team.api.get("/messages?limit=100"))["items"]
        return [
            (each["question"], each["answer"], *(["inferred"] if each.get("inferred") else []))
            for each in reversed(listed)
        ]

    def voted_on(self):
        votes = self.team.listed()
        return sorted((vote["original_response"], vote["feedback_type"]) for vote in votes)

    def skipped(self):
        return " ".join(self.team.login("viewer").get("connect").texts("#skipped"))

    def votes(self):
        return [(v["feedback_type"], v["user_id"], v["reason"]) for v in self.team.listed()]
