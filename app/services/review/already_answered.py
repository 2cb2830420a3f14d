"""Finds the votes whose question has got an approved answer since, so that they can be closed.

Matching every rated question takes minutes, so the worker keeps the results in `answer_matches`.
After a change to the library it matches again only the questions that are near that change.
Those results only list votes: closing one goes by the library as it is.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa
from sqlalchemy.orm import selectinload, undefer_group

from app.database import bulk
from app.lib import process_cache
from app.models.base import db, unindexed
from app.models.chats import Message
from app.models.feedback import Feedback, Status
from app.models.golden import IS_SERVED, Approval, GoldenExample, State
from app.models.projects import Project
from app.models.review import AnswerMatch
from app.retrieval import embedders
from app.retrieval.matching import neighbours
from app.services.golden import recorded_questions
from app.services.review import answer_examples, served_answers
from app.services.review.served_answers import Near

# A question whose words are less like a phrasing's than this is hardly ever its strong match.
_NEAR = 0.55
_MOST_PHRASINGS_COMPARED = 2000
_ROWS_PER_READ = 20_000
_NEW_PER_STEP = 2000
_MATCHED_PER_STEP = 50
# PostgreSQL commits votes out of their ids' order, so the latest are looked at again.
_VOTES_SEEN_AGAIN = 1000
# Urgencies. A question that is near a changed example has its likeness as one.
_NEW, _NEW_AND_PENDING, _CHANGED = 0.0, 0.1, 1.0

# Written so, the status sends no planner to its own index.
_NOT_PENDING = [status for status in Status if status is not Status.PENDING]
_DUE = AnswerMatch.urgency.is_not(None)


@dataclass
class _Progress:
    """The latest vote that this process has seen. After a start it goes through them all."""

    vote_id: int = 0


def answers(project_id: int, example_id: str | None = None) -> sa.Select[int]:
    """The ids of the answers that a served example has put right, or that this one has."""
    query = (
        sa.select(AnswerMatch.message_id)
        .join(GoldenExample, GoldenExample.id == AnswerMatch.example_id)
        .where(AnswerMatch.project_id == project_id, AnswerMatch.example_id.is_not(None))
        .where(AnswerMatch.is_fixed, IS_SERVED)
    )
    return query.where(GoldenExample.public_id == example_id) if example_id else query


def examples_of(near: Mapping[int, Near]) -> dict[int, GoldenExample]:
    """The example that has put each of these answers right, if one has. It takes fresh matches."""
    given = {message_id: each.example_id for message_id, each in near.items() if each.is_given}
    own = answer_examples.of_answers(given)
    messages = sa.select(Message).where(bulk.any_of(Message.id, given))
    found = {}
    for message in db.session.scalars(messages.options(undefer_group("context"))):
        example = own.get(message.id)
        if not (example and example.is_served):
            example = db.session.get(GoldenExample, given[message.id])
        if example and example.is_served and not served_answers.gave(message, example):
            found[message.id] = example
    return found


def is_behind(project: Project) -> bool:
    due = sa.exists().where(AnswerMatch.project_id == project.id, _DUE)
    return project.matched_version < project.library_version or bool(
        db.session.scalar(due.select())
    )


def note_changed_text(message_ids: Collection[int]) -> None:
    """For answers that get, change or lose their text."""
    theirs = sa.update(AnswerMatch).where(bulk.any_of(AnswerMatch.message_id, message_ids))
    db.session.execute(theirs.values(example_id=None, words=None, urgency=_CHANGED))


def newly_rated(project: Project) -> Sequence[int]:
    """Some of the answers that have a vote and no row yet."""
    progress = process_cache.entry(_Progress, project.id)
    latest = db.session.scalar(sa.select(sa.func.max(Feedback.id))) or 0
    query = sa.select(Feedback.id, Feedback.message_id).where(
        Feedback.id > progress.vote_id,
        unindexed(Feedback.project_id) == project.id,
        Feedback.message_id.is_not(None),
        ~sa.exists().where(AnswerMatch.message_id == Feedback.message_id),
    )
    votes = bulk.fetch(query.order_by(Feedback.id).limit(_NEW_PER_STEP))
    reached = votes[0].id - 1 if votes else latest
    progress.vote_id = max(0, min(reached, latest - _VOTES_SEEN_AGAIN))
    return list({vote.message_id for vote in votes})


def add(project: Project, message_ids: Collection[int]) -> None:
    has_a_row = sa.exists().where(AnswerMatch.message_id == Message.id)
    is_pending = sa.exists().where(
        Feedback.message_id == Message.id, Feedback.status.not_in(_NOT_PENDING)
    )
    urgency = sa.case((is_pending, _NEW_AND_PENDING), else_=_NEW)
    new = sa.select(Message.id, Message.project_id, sa.false(), urgency).where(
        bulk.any_of(Message.id, message_ids),
        unindexed(Message.project_id) == project.id,
        ~has_a_row,
    )
    columns = ["message_id", "project_id", "is_fixed", "urgency"]
    db.session.execute(sa.insert(AnswerMatch).from_select(columns, new))


def touched_by_changes(project: Project) -> dict[int, float]:
    """The answers whose match may differ since `matched_version`, each with its urgency."""
    changed = db.session.scalars(
        sa.select(GoldenExample)
        .filter_by(project_id=project.id)
        .where(GoldenExample.library_version > project.matched_version)
        .where(GoldenExample.approval == Approval.HUMAN, GoldenExample.state != State.DRAFT)
        .options(selectinload(GoldenExample.phrasings))
        .limit(_MOST_PHRASINGS_COMPARED + 1)
    ).all()
    phrasings = [each.question for each in changed]
    phrasings += [phrasing.text for each in changed for phrasing in each.phrasings]
    ours = sa.select(AnswerMatch.message_id).filter_by(project_id=project.id)
    if len(phrasings) > _MOST_PHRASINGS_COMPARED:
        return dict.fromkeys(db.session.scalars(ours), _NEW)

    touched = {}
    if phrasings:
        vectors = neighbours.word_vectors_of(phrasings)
        stored = ours.add_columns(AnswerMatch.words).where(AnswerMatch.words.is_not(None))
        stored, after = stored.order_by(AnswerMatch.message_id).limit(_ROWS_PER_READ), 0
        while rows := bulk.fetch(stored.where(AnswerMatch.message_id > after)):
            after = rows[-1].message_id
            likeness = (embedders.table_from([row.words for row in rows]) @ vectors.T).max(axis=1)
            for at in np.flatnonzero(likeness >= _NEAR).tolist():
                touched[rows[at].message_id] = float(likeness[at])
    as_it_was = sa.exists().where(
        GoldenExample.id == AnswerMatch.example_id,
        GoldenExample.library_version <= project.matched_version,
        IS_SERVED,
    )
    outdated = ours.where(AnswerMatch.example_id.is_not(None), ~as_it_was)
    return touched | dict.fromkeys(db.session.scalars(outdated), _CHANGED)


def mark_due(urgencies: Sequence[tuple[int, float]]) -> None:
    """Takes answers' ids with their urgencies, which are rounded so that few statements do."""
    for level in {round(urgency, 1) for _, urgency in urgencies}:
        ids = [message_id for message_id, urgency in urgencies if round(urgency, 1) == level]
        theirs = sa.update(AnswerMatch).where(bulk.any_of(AnswerMatch.message_id, ids))
        db.session.connection().execute(theirs.values(urgency=level))


def match_some(project: Project) -> list[dict[str, Any]]:
    """Matches the most urgent answers. It only reads, and is not for a write transaction."""
    due = sa.select(AnswerMatch.message_id).where(AnswerMatch.project_id == project.id, _DUE)
    ids = db.session.scalars(
        due.order_by(AnswerMatch.urgency.desc()).limit(_MATCHED_PER_STEP)
    ).all()
    if not ids:
        return []
    questions = recorded_questions.questions_of(ids)
    words = dict(zip(questions, neighbours.word_vectors_of(list(questions.values())), strict=True))
    near = served_answers.nearest_of_answers(project, ids)
    given = {key: each.example_id for key, each in near.items() if each.is_given}
    fixed = examples_of(near)
    return [
        {
            "message": key,
            "question": questions.get(key),
            "words": embedders.to_bytes(words[key]) if key in words else None,
            "example_id": given.get(key),
            "is_fixed": key in fixed,
        }
        for key in ids
    ]


def store(rows: Sequence[dict[str, Any]]) -> None:
    """An answer whose question has changed or been erased meanwhile stays due."""
    now = recorded_questions.questions_of([row["message"] for row in rows])
    unchanged = [row for row in rows if row.pop("question") == now.get(row["message"])]
    if unchanged:
        each = sa.update(AnswerMatch).where(AnswerMatch.message_id == sa.bindparam("message"))
        db.session.connection().execute(each.values(urgency=None), unchanged)
