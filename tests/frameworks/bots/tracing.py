"""Turns on the tracer that TRACER names, in the usual way for each framework.

The imports are local, because an environment holds only one framework and one tracer.
"""

import os

from opentelemetry import trace
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor

TRACER = os.environ["TRACER"]


def start_exporting(*processors):
    """Send spans with Langfuse's client, or else by OTLP once the processors have seen them."""
    if TRACER == "langfuse":
        from langfuse import get_client

        get_client()
        return
    if TRACER == "genai":
        os.environ.setdefault("OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT", "SPAN_ONLY")
    provider = TracerProvider()
    for processor in (*processors, BatchSpanProcessor(OTLPSpanExporter())):
        provider.add_span_processor(processor)
    trace.set_tracer_provider(provider)


def trace_langchain():
    """Return the callbacks that each run needs."""
    start_exporting()
    if TRACER == "langfuse":
        from langfuse.langchain import CallbackHandler

        return [CallbackHandler()]
    if TRACER == "genai":
        from opentelemetry.instrumentation.genai.langchain import LangChainInstrumentor
    else:
        from openinference.instrumentation.langchain import LangChainInstrumentor
    LangChainInstrumentor().instrument()
    return []


def trace_openai_agents():
    from agents import set_trace_processors

    # The default processor uploads to OpenAI.
    set_trace_processors([])
    start_exporting()
    if TRACER == "genai":
        from opentelemetry.instrumentation.genai.openai import OpenAIInstrumentor
        from opentelemetry.instrumentation.genai.openai_agents import OpenAIAgentsInstrumentor

        OpenAIInstrumentor().instrument()
    else:
        from openinference.instrumentation.openai_agents import OpenAIAgentsInstrumentor
    OpenAIAgentsInstrumentor().instrument()


def trace_pydantic_ai():
    from pydantic_ai import Agent, InstrumentationSettings

    if TRACER == "openinference":
        from openinference.instrumentation.pydantic_ai import OpenInferenceSpanProcessor

        start_exporting(OpenInferenceSpanProcessor())
        Agent.instrument_all(InstrumentationSettings(version=2))
    else:
        start_exporting()
        Agent.instrument_all()


def trace_llamaindex():
    start_exporting()
    if TRACER == "genai":
        from opentelemetry.instrumentation.genai.llama_index import LlamaIndexInstrumentor
        from opentelemetry.instrumentation.genai.openai import OpenAIInstrumentor

        OpenAIInstrumentor().instrument()
    else:
        from openinference.instrumentation.llama_index import LlamaIndexInstrumentor
    LlamaIndexInstrumentor().instrument()


def trace_haystack(pipeline):
    if TRACER == "langfuse":
        from haystack_integrations.components.connectors.langfuse import LangfuseConnector

        pipeline.add_component("tracer", LangfuseConnector("Support"))
    else:
        from openinference.instrumentation.haystack import HaystackInstrumentor

        start_exporting()
        HaystackInstrumentor().instrument()


def trace_strands():
    if TRACER == "openinference":
        from openinference.instrumentation.strands_agents import (
            StrandsAgentsToOpenInferenceProcessor,
        )

        start_exporting(StrandsAgentsToOpenInferenceProcessor())
    elif TRACER == "genai":
        from strands.telemetry import StrandsTelemetry

        StrandsTelemetry().setup_otlp_exporter()
    else:
        start_exporting()


def trace_anthropic():
    start_exporting()
    if TRACER == "genai":
        # From version 2 the SDK traces itself, and OpenTelemetry's package says to prefer that.
        os.environ.setdefault("ANTHROPIC_OPEN_TELEMETRY_TRACES_CONTENT_MODE", "content")
        return
    if TRACER == "langfuse":
        from opentelemetry.instrumentation.anthropic import AnthropicInstrumentor
    else:
        from openinference.instrumentation.anthropic import AnthropicInstrumentor
    AnthropicInstrumentor().instrument()


def trace_openai():
    """Return the class of the client to use."""
    start_exporting()
    if TRACER == "langfuse":
        from langfuse.openai import OpenAI

        return OpenAI
    from openai import OpenAI

    if TRACER == "genai":
        from opentelemetry.instrumentation.genai.openai import OpenAIInstrumentor
    else:
        from openinference.instrumentation.openai import OpenAIInstrumentor
    OpenAIInstrumentor().instrument()
    return OpenAI
