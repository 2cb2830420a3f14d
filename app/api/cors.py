"""Vote routes answer any origin, without credentials. Nothing else answers any."""

from flask import Response, current_app, request
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from app.api import guard

_REQUEST_HEADERS = (
    "Authorization, Content-Type, X-User-Id, X-Device-Id, X-Platform, X-Project, X-Inkeep-App-Id"
)
_LANGFUSE_HEADERS = (
    "Authorization, Content-Type, X-Langfuse-Public-Key, X-Langfuse-Sdk-Name, "
    "X-Langfuse-Sdk-Version, X-Langfuse-Sdk-Variant, X-Langfuse-Sdk-Integration"
)


def _endpoint() -> str | None:
    """The route at this address, also when it does not take the request's method."""
    error = request.routing_exception
    if not isinstance(error, MethodNotAllowed):
        return request.endpoint
    adapter = current_app.create_url_adapter(request)
    try:
        return adapter.match(method="OPTIONS")[0] if adapter else None
    except HTTPException:
        return None


def allow_vote_routes(response: Response) -> Response:
    rule = guard.rule_of(_endpoint())
    if rule is None or not (rule.voters or rule.visitors):
        return response
    response.headers.add("Access-Control-Allow-Origin", "*")
    response.headers.add("Access-Control-Expose-Headers", "Retry-After")
    if request.method == "OPTIONS":
        response.headers["Access-Control-Allow-Methods"] = "GET, POST, DELETE"
        response.headers["Access-Control-Allow-Headers"] = (
            _LANGFUSE_HEADERS if rule.visitors else _REQUEST_HEADERS
        )
        response.headers["Access-Control-Max-Age"] = "7200"
    return response
