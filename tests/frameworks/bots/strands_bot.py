"""A Strands agent, which keeps the chat itself."""

import sys

from strands import Agent, tool
from strands.models.openai import OpenAIModel
from tracing import trace_strands

trace_strands()


@tool
def look_up_order(order_id: str) -> str:
    """Look up the status of an order."""
    return f"Order {order_id}: shipped"


agent = Agent(
    model=OpenAIModel(model_id="gpt-4o-mini"),
    tools=[look_up_order],
    system_prompt="You help the customers of a shop.",
    callback_handler=None,
)
for question in sys.argv[1:]:
    print(str(agent(question)).strip())
