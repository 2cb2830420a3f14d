"""The four switches of the main contract."""

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, ConfigDict

from app.api.guard import current_actor, current_project, requires
from app.api.replies import reply
from app.database.transactions import writing
from app.services.projects import projects
from app.services.projects.permissions import Permission

blueprint = APIBlueprint("feedback_settings", __name__, abp_tags=[Tag(name="Review")])


class FeedbackSettings(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    auto_approve_positive: bool
    auto_approve_negative: bool
    require_reason_positive: bool
    require_reason_negative: bool


class SettingsChange(BaseModel):
    model_config = ConfigDict(strict=True)

    auto_approve_positive: bool | None = None
    auto_approve_negative: bool | None = None
    require_reason_positive: bool | None = None
    require_reason_negative: bool | None = None


@blueprint.get("/feedback/admin/settings", responses={200: FeedbackSettings})
@requires(Permission.MANAGE)
def get_settings() -> Response:
    """Read what is auto-approved, and which votes need a reason."""
    return reply(FeedbackSettings.model_validate(current_project()))


@blueprint.put("/feedback/admin/settings", responses={200: FeedbackSettings})
@requires(Permission.MANAGE)
def update_settings(body: SettingsChange) -> Response:
    """Change the switches that are given."""
    actor = current_actor()
    with writing(actor.project):
        projects.change_settings(actor, **body.model_dump(exclude_none=True))
    return reply(FeedbackSettings.model_validate(actor.project))
