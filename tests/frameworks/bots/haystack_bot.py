"""A Haystack agent in a pipeline, which is handed the earlier messages."""

import sys

from haystack import Pipeline
from haystack.components.agents import Agent
from haystack.components.generators.chat import OpenAIChatGenerator
from haystack.dataclasses import ChatMessage
from haystack.tools import tool
from tracing import trace_haystack

pipeline = Pipeline()
trace_haystack(pipeline)


@tool
def look_up_order(order_id: str) -> str:
    """Look up the status of an order."""
    return f"Order {order_id}: shipped"


agent = Agent(chat_generator=OpenAIChatGenerator(model="gpt-4o-mini"), tools=[look_up_order])
pipeline.add_component("agent", agent)
messages = [ChatMessage.from_system("You help the customers of a shop.")]
for question in sys.argv[1:]:
    result = pipeline.run({"agent": {"messages": [*messages, ChatMessage.from_user(question)]}})
    messages = result["agent"]["messages"]
    print(messages[-1].text)
