"""Static files under an address that changes with their content, so they cache for good."""

import gzip
import hashlib
import mimetypes
from functools import cache

from flask import Flask, Response, request, url_for
from werkzeug.exceptions import NotFound

from app.config import asset_folder

_COMPRESSIBLE = ("text/", "image/svg+xml")
_SMALLEST_WORTH_COMPRESSING = 1024


@cache
def _files() -> dict[str, bytes]:
    folder = asset_folder("static")
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@cache
def _version() -> str:
    """All files share a version, because JavaScript modules import each other by relative path."""
    return hashlib.sha256(b"".join(_files().values())).hexdigest()[:10]


def asset_url(name: str) -> str:
    return url_for("static", version=_version(), name=name)


def asset_response(name: str, cache_control: str) -> Response:
    if name not in _files():
        raise NotFound
    # Some Windows registries call JavaScript plain text, which browsers refuse as a module.
    mimetype = "text/javascript" if name.endswith(".js") else mimetypes.guess_type(name)[0]
    headers = {"Cache-Control": cache_control}
    return compressed(Response(_files()[name], mimetype=mimetype or "text/plain", headers=headers))


def _serve(version: str, name: str) -> Response:
    current = version == _version()
    return asset_response(name, "public, max-age=31536000, immutable" if current else "no-cache")


def compressed(response: Response) -> Response:
    if response.is_streamed or not (response.mimetype or "").startswith(_COMPRESSIBLE):
        return response
    response.vary.add("Accept-Encoding")
    body = response.get_data()
    if request.accept_encodings["gzip"] and len(body) >= _SMALLEST_WORTH_COMPRESSING:
        response.set_data(gzip.compress(body, compresslevel=4))
        response.content_encoding = "gzip"
    return response


def init_app(app: Flask) -> None:
    app.add_url_rule("/static/<version>/<path:name>", "static", _serve)
    app.add_template_global(asset_url)
