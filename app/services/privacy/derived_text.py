"""The places that can quote a user without being theirs."""

from collections.abc import Collection
from datetime import datetime

import sqlalchemy as sa

from app.database import bulk
from app.models.base import Condition, db
from app.models.chats import Message
from app.models.feedback import Feedback
from app.models.golden import GoldenExample
from app.models.imports import Import, ImportState
from app.models.projects import Project
from app.models.review import Draft, TeamNote, UndoStep
from app.models.suggestions import Progress, Rewording, SourceEdit, Suggestion
from app.models.webhooks import Delivery, Event, Webhook
from app.services.golden import proposals


def forget_in_work_on(project: Project, message_ids: Collection[int]) -> None:
    """Suggestions read every reason on an answer, and drafts and notes may copy from them."""
    votes = sa.select(Feedback.id).where(Feedback.message_id.in_(message_ids))
    _blank_suggestions(Suggestion.feedback_id.in_(votes))
    db.session.execute(sa.delete(Draft).where(Draft.feedback_id.in_(votes)))
    db.session.execute(sa.delete(TeamNote).where(TeamNote.message_id.in_(message_ids)))
    _forget_proposals(project, GoldenExample.item_key.in_(message_ids))
    told = Delivery.message_id.in_(message_ids), Delivery.event == Event.REVIEW_ASSIGNED
    db.session.execute(sa.delete(Delivery).where(*told))
    noted = Feedback.message_id.in_(message_ids), Feedback.dismissal_note.is_not(None)
    db.session.execute(sa.update(Feedback).where(*noted).values(dismissal_note=None))
    forget_undo_steps(project, message_ids)
    # Any of them may have read these answers as earlier turns, and they are made again in seconds.
    db.session.execute(sa.delete(Rewording).filter_by(project_id=project.id))
    _forget_source_edits(project)


def forget_proposed_changes(project: Project, examples: Collection[GoldenExample]) -> None:
    """Each is a copy of its example, with whatever that holds of an erased user."""
    _forget_proposals(project, GoldenExample.replaces_id.in_([each.id for each in examples]))


def _forget_proposals(project: Project, which: Condition) -> None:
    found = db.session.scalars(sa.select(GoldenExample).where(which)).all()
    forget_in_deliveries(project, [proposal.public_id for proposal in found])
    proposals.drop(project, found)


def forget_in_later_turns(conversation_ids: Collection[int]) -> None:
    """A message's history repeats the turns before it, and so does a suggestion's prompt.

    A note on the whole chat may quote them too.
    """
    repeating = Message.conversation_id.in_(conversation_ids), Message.history.is_not(None)
    db.session.execute(sa.update(Message).where(*repeating).values(history=None))
    votes = sa.select(Feedback.id).where(Feedback.conversation_id.in_(conversation_ids))
    _blank_suggestions(Suggestion.feedback_id.in_(votes))
    db.session.execute(sa.delete(TeamNote).where(TeamNote.feedback_id.in_(votes)))


def forget_earlier_versions(project: Project, examples: Collection[GoldenExample]) -> None:
    """They were sent to webhooks, and shown to the model as sources."""
    public_ids = {example.public_id for example in examples}
    forget_in_deliveries(project, public_ids)
    _forget_source_edits(project)
    citing = sa.select(Suggestion.id, Suggestion.sources).where(
        Suggestion.project_id == project.id,
        sa.cast(Suggestion.sources, sa.Text).contains('"golden"'),
    )
    ids = [
        suggestion_id
        for suggestion_id, sources in db.session.execute(citing)
        if any(source["kind"] == "golden" and source["id"] in public_ids for source in sources)
    ]
    _blank_suggestions(Suggestion.id.in_(ids))


def _forget_source_edits(project: Project) -> None:
    """Any of them may quote a correction or a cited text, and each can be drafted again."""
    db.session.execute(sa.delete(SourceEdit).filter_by(project_id=project.id))


def _blank_suggestions(which: Condition) -> None:
    """The rows stay, so that the daily cap holds and none is prepared twice."""
    blank: dict[str, object] = {
        "text": "",
        "steps": [],
        "sources": [],
        "instruction": None,
        "error": None,
    }
    db.session.execute(
        sa.update(Suggestion).where(which).values(progress=Progress.CANCELLED, **blank)
    )


def forget_undo_steps(project: Project, message_ids: Collection[int]) -> None:
    """Drops the steps that keep a proposal's text, or a note on these answers or a lost vote."""
    query = sa.select(UndoStep.id, UndoStep.votes, UndoStep.examples)
    for step_id, changes, examples in bulk.fetch(query.filter_by(project_id=project.id)):
        if any("proposal" in entry for entry in examples):
            db.session.execute(sa.delete(UndoStep).filter_by(id=step_id))
        with_notes = (
            c for c in changes if c["before"]["dismissal_note"] or c["after"]["dismissal_note"]
        )
        noted = {vote_id for change in with_notes for vote_id in change["ids"]}
        if not noted:
            continue
        among = bulk.any_of(Feedback.id, noted)
        answers = db.session.scalars(sa.select(Feedback.message_id).where(among))
        if sum(message_id not in message_ids for message_id in answers) < len(noted):
            db.session.execute(sa.delete(UndoStep).filter_by(id=step_id))


def forget_in_deliveries(project: Project, public_ids: Collection[str]) -> None:
    ours = sa.exists().where(Webhook.id == Delivery.webhook_id, Webhook.project_id == project.id)
    db.session.execute(sa.delete(Delivery).where(Delivery.subject.in_(public_ids), ours))


def forget_in_deliveries_about(message_ids: Collection[int]) -> None:
    db.session.execute(sa.delete(Delivery).where(Delivery.message_id.in_(message_ids)))


def idle_uploads(project: Project, before: datetime) -> sa.Select[int]:
    at_rest = Import.state.in_((ImportState.PREVIEW, ImportState.DONE, ImportState.FAILED))
    return sa.select(Import.id).where(
        Import.project_id == project.id,
        Import.kind == "feedback",
        Import.created_at < before,
        at_rest,
    )


def forget_in_uploads(uploads: sa.Select[int]) -> None:
    """A file cannot be searched for one person, and a report may quote any cell of it."""
    db.session.execute(sa.delete(Import).where(Import.id.in_(uploads)))
