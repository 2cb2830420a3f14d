"""A bot on OpenInference and OpenTelemetry's exporter, with a thumb from Phoenix's client."""

import os

from openai import OpenAI
from openinference.instrumentation import using_attributes
from openinference.instrumentation.openai import OpenAIInstrumentor
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from phoenix.client import Client

provider = TracerProvider()
provider.add_span_processor(SimpleSpanProcessor(OTLPSpanExporter()))
OpenAIInstrumentor().instrument(tracer_provider=provider)
tracer = provider.get_tracer("bot")
messages = [
    {"role": "user", "content": "Hello"},
    {"role": "assistant", "content": "Hi"},
    {"role": "user", "content": "How long do returns take?"},
]
found = {
    "openinference.span.kind": "RETRIEVER",
    "retrieval.documents.0.document.id": "returns",
    "retrieval.documents.0.document.content": "Within 14 days.",
}

with (
    tracer.start_as_current_span("POST /chat") as root,
    using_attributes(user_id="u1", session_id="c1", metadata={"message_id": "m1"}),
):
    tracer.start_span("search", attributes=found).end()
    model = OpenAI(base_url=os.environ["MODEL_URL"], api_key="none")
    list(model.chat.completions.create(model="scripted", messages=messages, stream=True))

Client().spans.add_span_annotation(
    span_id=f"{root.get_span_context().span_id:016x}",
    annotation_name="user feedback",
    label="thumbs-down",
    score=0,
    explanation="No",
    sync=True,
)
provider.shutdown()
