"""Downloads, for the inbox's menu and the import and export page."""

from flask import Response, request, url_for

from app.dashboard.guard import current_actor, needs
from app.dashboard.inbox.address import InboxView
from app.dashboard.pages import PageBlueprint
from app.dashboard.presenting.filters import query_string
from app.services.projects.permissions import Permission
from app.transfer import exporting
from app.web.downloads import download

blueprint = PageBlueprint("downloads", "/transfer/export")
blueprint.add_app_template_global(lambda: exporting.FORMATS, "export_formats")


@blueprint.app_template_global()
def export_url(name: str, view: InboxView) -> str:
    """An export from the tab of auto-approved votes includes their auto examples."""
    asked = {"include_auto": "true"} if view.tab == "auto_approved" else {}
    return url_for("downloads.export", name=name) + query_string({**view.values, **asked})


@blueprint.get("/<name>")
@needs(Permission.VIEW)
def export(name: str) -> Response:
    """Takes the inbox's filters."""
    wanted, include_auto = InboxView.from_request().filter, "include_auto" in request.args
    return download(exporting.export(current_actor(), name, wanted, include_auto))
