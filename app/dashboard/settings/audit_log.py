"""The audit log, which shows who changed what."""

from flask import render_template, request

from app.dashboard.guard import current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PAGE_SIZE, PageBlueprint
from app.services.projects import audit
from app.services.projects.permissions import Permission

blueprint = PageBlueprint("audit_log", "/settings/audit-log")
menu_entry = MenuEntry("settings", 85, "Audit log", "audit_log.index")

_LARGEST_ID = 2**63 - 1


@blueprint.get("")
@needs(Permission.ADMIN)
def index() -> str:
    before = min(max(request.args.get("before", 0, type=int), 0), _LARGEST_ID)
    events = audit.latest(current_project(), PAGE_SIZE + 1, before)
    return render_template(
        "settings/audit_log.html", events=events[:PAGE_SIZE], more=len(events) > PAGE_SIZE
    )
