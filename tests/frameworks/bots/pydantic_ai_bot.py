"""A Pydantic AI agent, which is handed the earlier messages."""

import sys

from pydantic_ai import Agent
from tracing import trace_pydantic_ai

trace_pydantic_ai()
agent = Agent("openai:gpt-4o-mini", instructions="You help the customers of a shop.")


@agent.tool_plain
def look_up_order(order_id: str) -> str:
    """Look up the status of an order."""
    return f"Order {order_id}: shipped"


history = []
for question in sys.argv[1:]:
    result = agent.run_sync(question, message_history=history)
    history = result.all_messages()
    print(result.output)
