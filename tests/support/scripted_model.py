"""An OpenAI-compatible server on loopback that plays a script."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from app.lib import providers


@dataclass
class Say:
    text: str = ""
    # Pairs of a tool's name and its arguments: an object, or text to send as it is.
    calls: list = field(default_factory=list)
    reasoning: str | None = None
    finish: str | None = "stop"
    # After the first word, the reply waits for this to be set.
    gate: threading.Event | None = None
    drips_for_ever: bool = False


@dataclass
class Refuse:
    status: int
    message: str = "No."


@dataclass
class Raw:
    """For the wire formats of other providers."""

    content_type: str
    body: str


class ScriptedModel:
    KEY = "secret-model-key-123"

    def __init__(self):
        self.requests, self.embedded, self.hang_ups = [], [], 0
        self.embed = None
        self.refuse_batch = lambda texts: None
        self.closing = threading.Event()
        self._script = [Say("A better answer.")]
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.model = self
        self.root = f"http://127.0.0.1:{self._server.server_port}"
        self.url = f"{self.root}/v1"

    def __enter__(self):
        # Loaded now, so that no deadline in a test depends on how long that takes.
        providers.litellm()
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def plays(self, *steps):
        """A step may be a function of the request. The last one repeats."""
        self._script = list(steps)

    def next_step(self, request):
        self.requests.append(request)
        step = self._script.pop(0) if len(self._script) > 1 else self._script[0]
        return step(request) if callable(step) else step

    def prompt(self, position=0):
        return "\n".join(m.get("content") or "" for m in self.requests[position]["messages"])

    def tool_results(self):
        messages = self.requests[-1]["messages"]
        return [json.loads(m["content"]) for m in messages if m["role"] == "tool"]


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_POST(self):
        model = self.server.model
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        request["_path"], request["_headers"] = self.path, dict(self.headers)
        if self.path.endswith("/api/show"):
            return self._send(200, "application/json", "{}")
        embeds = "input" in request and not self.path.endswith("/responses")
        step = self._embeddings(request) if embeds else model.next_step(request)
        if isinstance(step, Refuse):
            error = json.dumps({"error": {"message": step.message, "type": "error"}})
            return self._send(step.status, "application/json", error)
        if isinstance(step, Raw):
            return self._send(200, step.content_type, step.body)
        self._send(200, "text/event-stream", "")
        try:
            return self._stream(step)
        except OSError:
            model.hang_ups += 1

    def _embeddings(self, request):
        model = self.server.model
        if status := model.refuse_batch(request["input"]):
            return Refuse(status)
        vectors = [model.embed(text) for text in request["input"]]
        if refusal := next((vector for vector in vectors if isinstance(vector, Refuse)), None):
            return refusal
        model.embedded += request["input"]
        data = [{"object": "embedding", "index": i, "embedding": v} for i, v in enumerate(vectors)]
        usage = {"prompt_tokens": 1, "total_tokens": 1}
        reply = {"object": "list", "model": request["model"], "data": data, "usage": usage}
        return Raw("application/json", json.dumps(reply))

    def _send(self, status, content_type, body):
        with suppress(OSError):
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.send_header("Retry-After", "0")
            self.end_headers()
            self.wfile.write(body.encode())

    def _event(self, **fields):
        chunk = {"id": "c1", "object": "chat.completion.chunk", "created": 1, "model": "scripted"}
        self.wfile.write(f"data: {json.dumps(chunk | fields)}\n\n".encode())

    def _delta(self, finish=None, **delta):
        self._event(choices=[{"index": 0, "delta": delta, "finish_reason": finish}])

    def _stream(self, step):
        closing = self.server.model.closing
        self._delta(role="assistant")
        if step.reasoning:
            self._delta(reasoning_content=step.reasoning)
        for position, word in enumerate(step.text.split(" ") if step.text else ()):
            self._delta(content=f" {word}" if position else word)
            while step.gate and not step.gate.wait(0.02) and not closing.is_set():
                pass
        count = 0
        while step.drips_for_ever and not closing.wait(0.05):
            self._delta(content=f" drip{(count := count + 1)}")
        for index, (name, arguments) in enumerate(step.calls):
            written = arguments if isinstance(arguments, str) else json.dumps(arguments)
            call = {"index": index, "id": f"call_{index}", "type": "function"}
            self._delta(tool_calls=[call | {"function": {"name": name, "arguments": written}}])
        if step.finish:
            self._delta(finish=step.finish)
            usage = {"prompt_tokens": 100, "completion_tokens": 20, "total_tokens": 120}
            self._event(choices=[], usage=usage)
            self.wfile.write(b"data: [DONE]\n\n")
