// Turns on the tracer that TRACER names, in the usual way for Vercel's AI SDK.
// The imports are dynamic, because an environment holds only one tracer.

import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { BatchSpanProcessor, NodeTracerProvider } from "@opentelemetry/sdk-trace-node";
import { registerTelemetry } from "ai";

let processor;
if (process.env.TRACER === "langfuse") {
  const { LangfuseSpanProcessor } = await import("@langfuse/otel");
  const { LangfuseVercelAiSdkIntegration } = await import("@langfuse/vercel-ai-sdk");
  processor = new LangfuseSpanProcessor();
  registerTelemetry(new LangfuseVercelAiSdkIntegration());
} else if (process.env.TRACER === "openinference") {
  const { OpenTelemetry } = await import("@ai-sdk/otel");
  const { OpenInferenceBatchSpanProcessor, enrichSpanWithOpenInference } = await import(
    "@arizeai/openinference-vercel"
  );
  processor = new OpenInferenceBatchSpanProcessor({ exporter: new OTLPTraceExporter() });
  registerTelemetry(new OpenTelemetry({ enrichSpan: enrichSpanWithOpenInference }));
} else {
  const { OpenTelemetry } = await import("@ai-sdk/otel");
  processor = new BatchSpanProcessor(new OTLPTraceExporter());
  registerTelemetry(new OpenTelemetry());
}

export const provider = new NodeTracerProvider({ spanProcessors: [processor] });
provider.register();
