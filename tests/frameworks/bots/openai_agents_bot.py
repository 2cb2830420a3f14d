"""An agent of OpenAI's Agents SDK, whose session keeps the chat."""

import sys

from agents import Agent, Runner, SQLiteSession, function_tool
from tracing import trace_openai_agents

trace_openai_agents()


@function_tool
def look_up_order(order_id: str) -> str:
    """Look up the status of an order."""
    return f"Order {order_id}: shipped"


agent = Agent(
    name="Support",
    instructions="You help the customers of a shop.",
    model="gpt-4o-mini",
    tools=[look_up_order],
)
session = SQLiteSession("chat-1")
for question in sys.argv[1:]:
    print(Runner.run_sync(agent, question, session=session).final_output)
