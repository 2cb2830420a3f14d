"""Taking the data away."""

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field

from app.api.contracts.feedback_schemas import FeedbackQuery
from app.api.guard import current_actor, requires
from app.services.projects.permissions import Permission
from app.transfer import exporting
from app.web.downloads import download

blueprint = APIBlueprint("exports", __name__, abp_tags=[Tag(name="Exports")])

_FILE = {
    "description": "The file.",
    "content": {known.media_type: {} for known in exporting.FORMATS.values()},
}


class ExportPath(BaseModel):
    format: str = Field(json_schema_extra={"enum": list(exporting.FORMATS)})


class ExportQuery(FeedbackQuery):
    include_auto: bool = Field(False, description="Add auto-approved examples to a dataset.")


@blueprint.get("/exports/<format>", responses={200: _FILE})
@requires(Permission.VIEW)
def export(path: ExportPath, query: ExportQuery) -> Response:
    """Stream votes or golden examples. Filters choose votes, and the examples they point to."""
    return download(
        exporting.export(current_actor(), path.format, query.filter(), query.include_auto)
    )
