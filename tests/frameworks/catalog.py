"""The frameworks and their tracers, with the packages that a user of each would install."""

from dataclasses import dataclass

OTLP = "opentelemetry-sdk opentelemetry-exporter-otlp-proto-http"
# The tracers do not take version 3 of OpenTelemetry's SDK, whose exporters start at 0.300.
OTLP_JS = "@opentelemetry/sdk-trace-node@2 @opentelemetry/exporter-trace-otlp-proto@<0.300"

FRAMEWORKS = {
    "langgraph": "langgraph langchain langchain-openai",
    "openai-agents": "openai-agents",
    "pydantic-ai": "pydantic-ai-slim[openai]",
    "llamaindex": "llama-index-core llama-index-llms-openai",
    "haystack": "haystack-ai",
    "strands": "strands-agents[openai]",
    "anthropic": "anthropic",
    "openai-responses": "openai",
    "vercel": "ai @ai-sdk/openai zod",
}

# An empty entry needs no package: the framework writes those spans itself.
TRACERS = {
    "langgraph": {
        "openinference": "openinference-instrumentation-langchain",
        "genai": "opentelemetry-instrumentation-genai-langchain",
        "langfuse": "langfuse",
    },
    "openai-agents": {
        "openinference": "openinference-instrumentation-openai-agents",
        "genai": "opentelemetry-instrumentation-genai-openai-agents"
        " opentelemetry-instrumentation-genai-openai",
        "langfuse": "langfuse openinference-instrumentation-openai-agents",
    },
    "pydantic-ai": {
        "openinference": "openinference-instrumentation-pydantic-ai",
        "genai": "",
        "langfuse": "langfuse",
    },
    "llamaindex": {
        "openinference": "openinference-instrumentation-llama-index",
        "genai": "opentelemetry-instrumentation-genai-llama-index"
        " opentelemetry-instrumentation-genai-openai",
        "langfuse": "langfuse openinference-instrumentation-llama-index",
    },
    # Haystack's own spans do not follow the GenAI conventions, and no package adds them.
    "haystack": {
        "openinference": "openinference-instrumentation-haystack",
        "langfuse": "langfuse langfuse-haystack",
    },
    "strands": {
        "openinference": "openinference-instrumentation-strands-agents",
        "genai": "",
        "langfuse": "langfuse",
    },
    "anthropic": {
        "openinference": "openinference-instrumentation-anthropic",
        "genai": "",
        "langfuse": "langfuse opentelemetry-instrumentation-anthropic",
    },
    "openai-responses": {
        "openinference": "openinference-instrumentation-openai",
        "genai": "opentelemetry-instrumentation-genai-openai",
        "langfuse": "langfuse",
    },
    "vercel": {
        "openinference": "@arizeai/openinference-vercel @ai-sdk/otel",
        "genai": "@ai-sdk/otel",
        "langfuse": "@langfuse/vercel-ai-sdk @langfuse/otel",
    },
}


@dataclass(frozen=True)
class Stack:
    """One framework under one tracer."""

    framework: str
    tracer: str

    @property
    def name(self):
        return f"{self.framework}-{self.tracer}"

    @property
    def names(self):
        """Those that choose it on the command line."""
        return {self.name, self.framework, self.tracer}

    @property
    def is_javascript(self):
        return self.framework == "vercel"

    @property
    def packages(self):
        """The framework's and the tracer's own, whose versions are reported."""
        return f"{FRAMEWORKS[self.framework]} {TRACERS[self.framework][self.tracer]}".split()

    @property
    def exporter_packages(self):
        return (OTLP_JS if self.is_javascript else OTLP).split()


STACKS = [Stack(framework, tracer) for framework in TRACERS for tracer in TRACERS[framework]]
