"""The script of the drop-in widget, at an address that never changes."""

from flask import Response
from flask_openapi3.blueprint import APIBlueprint

from app.api.guard import public
from app.web.assets import asset_response

blueprint = APIBlueprint("widget", __name__, doc_ui=False)


@blueprint.get("/widget.js")
@public
def get_script() -> Response:
    response = asset_response("widget.js", "public, max-age=3600")
    # For pages that are cross-origin isolated.
    response.headers["Cross-Origin-Resource-Policy"] = "cross-origin"
    return response
