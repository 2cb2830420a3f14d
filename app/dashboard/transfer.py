"""The import and export page, and an upload's way from its preview to its report."""

import math
import re

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue

from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PAGE_SIZE, PageBlueprint, go, page_offset
from app.database.transactions import writing
from app.errors import Invalid
from app.lib import text
from app.lib.limits import MAX_UPLOAD_BYTES
from app.models.imports import Import, ImportState
from app.services.knowledge import documents
from app.services.projects.permissions import Permission
from app.transfer import preview, uploads
from app.transfer.importing import IMPORTERS, run
from app.transfer.importing.documents import NamedFolder
from app.transfer.reading import DateOrder, ReadOptions

blueprint = PageBlueprint("transfer", "/transfer")
menu_entry = MenuEntry("setup", 60, "Import & export", "transfer.index", icon="transfer")
blueprint.add_app_template_filter(text.clean, "cleaned")

_LATEST = 8
_DATE_ORDERS: dict[str, DateOrder] = {"dmy": "dmy", "mdy": "mdy"}
_FIELDS = "|".join(field for importer in IMPORTERS.values() for field in importer.fields)
_CONTROLS = {
    rf"^(.+?) \((?:{_FIELDS})\)": r"\1",
    r"--no-header": "“No header row”",
    r"with --sheet": "under Sheet, in the preview",
    r"with --name": "in the preview",
    r"--column (\w+)=(?= )": r"setting \1 to “Leave out”",
    r"with --column \w+=HEADER": "under Columns",
    r"--column (\w+)=": r"The choice \1=",
    r"with --encoding": "under Encoding, in the preview",
    r"with --date-order dmy or --date-order mdy": "under Dates",
    r", as in --positive-from 4": " under “Positive from”",
}


@blueprint.app_template_filter()
def in_page_terms(message: str) -> str:
    """The readers name fields and the command's options, and the page has labels for them."""
    for option, control in _CONTROLS.items():
        message = re.sub(option, control, message)
    return text.clean(message)


@blueprint.get("")
@needs(Permission.VIEW)
def index() -> str:
    may_import = current_actor().can(Permission.MANAGE)
    latest = uploads.latest(current_project(), _LATEST) if may_import else ()
    return render_template("transfer/index.html", imports=latest)


def _receive(kind: str) -> ResponseReturnValue:
    sent = request.files.getlist("file") + request.files.getlist("folder")
    files = [(file.filename, file.stream) for file in sent if file.filename]
    received = uploads.receive(current_actor(), kind, files)
    return go(url_for(".show", import_id=received.public_id))


@blueprint.post("/uploads")
@needs(Permission.MANAGE, MAX_UPLOAD_BYTES)
def upload() -> ResponseReturnValue:
    if (kind := request.form.get("kind", "")) not in IMPORTERS:
        raise Invalid(f"kind: must be one of {', '.join(IMPORTERS)}")
    return _receive(kind)


@blueprint.post("/uploads/documents")
@needs(Permission.WRITE_DOCUMENTS, MAX_UPLOAD_BYTES)
def upload_documents() -> ResponseReturnValue:
    return _receive("documents")


def _options(found: Import) -> ReadOptions:
    """A column's control holds nothing to detect it, "-" to leave it out, or "=" and a header."""
    given = request.values
    fields = IMPORTERS[found.kind].fields
    positive_from = given.get("positive_from", type=float)
    if positive_from is not None and not math.isfinite(positive_from):
        raise Invalid("Positive from: must be a number")
    return ReadOptions(
        encoding=given.get("encoding", "").strip() or None,
        date_order=_DATE_ORDERS.get(given.get("date_order", "")),
        positive_from=positive_from,
        no_header="no_header" in given,
        sheet=given.get("sheet") or None,
        columns={name: chosen[1:] for name in fields if (chosen := given.get(f"column-{name}"))},
    )


def _folder(found: Import, name: str | None) -> NamedFolder | None:
    if found.kind != "documents":
        return None
    try:
        return NamedFolder.of(name, "remove_missing" in request.values)
    except Invalid as fault:
        raise Invalid(in_page_terms(str(fault))) from None


@blueprint.get("/imports/<import_id>")
@needs(Permission.MANAGE)
def show(import_id: str) -> str:
    found = uploads.get(current_actor(), import_id)
    if found.state is not ImportState.PREVIEW:
        skipped = uploads.skipped_rows(found, PAGE_SIZE, page_offset())
        warnings = found.warnings + run.about_superseded(found.superseded)
        return render_template(
            "transfer/report.html", upload=found, skipped=skipped, warnings=warnings
        )
    options, name = _options(found), request.args.get("name", uploads.suggested_folder_name(found))
    try:
        folder = _folder(found, name)
    except Invalid as fault:
        shown = preview.Preview(problem=str(fault))
    else:
        shown = preview.of(current_actor(), found, options, folder, "count" in request.args)
    return render_template(
        "transfer/preview.html",
        upload=found,
        options=options,
        fields=IMPORTERS[found.kind].fields,
        preview=shown,
        folder_name=name,
        folders=documents.folders(current_project()) if found.kind == "documents" else {},
    )


@blueprint.post("/imports/<import_id>/start")
@needs(Permission.MANAGE)
def start(import_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        found = uploads.get(current_actor(), import_id)
        folder = _folder(found, request.form.get("name"))
        uploads.start(found, _options(found), "auto_approve" in request.form, folder)
    return go(url_for(".show", import_id=import_id))


@blueprint.post("/imports/<import_id>/cancel")
@needs(Permission.MANAGE)
def cancel(import_id: str) -> ResponseReturnValue:
    with writing(current_project()):
        uploads.cancel(uploads.get(current_actor(), import_id))
    return go(url_for(".index"), "Cancelled")
