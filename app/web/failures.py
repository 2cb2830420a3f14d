"""What any exception means to a caller: a status, and words that are safe to show."""

from dataclasses import dataclass, field

from flask import request
from flask_wtf.csrf import CSRFError
from pydantic import ValidationError
from werkzeug import exceptions as http

from app import errors
from app.database.outages import is_disk_full, outage_cause
from app.lib import limits
from app.web.request_log import log_failure

_STATUSES: dict[type, int] = {
    errors.Invalid: 400,
    errors.NotAuthenticated: 401,
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.Conflict: 409,
    errors.TooLarge: 413,
    errors.Busy: 429,
    errors.Unavailable: 503,
}


@dataclass(frozen=True)
class Failure:
    status: int
    message: str
    headers: dict[str, str] = field(default_factory=dict)


def from_exception(error: Exception) -> Failure:
    if isinstance(error, errors.GoldloopError):
        status = next((_STATUSES[kind] for kind in type(error).mro() if kind in _STATUSES), 400)
        return Failure(status, str(error), _headers(error))
    if isinstance(error, ValidationError):
        return Failure(400, limits.describe(error))
    if isinstance(error, http.HTTPException):
        return _from_http(error)
    log_failure(error)
    if is_disk_full(error):
        return Failure(503, "The server's disk is full. Try again shortly", {"Retry-After": "5"})
    if outage_cause(error):
        return Failure(503, "The database is unavailable. Try again shortly", {"Retry-After": "5"})
    return Failure(500, "Internal server error")


def _headers(error: errors.GoldloopError) -> dict[str, str]:
    if isinstance(error, errors.Busy):
        return {"Retry-After": str(error.retry_after)}
    if isinstance(error, errors.UnfitToken):
        challenge = f'Bearer error="invalid_token", error_description="{error.cause}"'
        return {"WWW-Authenticate": challenge}
    return {}


def _from_http(error: http.HTTPException) -> Failure:
    if isinstance(error, http.RequestEntityTooLarge):
        limit = request.max_content_length or 0
        size = f"{limit // limits.MEGABYTE} MB" if limit >= limits.MEGABYTE else f"{limit} bytes"
        return Failure(413, f"The request is larger than the limit of {size}")
    if isinstance(error, CSRFError):
        return Failure(400, "The page's CSRF token is missing or out of date. Reload and try again")
    if isinstance(error, http.MethodNotAllowed):
        return Failure(405, "Method not allowed", {"Allow": ", ".join(error.valid_methods or ())})
    return Failure(error.code or 500, error.name.capitalize())
