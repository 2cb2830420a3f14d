"""Erasing an end user."""

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel

from app.api.guard import current_actor, requires
from app.api.replies import no_content
from app.jobs import privacy
from app.services.projects.permissions import Permission

blueprint = APIBlueprint("end_users", __name__, abp_tags=[Tag(name="Privacy")])


class EndUserPath(BaseModel):
    user_id: str


@blueprint.delete("/end-users/<path:user_id>", responses={204: None})
@requires(Permission.ADMIN)
def erase_end_user(path: EndUserPath) -> Response:
    """Erase everyone with this user id, guests included, with their chats and votes.

    A golden example that a person approved keeps its question and answer, and is flagged.
    """
    privacy.erase(current_actor(), path.user_id)
    return no_content()
