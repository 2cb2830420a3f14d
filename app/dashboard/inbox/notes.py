"""The team's notes on the open item, and what its templates need to offer causes."""

from flask import render_template
from flask_wtf import FlaskForm

from app.dashboard import fields
from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.pages import PageBlueprint, validated
from app.database.transactions import writing
from app.lib.limits import MAX_REASON
from app.services.projects.permissions import Permission
from app.services.review import causes, team_notes
from app.services.votes import queries as vote_queries

blueprint = PageBlueprint("notes", "/inbox/<feedback_id>/notes")
blueprint.add_app_template_global(team_notes.of_vote, "notes_on")
blueprint.add_app_template_global(team_notes.may_delete, "may_delete_note")
blueprint.add_app_template_global(causes.of_project, "causes_of")


class NoteForm(FlaskForm):  # type: ignore[misc]
    text = fields.text_area("Note", MAX_REASON)


@blueprint.post("")
@needs(Permission.REVIEW)
def add(feedback_id: str) -> str:
    form = validated(NoteForm)
    with writing(current_project()):
        vote = vote_queries.get(current_project(), feedback_id)
        team_notes.add(current_actor(), vote, form.text.data or "")
    return render_template("inbox/notes_update.html", vote=vote)


@blueprint.post("/<note_id>/delete")
@needs(Permission.REVIEW)
def delete(feedback_id: str, note_id: str) -> str:
    with writing(current_project()):
        vote = vote_queries.get(current_project(), feedback_id)
        team_notes.delete(current_actor(), vote, note_id)
    return render_template("inbox/notes_update.html", vote=vote)
