"""The chat that every bot has: two questions, each answered after a call of the tool."""

import json
from typing import NamedTuple

from tests.frameworks.model_server import Reply


class Turn(NamedTuple):
    question: str
    order_id: str
    answer: str


TURNS = [
    Turn("Where is my order 1042?", "1042", "Order 1042 left our warehouse this morning."),
    Turn("When will order 2077 arrive?", "2077", "Order 2077 should reach you on Friday."),
]
CORRECTION = "Order 2077 arrives on Monday, as we do not deliver on Fridays."


def reply_to(request):
    """Call the tool after a question, and answer after the tool's result."""
    messages = request.get("messages") or request["input"]
    last = messages if isinstance(messages, str) else json.dumps(messages[-1])
    for turn in TURNS:
        if f"Order {turn.order_id}: shipped" in last:
            return Reply(turn.answer)
        if turn.question in last:
            return Reply(calls=[("look_up_order", {"order_id": turn.order_id})])
    return Reply("This is not in the script.")
