"""Reads the bodies of other tools' protocols, which may be gzipped, protobuf or a JSON list."""

import zlib
from typing import Any

from flask import request
from werkzeug.exceptions import RequestEntityTooLarge, UnsupportedMediaType

from app.errors import Invalid
from app.web import incoming

_WINDOWS = {"gzip": zlib.MAX_WBITS | 16, "deflate": zlib.MAX_WBITS}


def read() -> bytes:
    """The route's limit holds for the unpacked body too."""
    raw, encoding = request.get_data(), (request.content_encoding or "identity").lower()
    if encoding == "identity":
        return raw
    if encoding not in _WINDOWS:
        raise UnsupportedMediaType
    limit, unpacker = request.max_content_length or 0, zlib.decompressobj(_WINDOWS[encoding])
    try:
        body = unpacker.decompress(raw, limit + 1)
    except zlib.error:
        raise Invalid(f"The body is not valid {encoding}") from None
    if len(body) > limit:
        raise RequestEntityTooLarge
    if not unpacker.eof or unpacker.unused_data:
        raise Invalid(f"The body is not one whole {encoding} stream")
    return body


def read_json() -> Any:
    """It is not cleaned, so that one bad event costs only itself. Decoders clean what they keep."""
    return incoming.parse_json(read(), request.max_content_length or 0)


def described(*content_types: str) -> dict[str, Any]:
    """For a route's `openapi_extensions`: the protocol's own documents define these bodies."""
    content: dict[str, Any] = {
        name: {"schema": {}} for name in content_types or ["application/json"]
    }
    return {"requestBody": {"content": content}}
