"""Cleans a request's text on entry, and holds its body to the limits."""

import json
import math
import re
from typing import IO, Any, cast

from flask import Flask
from htmx_flask import Htmx
from htmx_flask.requests import HtmxAwareRequest
from werkzeug.datastructures import ImmutableMultiDict
from werkzeug.exceptions import RequestEntityTooLarge
from werkzeug.routing import PathConverter
from werkzeug.utils import cached_property
from werkzeug.wsgi import LimitedStream

from app.errors import Invalid, TooLarge
from app.lib import text
from app.lib.limits import BYTES_PER_JSON_VALUE, MAX_JSON_DEPTH, MAX_REQUEST_BYTES

_JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


class _CleanValues(ImmutableMultiDict[str, str]):
    def __init__(self, pairs: Any = ()) -> None:
        # Uploads are kept in this class too.
        super().__init__([(key, text.clean_json(value)) for key, value in pairs or ()])


def _finite(number: str) -> float:
    value = float(number)
    if not math.isfinite(value):
        raise ValueError(f"{number} is not a finite number")
    return value


def _check_value_count(raw: bytes, limit: int) -> None:
    """A body of tiny values takes twenty times its size in memory once it is parsed."""

    def too_many(marks: bytes) -> bool:
        return len(marks) > limit and sum(map(marks.count, b",[{")) > limit

    if too_many(raw) and too_many(_JSON_STRING.sub(b"", raw, count=2 * limit)):
        raise TooLarge(f"The request holds more than the limit of {limit} JSON values")


def parse_json(raw: bytes, max_bytes: int) -> Any:
    """No body is an empty object."""
    try:
        _check_value_count(raw, max_bytes // BYTES_PER_JSON_VALUE)
        return json.loads(raw.strip() or b"{}", parse_float=_finite, parse_constant=_finite)
    except RecursionError:
        raise Invalid(f"JSON may be nested at most {MAX_JSON_DEPTH} levels deep") from None
    except ValueError as error:
        raise Invalid(f"The body is not valid JSON: {error}") from None


class _ChunkedBody(LimitedStream):
    def readinto(self, buffer: bytearray) -> int | None:  # type: ignore[override]
        count = super().readinto(buffer)
        if self.is_exhausted:
            raise RequestEntityTooLarge
        return count


class CleanRequest(HtmxAwareRequest):  # type: ignore[misc]
    parameter_storage_class = _CleanValues

    @cached_property
    def stream(self) -> IO[bytes]:
        """Raises for a body that was cut short, which Werkzeug's stream treats as complete."""
        source, length, limit = self.input_stream, self.content_length, self.max_content_length
        if length is None and "wsgi.input_terminated" in self.environ:
            return cast(IO[bytes], _ChunkedBody(source, limit + 1, is_max=True))
        if length and length > limit:
            raise RequestEntityTooLarge
        return cast(IO[bytes], LimitedStream(source, length or 0))

    def get_json(self, *_args: object, **_options: object) -> dict[str, Any]:
        """The body as an object, whatever its content type says. No body is an empty one."""
        body = parse_json(self.get_data(), self.max_content_length)
        if not isinstance(body, dict):
            raise Invalid("The body must be a JSON object")
        cleaned: dict[str, Any] = text.clean_json(body)
        return cleaned


class _OpaqueId(PathConverter):
    """Werkzeug's own `path` refuses a leading slash and a line break, and an id may have both."""

    regex = "(?s:.+?)"
    part_isolating = False


def _clean_path_values(_endpoint: str | None, values: dict[str, Any] | None) -> None:
    for name, value in (values or {}).items():
        if values and isinstance(value, str):
            values[name] = text.clean(value)


def init_app(app: Flask) -> None:
    Htmx(app)
    app.request_class = CleanRequest
    app.url_value_preprocessor(_clean_path_values)
    # Ids are opaque, and may hold slashes in any number.
    app.url_map.merge_slashes = False
    app.url_map.converters["path"] = _OpaqueId
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    app.config["MAX_FORM_MEMORY_SIZE"] = MAX_REQUEST_BYTES
