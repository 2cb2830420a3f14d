"""The parts of the library's page that load by themselves."""

from flask import render_template, request

from app.dashboard.guard import current_project, needs
from app.dashboard.pages import PageBlueprint
from app.lib import text
from app.retrieval import embedders
from app.retrieval.matching.confidence import RELATED_FLOOR
from app.services.golden import approved_questions, matching
from app.services.projects.permissions import Permission

blueprint = PageBlueprint("library_matching", "/library")
blueprint.add_app_template_global(embedders.readiness, "embedding_readiness")


@blueprint.get("/try")
@needs(Permission.VIEW)
def try_question() -> str:
    question = text.none_if_blank(request.args.get("question"))
    if question is None:
        return ""
    include_auto = "include_auto" in request.args
    nearest = matching.match(current_project(), question, min_score=0, include_auto=include_auto)
    matches = [each for each in nearest if each.score >= RELATED_FLOOR]
    return render_template(
        "library/tried.html", matches=matches, nearest=nearest, prompt=matching.prompt(matches)
    )


@blueprint.get("/indexing")
@needs(Permission.VIEW)
def progress() -> str:
    indexing = approved_questions.progress(current_project())
    return render_template("library/progress.html", indexing=indexing)
