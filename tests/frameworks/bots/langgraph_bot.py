"""A LangGraph agent, whose checkpointer keeps the chat."""

import sys

from langchain.agents import create_agent
from langchain_openai import ChatOpenAI
from langgraph.checkpoint.memory import InMemorySaver
from tracing import trace_langchain

callbacks = trace_langchain()


def look_up_order(order_id: str) -> str:
    """Look up the status of an order."""
    return f"Order {order_id}: shipped"


agent = create_agent(
    ChatOpenAI(model="gpt-4o-mini"),
    tools=[look_up_order],
    system_prompt="You help the customers of a shop.",
    checkpointer=InMemorySaver(),
)
config = {"configurable": {"thread_id": "chat-1"}, "callbacks": callbacks}
for question in sys.argv[1:]:
    state = agent.invoke({"messages": [{"role": "user", "content": question}]}, config)
    print(state["messages"][-1].text)
