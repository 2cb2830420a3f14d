"""Failures in the shape that each contract promises."""

from http import HTTPStatus
from typing import Any

from flask import Response, jsonify, request
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.schema import Schema
from pydantic import BaseModel, Field

from app.api.replies import reply
from app.web.failures import Failure
from app.web.request_log import request_id

CONTRACT_PATHS = ("/api/v1/", "/manage/", "/run/")
_PROBLEM_JSON = "application/problem+json"
_UNEXPECTED = {"feedback_submit.submit_feedback": "Failed to submit feedback"}
# Python's own phrases for these differ between its versions.
_TITLES = {413: "Payload Too Large", 422: "Unprocessable Entity"}


class Detail(BaseModel):
    detail: str


class ShortError(BaseModel):
    error: str


class ProblemCause(BaseModel):
    code: str
    message: str


class Problem(BaseModel):
    code: str
    title: str
    status: int
    detail: str
    instance: str
    request_id: str = Field(serialization_alias="requestId")
    error: ProblemCause


def respond(failure: Failure) -> Response:
    # By address, because a request that matches no route has no blueprint.
    if request.path.startswith(("/manage/", "/run/")):
        response = _problem(failure)
    elif request.path.startswith("/api/v1/"):
        message = "internal" if failure.status == 500 else failure.message
        response = reply(ShortError(error=message), failure.status)
    elif request.path.startswith(("/api/public/", "/v1/", "/dify/")):
        response = _for_other_tools(failure)
    else:
        response = _detail(failure)
    response.headers.update(failure.headers)
    if response.status_code == 401:
        response.headers.setdefault("WWW-Authenticate", "Bearer")
    return response


def _detail(failure: Failure) -> Response:
    message = failure.message
    if failure.status == 500:
        message = _UNEXPECTED.get(request.endpoint or "", message)
    return reply(Detail(detail=message), failure.status)


def _for_other_tools(failure: Failure) -> Response:
    """Each has `detail` too, beside the field that its own protocol reads."""
    if request.path.startswith("/dify/"):
        # Dify takes an address as working unless it gets a 403.
        status = 403 if failure.status == 401 else failure.status
        code = 1002 if status == 403 else status
        response = jsonify(detail=failure.message, error_code=code, error_msg=failure.message)
    elif request.mimetype == "application/x-protobuf":
        from app.ingest import otlp

        status = failure.status
        response = Response(otlp.protobuf_status(failure.message), content_type=request.mimetype)
    else:
        status, response = failure.status, jsonify(detail=failure.message, message=failure.message)
    response.status_code = status
    return response


def _problem(failure: Failure) -> Response:
    # The tenants contract has no 409.
    status = 422 if failure.status == 409 else failure.status
    title = _TITLES.get(status) or HTTPStatus(status).phrase
    code = title.lower().replace(" ", "_")
    problem = Problem(
        code=code,
        title=title,
        status=status,
        detail=failure.message,
        instance=request.script_root + request.path,
        request_id=request_id(),
        error=ProblemCause(code=code, message=failure.message),
    )
    response = reply(problem, status)
    response.content_type = _PROBLEM_JSON
    return response


def short_errors(*statuses: int) -> dict[Any, Any]:
    """For a route's `responses`: `{"error"}` under these statuses, and those of every route."""
    return dict.fromkeys((400, 401, 500, *statuses), ShortError)


def problems(blueprint: APIBlueprint, *statuses: int) -> dict[Any, Any]:
    """The same for problem+json. The library files a model under application/json only."""
    reference = "#/components/schemas/{model}"
    for model in (Problem, ProblemCause):
        schema = model.model_json_schema(ref_template=reference, mode="serialization")
        schema.pop("$defs", None)
        blueprint.components_schemas[model.__name__] = Schema(**schema)
    content = {_PROBLEM_JSON: {"schema": {"$ref": reference.format(model=Problem.__name__)}}}
    return {status: {"content": content} for status in (400, 401, 403, 500, *statuses)}
