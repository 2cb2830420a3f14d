"""A tool loop on OpenAI's Responses API, with no span of its own around a turn.

The API keeps the chat, so each call holds only what is new since previous_response_id.
"""

import json
import sys

from openai import omit
from tracing import trace_openai

OpenAI = trace_openai()
client = OpenAI()
TOOL = {
    "type": "function",
    "name": "look_up_order",
    "description": "Look up the status of an order.",
    "parameters": {"type": "object", "properties": {"order_id": {"type": "string"}}},
}

previous_id = omit
for question in sys.argv[1:]:
    new_input = question
    while new_input:
        response = client.responses.create(
            model="gpt-4o-mini",
            instructions="You help the customers of a shop.",
            tools=[TOOL],
            input=new_input,
            previous_response_id=previous_id,
        )
        previous_id = response.id
        new_input = []
        for item in response.output:
            if item.type == "function_call":
                status = f"Order {json.loads(item.arguments)['order_id']}: shipped"
                new_input.append(
                    {"type": "function_call_output", "call_id": item.call_id, "output": status}
                )
    print(response.output_text)
