"""The OpenAPI document: each route's own schemas, and all that its access rule implies."""

import copy
import re
from importlib.metadata import version
from typing import Any

from flask_openapi3.openapi import OpenAPI

from app.api import guard

Json = dict[str, Any]

_INTRODUCTION = """Record a chatbot's answers, collect votes on them, and turn those into golden \
examples.

To try a route, press **Authorize** and paste an API key. Authentication is checked first, and \
another project's id is a 404. The routes for voters answer CORS for any origin."""
# These tags come first, in the order in which a new user needs them.
_FIRST_TAGS = ("Messages", "Voting", "Review", "Golden examples", "Knowledge base")


def _header_scheme(name: str, description: str) -> Json:
    return {"type": "apiKey", "in": "header", "name": name, "description": description}


_SCHEMES = {
    "apiKey": {
        "type": "http",
        "scheme": "bearer",
        "description": "A backend's key, for one project.",
    },
    "userToken": {
        "type": "http",
        "scheme": "bearer",
        "bearerFormat": "JWT",
        "description": "An end user's token, such as the `user_token` of `POST /messages`.",
    },
    "langfuseKeys": {
        "type": "http",
        "scheme": "basic",
        "description": "The public key is `TENANT/PROJECT`, and the secret key is an API key.",
    },
    "userId": _header_scheme("x-user-id", "A guest, or the user whom an API key votes for."),
    "deviceId": _header_scheme("x-device-id", "The guest's device."),
}
_VOTERS: list[Json] = [
    {"userToken": []},
    {"apiKey": [], "userId": []},
    {"userId": [], "deviceId": []},
    {"staffCookie": []},
]
_ACTORS: list[Json] = [{"apiKey": []}, {"staffCookie": []}]
_PROJECT_HEADER = {
    "name": "x-project",
    "in": "header",
    "description": "`TENANT/PROJECT`, for guests and staff. A key or a token names its own.",
    "schema": {"type": "string"},
}

_ERROR = {
    "type": "object",
    "properties": {"detail": {"type": "string", "description": "The cause, in words."}},
    "required": ["detail"],
}
_DETAIL = {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}
_FAILURES = {
    "400": "The input, or the change that it asks for, breaks a rule.",
    "401": "The credential is missing, wrong or expired.",
    "403": "The credential does not allow this.",
    "404": "No such thing in this project.",
    "409": "The input clashes with what is stored.",
    "413": "The request is too large.",
    "429": "A rate or concurrency limit was reached.",
    "500": "An unexpected failure.",
    "503": "The database, or a model that the route needs, is unavailable.",
}
_RETRY_AFTER = {"Retry-After": {"description": "In seconds.", "schema": {"type": "integer"}}}


def document(app: OpenAPI, server_url: str) -> Json:
    declared = copy.deepcopy(app.api_doc)
    for route in app.url_map.iter_rules():
        path = re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", route.rule)
        for method, operation in declared["paths"].get(path, {}).items():
            rule = guard.rule_of(route.endpoint)
            if rule and method.upper() in (route.methods or ()):
                operation["operationId"] = route.endpoint.rpartition(".")[2]
                _add_access(operation, rule, path)
                _add_failures(operation, rule, path)

    schemas = declared["components"]["schemas"] | {"Error": _ERROR}
    del schemas["ValidationErrorModel"]
    cookie = {"type": "apiKey", "in": "cookie", "name": app.config["SESSION_COOKIE_NAME"]}
    return declared | {
        "info": {"title": "Goldloop", "version": version("goldloop"), "description": _INTRODUCTION},
        "servers": [{"url": server_url}],
        "tags": sorted(declared["tags"], key=_place_of_tag),
        "components": {"schemas": schemas, "securitySchemes": _SCHEMES | {"staffCookie": cookie}},
    }


def _place_of_tag(tag: Json) -> int:
    return _FIRST_TAGS.index(tag["name"]) if tag["name"] in _FIRST_TAGS else len(_FIRST_TAGS)


def _add_access(operation: Json, rule: guard.Rule, path: str) -> None:
    if rule.voters:
        operation["security"] = _VOTERS
        needs = "For voters. An API key needs `messages.write`, and `x-user-id` to name the voter."
    elif rule.any_of:
        operation["security"] = [{"langfuseKeys": []}, *_ACTORS] if rule.basic else _ACTORS
        needs = f"Needs {' or '.join(f'`{permission}`' for permission in rule.any_of)}."
    else:
        operation["security"] = []
        return
    operation["description"] = f"{operation.get('description', '')}\n\n{needs}".strip()
    if "{projectId}" not in path:
        operation.setdefault("parameters", []).append(_PROJECT_HEADER)


def _add_failures(operation: Json, rule: guard.Rule, path: str) -> None:
    """A route that declares a 401 has its contract's error shape, and lists its own refusals."""
    responses = operation["responses"]
    # The library describes a reply of its own to invalid input, which no route gives.
    if "ValidationErrorModel" in str(responses.get("422")):
        del responses["422"]
    statuses = {"500", "503"}
    if rule.voters or rule.any_of:
        statuses |= {"400", "401", "403", "429"}
    if "{" in path:
        statuses |= {"404"}
    if "requestBody" in operation:
        statuses |= {"413"} if "401" in responses else {"404", "409", "413"}
    content = responses.get("401", {}).get("content", _DETAIL)
    for status in statuses:
        failure = responses.setdefault(status, {"content": content})
        failure["description"] = _FAILURES[status]
        if status == "429":
            failure["headers"] = _RETRY_AFTER
    operation["responses"] = dict(sorted(responses.items()))
