"""Writes the requests that users send through each door.

Each of the public methods that takes a `count` makes requests for so many things, and first stores
whatever they refer to. Every vote is on an answer of its own, so that each like makes an example.
"""

import base64
import gzip
from uuid import uuid4

from tests.benchmarks.speed import load
from tests.benchmarks.speed.site import PROJECT
from tests.support.sending import as_protobuf, three_spans

_PROTOBUF = {"Content-Type": "application/x-protobuf", "Content-Encoding": "gzip"}
_LONGEST_PREPARATION = 600


def _in_lists(items, size):
    return [items[start : start + size] for start in range(0, len(items), size)]


def thumb(message_id, texts, kind=None):
    """The body of a vote in the main contract. Seven in ten are likes."""
    kind = kind or ("positive" if texts.chance.random() < 0.7 else "negative")
    return {"message_id": message_id, "feedback_type": kind, "reason": texts.reason(kind)}


class Traffic:
    def __init__(self, site, server, texts):
        self.server, self.texts, self.key = server, texts, site.key

    def post(self, path, body, voter=None, headers=None):
        """A request with the API key. `voter` is a message, whose user it speaks for."""
        fields = {"Authorization": f"Bearer {self.key}"}
        if voter:
            fields["x-user-id"] = voter["user_id"]
        return load.post(path, body, fields | (headers or {}))

    def _send(self, requests, connections):
        result = load.run(self.server.port, requests, _LONGEST_PREPARATION, connections)
        assert (result.sent, result.errors) == (len(requests), 0)

    # Looking up

    def _questions(self, count, long=False):
        if long:
            return [f"{self.texts.answer()} {self.texts.question()}" for _ in range(count)]
        return [self.texts.message()["question"] for _ in range(count)]

    def matches(self, count, long=False):
        questions = self._questions(count, long)
        return [self.post("/golden-examples/match", {"question": each}) for each in questions]

    def mcp_calls(self, count):
        requests = []
        for question in self._questions(count):
            params = {"name": "find_approved_answers", "arguments": {"question": question}}
            call = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}
            requests.append(self.post("/mcp", call))
        return requests

    def dify_retrievals(self, count):
        bodies = [{"knowledge_id": "golden", "query": each} for each in self._questions(count)]
        return [self.post("/dify/retrieval", body) for body in bodies]

    # Answers

    def answers(self, count):
        return [self.post("/messages", self.texts.message()) for _ in range(count)]

    def answers_with_context(self, count):
        """Each has ten earlier exchanges and ten sources, about 14 kB in all."""
        requests = []
        for _ in range(count):
            message = self.texts.message() | {"history": [], "sources": []}
            for number in range(10):
                message["history"].append({"role": "user", "content": self.texts.question()})
                message["history"].append({"role": "assistant", "content": self.texts.answer()})
                message["sources"].append({"title": f"Page {number}", "text": self.texts.answer()})
            requests.append(self.post("/messages", message))
        return requests

    def batches(self, count, size):
        lists = _in_lists([self.texts.message() for _ in range(count)], size)
        return [self.post("/messages/batch", {"messages": messages}) for messages in lists]

    def _recorded(self, count):
        """Stores so many answers, and returns them with their users' tokens."""
        # The ratings contract takes no other kind of id.
        messages = [self.texts.message() | {"id": uuid4().hex[:24]} for _ in range(count)]
        with self.server.client(self.key) as api:
            for batch in _in_lists(messages, 500):
                reply = api.post("/messages/batch", json={"messages": batch}).raise_for_status()
                for message, receipt in zip(batch, reply.json()["messages"], strict=True):
                    message["user_token"] = receipt["user_token"]
        return messages

    def _trace(self):
        """A root, a search and a model call."""
        message, span_ids = self.texts.message(), [uuid4().hex[:16] for _ in range(3)]
        return three_spans(uuid4().hex, message["question"], message["user_id"], span_ids)

    def _exports(self, traces, size):
        requests = []
        for some in _in_lists(traces, size):
            body = gzip.compress(as_protobuf([span for trace in some for span in trace]))
            requests.append(self.post("/v1/traces", body, headers=_PROTOBUF))
        return requests

    def traces(self, count, size):
        return self._exports([self._trace() for _ in range(count)], size)

    # Votes

    def votes(self, count):
        return [
            self.post("/feedback", thumb(each["id"], self.texts), each)
            for each in self._recorded(count)
        ]

    def votes_by_token(self, count):
        requests = []
        for message in self._recorded(count):
            token = {"Authorization": f"Bearer {message['user_token']}"}
            requests.append(self.post("/feedback", thumb(message["id"], self.texts), headers=token))
        return requests

    def changed_votes(self, count):
        first, changed = [], []
        for message in self._recorded(count):
            vote = thumb(message["id"], self.texts)
            other = "negative" if vote["feedback_type"] == "positive" else "positive"
            first.append(self.post("/feedback", vote, message))
            changed.append(self.post("/feedback", thumb(message["id"], self.texts, other), message))
        self._send(first, load.CONNECTIONS)
        return changed

    def _thumbs(self, messages):
        """Yields each message, whether its user likes it, and their reason if they give one."""
        for message in messages:
            vote = thumb(message["id"], self.texts)
            yield message, vote["feedback_type"] == "positive", vote["reason"]

    def signals(self, count):
        requests = []
        for message, likes, reason in self._thumbs(self._recorded(count)):
            signal = "helpful" if likes else "not_helpful"
            body = {"message_id": message["id"], "signal": signal, "reason": reason}
            body["chat_id"] = message["conversation_id"]
            requests.append(self.post("/api/v1/feedback", body, message))
        return requests

    def ratings(self, count):
        requests = []
        for message, likes, reason in self._thumbs(self._recorded(count)):
            body = {"rating": 1 if likes else -1, "feedback": reason and reason[:1000]}
            requests.append(self.post(f"/api/v1/messages/{message['id']}/feedback", body, message))
        return requests

    def tenants_votes(self, count):
        requests = []
        for message, likes, reason in self._thumbs(self._recorded(count)):
            body = {"conversationId": message["conversation_id"], "messageId": message["id"]}
            body |= {"type": "positive" if likes else "negative", "details": reason}
            requests.append(self.post("/run/v1/feedback", body, message))
        return requests

    def inkeep_events(self, count):
        """The widget's thumb brings its question and answer, which nobody has recorded."""
        requests = []
        for message, likes, reason in self._thumbs(self.texts.message() for _ in range(count)):
            given = {"conversationId": message["conversation_id"], "messageId": message["id"]}
            given |= {"question": message["question"], "answer": message["answer"]}
            kind = f"assistant_{'positive' if likes else 'negative'}_feedback_submitted"
            body = {"type": kind, "properties": given | {"details": reason}}
            requests.append(self.post("/run/v1/events", body, message))
        return requests

    # Thumbs on traces

    def _roots(self, count):
        """Stores so many traces, and returns their root spans."""
        traces = [self._trace() for _ in range(count)]
        self._send(self._exports(traces, 170), connections=2)
        return [trace[0] | {"id": trace[0]["traceId"]} for trace in traces]

    def _scores(self, count):
        scores = []
        for root, likes, reason in self._thumbs(self._roots(count)):
            score = {"id": str(uuid4()), "traceId": root["traceId"], "name": "user-feedback"}
            scores.append(score | {"value": int(likes), "comment": reason})
        return scores

    def _as_langfuse(self, path, body):
        pair = base64.b64encode(f"{PROJECT}:{self.key}".encode()).decode()
        return self.post(path, body, headers={"Authorization": f"Basic {pair}"})

    def scores(self, count):
        return [self._as_langfuse("/api/public/scores", each) for each in self._scores(count)]

    def score_events(self, count, size):
        events = []
        for score in self._scores(count):
            events.append({"id": str(uuid4()), "type": "score-create", "body": score})
        lists = _in_lists(events, size)
        return [self._as_langfuse("/api/public/ingestion", {"batch": batch}) for batch in lists]

    def annotations(self, count, size):
        annotations = []
        for root, likes, reason in self._thumbs(self._roots(count)):
            named = {"span_id": root["spanId"], "name": "user feedback", "annotator_kind": "HUMAN"}
            annotations.append(named | {"result": {"score": int(likes), "explanation": reason}})
        lists = _in_lists(annotations, size)
        return [self.post("/v1/span_annotations", {"data": data}) for data in lists]
