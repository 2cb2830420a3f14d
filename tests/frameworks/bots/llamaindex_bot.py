"""A LlamaIndex FunctionAgent, whose context keeps the chat."""

import asyncio
import sys

from llama_index.core.agent.workflow import FunctionAgent
from llama_index.core.workflow import Context
from llama_index.llms.openai import OpenAI
from tracing import trace_llamaindex

trace_llamaindex()


def look_up_order(order_id: str) -> str:
    """Look up the status of an order."""
    return f"Order {order_id}: shipped"


async def main():
    agent = FunctionAgent(
        llm=OpenAI(model="gpt-4o-mini"),
        tools=[look_up_order],
        system_prompt="You help the customers of a shop.",
    )
    context = Context(agent)
    for question in sys.argv[1:]:
        print(await agent.run(question, ctx=context))


asyncio.run(main())
