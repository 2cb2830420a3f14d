"""A stand-in for Langfuse on loopback. It serves one prompt, and keeps the spans and scores."""

import gzip
from contextlib import contextmanager

from flask import Flask, Response, abort, request
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from tests.support.browsers import serving

PUBLIC_KEY, SECRET_KEY = "pk-lf-test", "sk-lf-test"


class LangfuseServer:
    def __init__(self):
        self.url, self.spans, self.scores = None, [], []

    @property
    def environment(self):
        return {
            "LANGFUSE_BASE_URL": self.url,
            "LANGFUSE_HOST": self.url,
            "LANGFUSE_PUBLIC_KEY": PUBLIC_KEY,
            "LANGFUSE_SECRET_KEY": SECRET_KEY,
        }


@contextmanager
def langfuse_server():
    app, server = Flask(__name__), LangfuseServer()

    @app.before_request
    def check_the_keys():
        given = request.authorization
        if not given or (given.username, given.password) != (PUBLIC_KEY, SECRET_KEY):
            abort(401)

    @app.get("/api/public/v2/prompts/<name>")
    def prompt(name):
        text = {"type": "text", "prompt": "Be brief. {{question}}"}
        return text | {"name": name, "version": 1, "config": {}, "labels": [], "tags": []}

    @app.post("/api/public/otel/v1/traces")
    def traces():
        body = gzip.decompress(request.data) if request.content_encoding else request.data
        for resource in ExportTraceServiceRequest.FromString(body).resource_spans:
            for scope in resource.scope_spans:
                server.spans.extend(scope.spans)
        return Response(content_type="application/x-protobuf")

    @app.post("/api/public/scores")
    def scores():
        server.scores.extend(request.json if isinstance(request.json, list) else [request.json])
        return {"message": "Accepted"}, 202

    @app.post("/api/public/ingestion")
    def events():
        server.scores.extend(event["body"] for event in request.json["batch"])
        return {"successes": [], "errors": []}, 207

    with serving(app) as server.url:
        yield server
