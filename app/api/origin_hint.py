"""Tells a browser when its anonymous vote was refused because its site is not allowed.

The contracts fix that refusal as a 404, which the widget would take for a message still to come.
"""

from flask import Response, g, request
from flask_openapi3.blueprint import APIBlueprint

from app.services.chats.end_users import Proof

blueprint = APIBlueprint("origin_hint", __name__, doc_ui=False)

_HEADER = "X-Origin-Not-Allowed"


@blueprint.after_app_request
def mark_unlisted_origin(response: Response) -> Response:
    voter = g.get("voter")
    if response.status_code == 404 and request.origin and voter and voter.proof is Proof.HEADERS:
        response.headers[_HEADER] = "true"
        response.headers.add("Access-Control-Expose-Headers", _HEADER)
    return response
