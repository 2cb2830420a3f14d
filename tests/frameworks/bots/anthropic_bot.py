"""A tool loop on Anthropic's SDK, with no span of its own around a turn."""

import sys

from anthropic import Anthropic
from tracing import trace_anthropic

trace_anthropic()
client = Anthropic()
TOOL = {
    "name": "look_up_order",
    "description": "Look up the status of an order.",
    "input_schema": {"type": "object", "properties": {"order_id": {"type": "string"}}},
}

messages = []
for question in sys.argv[1:]:
    content = question
    while content:
        messages.append({"role": "user", "content": content})
        reply = client.messages.create(
            model="claude-haiku-4-5",
            max_tokens=1024,
            system="You help the customers of a shop.",
            tools=[TOOL],
            messages=messages,
        )
        messages.append({"role": "assistant", "content": reply.content})
        content = []
        for block in reply.content:
            if block.type == "tool_use":
                status = f"Order {block.input['order_id']}: shipped"
                content.append({"type": "tool_result", "tool_use_id": block.id, "content": status})
    print(reply.content[-1].text)
