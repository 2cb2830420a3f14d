"""A model on loopback that speaks OpenAI's chat completions and Responses, and Anthropic's API.

The tests' ScriptedModel only streams chat completions, and most frameworks want whole replies.
"""

import json
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from uuid import uuid4


@dataclass
class Reply:
    text: str = ""
    # Pairs of a tool's name and its arguments.
    calls: list = field(default_factory=list)


def new_id(prefix):
    return f"{prefix}_{uuid4().hex[:24]}"


def chat_completion(reply):
    message = {"role": "assistant", "content": reply.text or None}
    for name, arguments in reply.calls:
        function = {"name": name, "arguments": json.dumps(arguments)}
        call = {"id": new_id("call"), "type": "function", "function": function}
        message.setdefault("tool_calls", []).append(call)
    finish = "tool_calls" if reply.calls else "stop"
    return {
        "id": new_id("chatcmpl"),
        "object": "chat.completion",
        "created": int(time.time()),
        "choices": [{"index": 0, "message": message, "finish_reason": finish}],
        "usage": {"prompt_tokens": 100, "completion_tokens": 20, "total_tokens": 120},
    }


def chat_chunks(completion):
    """Split a chat completion into the chunks of its stream, a word at a time."""
    (choice,) = completion["choices"]
    deltas = [{"role": "assistant", "content": ""}]
    for position, word in enumerate((choice["message"]["content"] or "").split()):
        deltas.append({"content": f" {word}" if position else word})
    for index, call in enumerate(choice["message"].get("tool_calls", [])):
        deltas.append({"tool_calls": [call | {"index": index}]})
    chunk = completion | {"object": "chat.completion.chunk", "usage": None}
    for delta in deltas:
        yield chunk | {"choices": [{"index": 0, "delta": delta, "finish_reason": None}]}
    last = {"index": 0, "delta": {}, "finish_reason": choice["finish_reason"]}
    yield chunk | {"choices": [last]}
    yield chunk | {"choices": [], "usage": completion["usage"]}


def response(reply):
    output = []
    if reply.text:
        content = [{"type": "output_text", "text": reply.text, "annotations": []}]
        item = {"type": "message", "id": new_id("msg"), "status": "completed"}
        output.append(item | {"role": "assistant", "content": content})
    for name, arguments in reply.calls:
        item = {"type": "function_call", "id": new_id("fc"), "status": "completed"}
        call = {"call_id": new_id("call"), "name": name, "arguments": json.dumps(arguments)}
        output.append(item | call)
    return {
        "id": new_id("resp"),
        "object": "response",
        "created_at": int(time.time()),
        "status": "completed",
        "output": output,
        "parallel_tool_calls": True,
        "tool_choice": "auto",
        "tools": [],
        "usage": {
            "input_tokens": 100,
            "input_tokens_details": {"cached_tokens": 0},
            "output_tokens": 20,
            "output_tokens_details": {"reasoning_tokens": 0},
            "total_tokens": 120,
        },
    }


def anthropic_message(reply):
    content = [{"type": "text", "text": reply.text}] if reply.text else []
    for name, given in reply.calls:
        content.append({"type": "tool_use", "id": new_id("toolu"), "name": name, "input": given})
    return {
        "id": new_id("msg"),
        "type": "message",
        "role": "assistant",
        "content": content,
        "stop_reason": "tool_use" if reply.calls else "end_turn",
        "stop_sequence": None,
        "usage": {"input_tokens": 100, "output_tokens": 20},
    }


FORMATS = {
    "/v1/chat/completions": chat_completion,
    "/v1/responses": response,
    "/v1/messages": anthropic_message,
}
# A reply repeats these of its request, and some tracers read them only there.
ECHOED = ("model", "instructions", "previous_response_id")


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        write = FORMATS[self.path.partition("?")[0]]
        body = write(self.server.reply_to(request))
        body |= {name: request[name] for name in ECHOED if name in request}
        if not request.get("stream"):
            self.send("application/json", json.dumps(body))
        elif write is chat_completion:
            events = [*map(json.dumps, chat_chunks(body)), "[DONE]"]
            self.send("text/event-stream", "".join(f"data: {event}\n\n" for event in events))
        else:
            self.send_error(400, "Only chat completions are streamed")

    def send(self, content_type, body):
        self.send_response(200)
        self.send_header("Content-Type", content_type)
        self.end_headers()
        self.wfile.write(body.encode())


@contextmanager
def serving(reply_to):
    """Answer each request with reply_to(request), and yield the server's address."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.reply_to = reply_to
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
