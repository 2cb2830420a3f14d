"""The team's notes on an answer, and the causes that a decision can be given."""

from datetime import datetime
from typing import Self

from flask import Response
from flask_openapi3.blueprint import APIBlueprint
from flask_openapi3.models.tag import Tag
from pydantic import BaseModel, Field

from app.api.contracts.feedback_admin import FeedbackPath, for_reviewers
from app.api.guard import current_actor, current_project, requires
from app.api.replies import Paged, Paging, no_content, reply
from app.database.transactions import writing
from app.lib.limits import Label, Reason
from app.models.review import TeamNote
from app.services.projects.permissions import Permission
from app.services.review import causes, team_notes
from app.services.votes import queries as vote_queries

blueprint = APIBlueprint(
    "notes_and_causes", __name__, url_prefix="/feedback/admin", abp_tags=[Tag(name="Review")]
)


class NotePath(FeedbackPath):
    note_id: str


class NewNote(BaseModel):
    text: Reason = Field(min_length=1)


class Note(BaseModel):
    id: str
    author: str | None
    text: str
    created_at: datetime

    @classmethod
    def of(cls, note: TeamNote) -> Self:
        return cls(
            id=note.public_id, author=note.author, text=note.text, created_at=note.created_at
        )


class NoteList(Paged):
    items: list[Note]


class Causes(BaseModel):
    causes: list[Label]


@blueprint.get("/<feedback_id>/notes", responses={200: NoteList})
@requires(Permission.VIEW)
def list_notes(path: FeedbackPath, query: Paging) -> Response:
    """List the team's notes on this vote's answer, oldest first."""
    notes = team_notes.of_vote(vote_queries.get(current_project(), path.feedback_id))
    items = [Note.of(note) for note in notes[query.offset :][: query.limit]]
    return reply(NoteList(items=items, total=len(notes), limit=query.limit, offset=query.offset))


@blueprint.post("/<feedback_id>/notes", responses={201: Note})
@for_reviewers
def add_note(path: FeedbackPath, body: NewNote) -> Response:
    """Add a note to this vote's answer. No voter sees it."""
    actor = current_actor()
    with writing(actor.project):
        note = team_notes.add(actor, vote_queries.get(actor.project, path.feedback_id), body.text)
    return reply(Note.of(note), 201)


@blueprint.delete("/<feedback_id>/notes/<note_id>", responses={204: None})
@for_reviewers
def delete_note(path: NotePath) -> Response:
    """Delete your own note or, with feedback.manage, anyone's."""
    actor = current_actor()
    with writing(actor.project):
        team_notes.delete(actor, vote_queries.get(actor.project, path.feedback_id), path.note_id)
    return no_content()


@blueprint.get("/causes", responses={200: Causes})
@requires(Permission.VIEW)
def list_causes() -> Response:
    """List the causes that a decision can be given."""
    return reply(Causes(causes=causes.of_project(current_project())))


@blueprint.put("/causes", responses={200: Causes})
@requires(Permission.MANAGE)
def replace_causes(body: Causes) -> Response:
    """Replace the list of causes. Earlier decisions keep theirs."""
    actor = current_actor()
    with writing(actor.project):
        causes.replace(actor, body.causes)
    return reply(Causes(causes=causes.of_project(actor.project)))
