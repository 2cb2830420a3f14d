"""The stats pages about the sources that the bot cited, and the work of fixing them."""

from typing import Any

from flask import render_template, request
from flask.typing import ResponseReturnValue

from app.config import settings
from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.insights.stats_view import StatsView
from app.dashboard.pages import PAGE_SIZE, PageBlueprint, go, page_offset
from app.database.transactions import writing
from app.errors import Invalid, NotFound
from app.services.chats import citations
from app.services.projects.permissions import Permission
from app.services.sources import source_complaints, source_edits, source_fixes, sources
from app.services.sources.sources import Source
from app.services.staff import members
from app.services.stats import comparisons, impact
from app.services.suggestions import model_requests

blueprint = PageBlueprint("sources", "/stats/sources")

_LISTS = {"all": "All", "marked": "Needs fixing", "mine": "Assigned to me"}
_REASONS = 20


def _tag() -> int:
    if (tag := citations.tag_in_address(request.args.get("source"))) is None:
        raise NotFound("Source not found")
    return tag


def _source() -> Source:
    return sources.get(current_project(), _tag())


def _back(view: StatsView, message: str | None = None) -> ResponseReturnValue:
    return go(view.url("sources.show", source=_tag()), message)


def _edit(source: Source) -> dict[str, Any]:
    edit = source_edits.find(current_project(), source.tag)
    return {
        "source": source,
        "edit": edit,
        "overdue": edit and model_requests.is_overdue(edit),
        "outdated": edit and source_edits.is_outdated(edit, source),
    }


@blueprint.get("")
@needs(Permission.VIEW)
def index() -> str:
    project, shown = current_project(), request.args.get("show", "all")
    if shown not in _LISTS:
        raise Invalid(f"show: must be one of {', '.join(_LISTS)}")
    view = StatsView.from_request(project)
    assignee = current_actor().user if shown == "mine" else None
    among = None if shown == "all" else source_fixes.open_tags(project, assignee)
    page = sources.ranked(project, view.scope, PAGE_SIZE, page_offset(), among)
    return render_template(
        "stats/sources.html",
        view=view,
        lists=_LISTS,
        shown=shown,
        page=page,
        causes=source_complaints.causes(project, view.scope, [each.tag for each in page.items]),
        reasons=source_complaints.a_recent_reason(project, view.scope),
    )


@blueprint.get("/one")
@needs(Permission.VIEW)
def show() -> str:
    project = current_project()
    view = StatsView.from_request(project)
    source = sources.get(project, _tag(), view.scope)
    return render_template(
        "stats/source.html",
        view=view,
        causes=source_complaints.causes(project, view.scope, [source.tag])[source.tag],
        dislikes=source_complaints.with_reasons(project, view.scope, source.tag, _REASONS),
        corrections=source_complaints.corrections(project, source, source_edits.CORRECTIONS),
        change=impact.of_change(project, source, view.agent),
        reviewers=members.reviewers(project),
        has_model=settings().llm_model is not None,
        rules=comparisons,
        **_edit(source),
    )


@blueprint.post("/mark")
@needs(Permission.REVIEW)
def mark() -> ResponseReturnValue:
    project, chosen = current_project(), request.form.get("assignee")
    view = StatsView.from_request(project)
    with writing(project):
        assignee = members.get(project, chosen).user if chosen else None
        source_fixes.mark(current_actor(), _source(), assignee)
    return _back(view, f"Assigned to {assignee.email}" if assignee else "Marked as needing a fix")


@blueprint.post("/unmark")
@needs(Permission.REVIEW)
def unmark() -> ResponseReturnValue:
    view = StatsView.from_request(current_project())
    with writing(current_project()):
        source_fixes.unmark(current_actor(), _source())
    return _back(view, "The mark is taken back")


@blueprint.post("/fixed")
@needs(Permission.REVIEW)
def mark_fixed() -> ResponseReturnValue:
    view = StatsView.from_request(current_project())
    with writing(current_project()):
        if (source := _source()).needs_fixing:
            source_fixes.mark_fixed(current_actor(), source)
    return _back(view, "Marked as fixed")


@blueprint.post("/edit")
@needs(Permission.REVIEW)
def request_edit() -> ResponseReturnValue:
    view = StatsView.from_request(current_project())
    with writing(current_project()):
        source_edits.request(current_project(), _source())
    return _back(view)


@blueprint.get("/edit")
@needs(Permission.VIEW)
def show_edit() -> str:
    view = StatsView.from_request(current_project())
    return render_template("stats/source_edit.html", view=view, **_edit(_source()))


@blueprint.post("/edit/discard")
@needs(Permission.REVIEW)
def discard_edit() -> ResponseReturnValue:
    view = StatsView.from_request(current_project())
    with writing(current_project()):
        source_edits.discard(current_project(), _tag())
    return _back(view, "The draft is discarded")


@blueprint.post("/edit/save")
@needs(Permission.WRITE_DOCUMENTS)
def save_edit() -> ResponseReturnValue:
    view = StatsView.from_request(current_project())
    after = request.form.get("text", "").replace("\r\n", "\n")
    with writing(current_project()):
        source_edits.save_to_document(
            current_actor(), _source(), request.form.get("edit", ""), after
        )
    return _back(view, "Saved to the knowledge base")
