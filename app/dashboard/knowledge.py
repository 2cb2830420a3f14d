"""The knowledge base's pages."""

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from wtforms import SelectChoice, SelectField, StringField
from wtforms.validators import InputRequired

from app.dashboard import fields
from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PAGE_SIZE, PageBlueprint, go, page_offset, validated
from app.database.transactions import writing
from app.lib.limits import MAX_DOCUMENT
from app.models.knowledge import DocumentKind
from app.retrieval.passages import passages_at
from app.services.knowledge import document_indexing, document_search, documents
from app.services.knowledge.documents import DocumentInput
from app.services.projects.permissions import Permission

blueprint = PageBlueprint("knowledge", "/knowledge")
menu_entry = MenuEntry("setup", 40, "Knowledge base", "knowledge.index", icon="book")

_RESULTS = 20


class DocumentForm(FlaskForm):  # type: ignore[misc]
    title = StringField("Title", [InputRequired()])
    kind = SelectField(
        "Kind", choices=[SelectChoice(kind, kind.capitalize()) for kind in DocumentKind]
    )
    application = StringField("Application", description="Optional: what an incident affected.")
    url = StringField("Address", description="Optional: where users can read it.")
    text = fields.text_area("Text", MAX_DOCUMENT, description="Markdown. Headings help the search.")


@blueprint.get("")
@needs(Permission.VIEW)
def index() -> str:
    project, kind = current_project(), fields.choice_in_address("kind", DocumentKind)
    search = request.args.get("search", "").strip()
    return render_template(
        "knowledge/index.html",
        search=search,
        found=document_search.search(project, search, _RESULTS, kind) if search else None,
        page=None if search else documents.page(project, kind, None, PAGE_SIZE, page_offset()),
        progress=document_indexing.progress(project),
    )


@blueprint.get("/progress")
@needs(Permission.VIEW)
def progress() -> str:
    so_far = document_indexing.progress(current_project())
    return render_template("knowledge/progress.html", progress=so_far)


@blueprint.get("/document")
@needs(Permission.VIEW)
def show() -> str:
    """The id is in the query, where any character is safe. `start` and `end` mark a passage."""
    document = documents.get(current_project(), request.args.get("id", ""))
    start, end = (max(0, request.args.get(name, 0, type=int)) for name in ("start", "end"))
    parts = [document.text]
    if start < end <= len(document.text):
        after = end + document.text.startswith("\n", end)
        places = [((), 0, start), ((), start, end), ((), after, len(document.text))]
        parts = [passage.text for passage in passages_at(document.text, places)]
    return render_template("knowledge/document.html", document=document, parts=parts)


@blueprint.route("/write", methods=["GET", "POST"])
@needs(Permission.WRITE_DOCUMENTS)
def write() -> ResponseReturnValue:
    document_id = request.args.get("id")
    if request.method == "GET":
        document = documents.get(current_project(), document_id) if document_id else None
        return render_template(
            "knowledge/write.html", form=DocumentForm(obj=document), document=document
        )
    values = {name: value for name, value in validated(DocumentForm).data.items() if value}
    given = DocumentInput.model_validate({"text": "", "id": document_id} | values)
    with writing(current_project()):
        saved, _ = documents.save(current_actor(), given)
    return go(url_for(".show", id=saved.external_id), "Saved")


@blueprint.post("/delete")
@needs(Permission.WRITE_DOCUMENTS)
def delete() -> ResponseReturnValue:
    with writing(current_project()):
        documents.delete(
            current_actor(), documents.get(current_project(), request.args.get("id", ""))
        )
    return go(url_for(".index"), "Deleted")
