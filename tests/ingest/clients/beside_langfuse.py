"""A bot that gets its prompt from Langfuse. The module `connected` has the Connect page's code."""

import sys
import time

from connected import langfuse, send_thumb
from langfuse import get_client, observe
from opentelemetry import trace


@observe()
def answer(question):
    client = get_client()
    prompt = client.get_prompt("support").compile(question=question)
    with trace.get_tracer("database").start_as_current_span("SELECT"):
        pass
    with client.start_as_current_observation(
        as_type="generation", name="call", input=prompt
    ) as call:
        call.update(output="Within 14 days.")
    print(prompt)
    asked.append(client.get_current_trace_id())
    return "Within 14 days."


asked = []
started = time.monotonic()
answer(sys.argv[1])
send_thumb(asked[0], 1)
send_thumb(asked[0], 0, comment="It is 30 days")
langfuse.flush()
print(time.monotonic() - started)
