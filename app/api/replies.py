"""What all JSON routes share in their schemas and replies."""

from flask import Response
from pydantic import BaseModel, Field

from app.lib.limits import MAX_OFFSET


class Paging(BaseModel):
    limit: int = Field(20, ge=1, le=100)
    offset: int = Field(0, ge=0, le=MAX_OFFSET)


class Paged(BaseModel):
    total: int
    limit: int
    offset: int


def reply(body: BaseModel | None, status: int = 200) -> Response:
    content = body.model_dump_json(by_alias=True) if body else "null"
    # Passed through as a list, it is sent in one piece and not as a stream.
    return Response(content, status, content_type="application/json", direct_passthrough=True)


def no_content() -> Response:
    response = Response(status=204)
    del response.headers["Content-Type"]
    return response
