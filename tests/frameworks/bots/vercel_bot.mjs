// A bot on Vercel's AI SDK, which is handed the earlier messages.

import { openai } from "@ai-sdk/openai";
import { generateText, stepCountIs, tool } from "ai";
import { z } from "zod";
import { provider } from "./tracing.mjs";

const lookUpOrder = tool({
  description: "Look up the status of an order.",
  inputSchema: z.object({ order_id: z.string() }),
  execute: async ({ order_id }) => `Order ${order_id}: shipped`,
});

const messages = [];
for (const question of process.argv.slice(2)) {
  messages.push({ role: "user", content: question });
  const result = await generateText({
    model: openai("gpt-4o-mini"),
    instructions: "You help the customers of a shop.",
    tools: { look_up_order: lookUpOrder },
    stopWhen: stepCountIs(5),
    messages,
  });
  messages.push(...result.responseMessages);
  console.log(result.text);
}
await provider.shutdown();
