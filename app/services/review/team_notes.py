"""The team's notes on an answer, which all its votes share and no voter sees."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime

import sqlalchemy as sa
from pydantic import BaseModel

from app.database import bulk
from app.errors import Forbidden, Invalid, NotFound
from app.lib.limits import MAX_REASON, FilledText, Label
from app.lib.times import Moment
from app.models.base import db, utc_now
from app.models.feedback import Feedback
from app.models.projects import Project
from app.models.review import TeamNote
from app.services.projects.permissions import Actor, Permission
from app.services.review.vote_rows import VoteRow

MAX_NOTES = 100

# The notes that belong to a row of `Feedback`.
ON_THE_VOTE = (TeamNote.message_id == Feedback.message_id) | (TeamNote.feedback_id == Feedback.id)
_OF_VOTES = (
    sa.select(Feedback.id, TeamNote)
    .join(TeamNote, ON_THE_VOTE)
    .where(bulk.any_of(Feedback.id, "ids"))
    .order_by(TeamNote.created_at, TeamNote.id)
)


class NoteRecord(BaseModel):
    """A note as a file holds it."""

    text: FilledText
    author: Label | None = None
    created_at: Moment | None = None


def _subject(vote: Feedback | VoteRow) -> dict[str, int | None]:
    """A vote on a whole chat has no answer, so it holds its notes itself."""
    return {"message_id": vote.message_id, "feedback_id": None if vote.message_id else vote.id}


def of_votes(vote_ids: Collection[int]) -> dict[int, list[TeamNote]]:
    """Each vote's notes, oldest first."""
    found = defaultdict(list)
    for vote_id, note in db.session.execute(_OF_VOTES, {"ids": list(vote_ids)}):
        found[vote_id].append(note)
    return found


def of_vote(vote: Feedback) -> list[TeamNote]:
    return of_votes([vote.id])[vote.id]


def add(actor: Actor, vote: Feedback, text: str) -> TeamNote:
    if not text.strip():
        raise Invalid("Write the note first")
    if len(text) > MAX_REASON:
        raise Invalid(f"A note may have at most {MAX_REASON} characters")
    if len(of_vote(vote)) >= MAX_NOTES:
        raise Invalid(f"An answer may have at most {MAX_NOTES} notes. Delete one first")
    note = TeamNote(project_id=vote.project_id, author=actor.name, text=text, **_subject(vote))
    db.session.add(note)
    db.session.flush()
    return note


def may_delete(actor: Actor, note: TeamNote) -> bool:
    is_own = note.author == actor.name and actor.can(Permission.REVIEW)
    return is_own or actor.can(Permission.MANAGE)


def delete(actor: Actor, vote: Feedback, public_id: str) -> None:
    note = next((each for each in of_vote(vote) if each.public_id == public_id), None)
    if note is None:
        raise NotFound("Note not found")
    if not may_delete(actor, note):
        raise Forbidden("Only its author, or someone with feedback.manage, may delete a note")
    db.session.delete(note)


def restore(project: Project, noted: Sequence[tuple[VoteRow, Iterable[NoteRecord]]]) -> None:
    """Stores imported notes once, although a file repeats them with each vote on their answer."""
    stored, now = of_votes([vote.id for vote, _ in noted]) if noted else {}, utc_now()
    known: dict[int, set[tuple[str | None, str, datetime | None]]] = {}
    rows = []
    for vote, records in noted:
        earlier = stored.get(vote.id, [])
        seen = known.setdefault(
            vote.message_id or -vote.id,
            {(note.author, note.text, at) for note in earlier for at in (note.created_at, None)},
        )
        for record in records:
            if (key := (record.author, record.text, record.created_at)) not in seen:
                seen.add(key)
                values = record.model_dump() | {"created_at": record.created_at or now}
                rows.append(values | _subject(vote) | {"project_id": project.id})
    bulk.insert(TeamNote, rows)


def noted_votes(project_id: int) -> sa.CompoundSelect[int]:
    ours = TeamNote.project_id == project_id
    answers = sa.select(TeamNote.message_id).where(ours)
    chats = sa.select(TeamNote.feedback_id).where(ours)
    votes = sa.select(Feedback.id)
    return sa.union_all(
        votes.where(Feedback.message_id.in_(answers)), votes.where(Feedback.id.in_(chats))
    )
