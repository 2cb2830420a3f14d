"""Proposes recorded questions as further phrasings, and says which an example would catch."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from app.database import bulk
from app.errors import Conflict
from app.models.base import db
from app.models.chats import Message, TextState
from app.models.embeddings import Embedding
from app.models.golden import Approval, GoldenExample
from app.models.projects import Project
from app.retrieval import embedders
from app.retrieval.builtin_embedder import Vectors
from app.retrieval.matching import neighbours
from app.retrieval.matching.confidence import Confidence
from app.retrieval.matching.library import Example
from app.retrieval.matching.text import exact_form
from app.services.chats import follow_ups
from app.services.golden import (
    approved_questions,
    match_index,
    private_details,
    question_keys,
    recorded_questions,
)

# A longer question is a story of one user's, which nobody else will ask.
MAX_LENGTH = 400
_PHRASINGS_READ = 50
# This bounds a request's time. Any further phrasing without a vector counts by its words.
_EMBEDDED_AT_ONCE = 12
_CANDIDATES_PER_READ = 200


@dataclass(frozen=True)
class Draft:
    """An example as it stands in an editor. `example` is the stored one that it would replace."""

    phrasings: Sequence[str]
    agent_id: str | None = None
    example: GoldenExample | None = None

    @classmethod
    def of(cls, example: GoldenExample) -> "Draft":
        texts = [example.question, *(phrasing.text for phrasing in example.phrasings)]
        return cls(texts, example.agent_id, example)


@dataclass(frozen=True)
class Recorded:
    message_id: int
    question: str
    is_verified: bool


@dataclass(frozen=True)
class Proposal:
    recorded: Recorded
    score: float
    count: int


@dataclass(frozen=True)
class Ticked:
    """What a person chose: recorded questions by their messages' ids, and a model's rewordings."""

    message_ids: Collection[int] = ()
    reworded: Sequence[str] = ()
    replace_details: bool = False

    def texts(self, project: Project) -> list[str]:
        return [*(each.question for each in find(project, self.message_ids)), *self.reworded]


def find(project: Project, message_ids: Collection[int]) -> list[Recorded]:
    """Leaves out those that are gone, or of another project, and keeps the order."""
    query = sa.select(Message.id, recorded_questions.QUESTION, Message.text_state).where(
        bulk.any_of(Message.id, message_ids), Message.project_id == project.id
    )
    found = {
        key: Recorded(key, " ".join(question.split()), state is TextState.RECORDED)
        for key, question, state in db.session.execute(query)
        if question and question.strip()
    }
    return [found[key] for key in message_ids if key in found]


def nearest(
    project: Project, draft: Draft, limit: int, besides: Iterable[str] = ()
) -> list[Proposal]:
    """The nearest come first. It must not be called inside a write transaction."""
    counts = _distinct_questions(project, draft.agent_id)
    if not counts or not draft.phrasings:
        return []
    ids, scores = _scores(project, draft, list(counts))
    ranked = {ids[at]: float(scores[at]) for at in neighbours.best_first(scores)}
    order, known = list(ranked), set(map(exact_form, [*draft.phrasings, *besides]))
    proposals: list[Proposal] = []
    for start in range(0, len(order), _CANDIDATES_PER_READ):
        found = find(project, order[start : start + _CANDIDATES_PER_READ])
        new = [each for each in found if exact_form(each.question) not in known]
        for each in _fit_to_be_phrasings(project, draft, new):
            proposals.append(
                Proposal(each, round(ranked[each.message_id], 4), counts[each.message_id])
            )
        if len(proposals) >= limit:
            break
    return proposals[:limit]


def _distinct_questions(project: Project, agent_id: str | None) -> dict[int, int]:
    """How often each was asked among those with a vector, by the id of its last message."""
    query = sa.select(sa.func.max(Embedding.message_id), sa.func.count()).where(
        Embedding.message_id.in_(recorded_questions.latest(project))
    )
    if agent_id:
        query = query.join(Message).where(sa.func.coalesce(Message.agent_id, agent_id) == agent_id)
    return dict(bulk.fetch(query.group_by(Embedding.question_key)))


def _scores(project: Project, draft: Draft, ids: Sequence[int]) -> tuple[list[int], Vectors]:
    library = match_index.current(project, with_auto=False)
    phrasings = draft.phrasings[:_PHRASINGS_READ]
    vectors = _vectors(library, draft, phrasings)
    of_this_model = sa.case((Embedding.model == library.embedder.name, Embedding.vector))
    query = sa.select(Embedding.message_id, Embedding.words, of_this_model)
    rows = bulk.fetch(query.where(bulk.any_of(Embedding.message_id, ids)))
    if not rows:
        return [], np.zeros(0, dtype=np.float32)
    scores = neighbours.by_words(phrasings, embedders.table_from([row[1] for row in rows]))
    if library.scale and vectors:
        size = len(embedders.to_bytes(next(iter(vectors.values()))))
        if usable := [at for at, row in enumerate(rows) if len(row[2] or b"") == size]:
            questions = embedders.table_from([rows[at][2] for at in usable])
            scores[usable] = neighbours.with_model(
                scores[usable], library.scale, vectors, questions
            )
    return [row[0] for row in rows], scores


def _vectors(
    library: match_index.LibraryIndex, draft: Draft, texts: Sequence[str]
) -> dict[str, Vectors]:
    vectors = {}
    if draft.example:
        itself = GoldenExample.id == draft.example.id
        own = approved_questions.by_example(library.embedder.name, itself)
        vectors = library.usable(own.get(draft.example.id, {}))
    for text in [text for text in texts if text not in vectors][:_EMBEDDED_AT_ONCE]:
        if (vector := library.vector_for(text)) is not None:
            vectors[text] = vector
    return {text: vectors[text] for text in texts if text in vectors}


def _fit_to_be_phrasings(project: Project, draft: Draft, found: list[Recorded]) -> list[Recorded]:
    """Leaves out long questions, follow-ups, and what a person approved for another example."""
    found = [each for each in found if len(each.question) <= MAX_LENGTH]
    leaning = follow_ups.among([(each.message_id, each.question) for each in found])
    keys = {each: question_keys.key_of(project.id, draft.agent_id, each.question) for each in found}
    holders = dict(question_keys.holders(keys.values()))
    approved = sa.select(GoldenExample.id).where(
        bulk.any_of(GoldenExample.id, holders.values()), GoldenExample.approval == Approval.HUMAN
    )
    others = set(db.session.scalars(approved)) - {draft.example.id if draft.example else None}
    return [
        each
        for each in found
        if each.message_id not in leaning and holders.get(keys[each]) not in others
    ]


def caught(
    project: Project, draft: Draft, ticked: Sequence[Recorded], asked: Sequence[Recorded]
) -> dict[int, Confidence]:
    """By message id, the questions whose first match the draft would be, with the ticked ones."""
    library = match_index.current(project, with_auto=False)
    recorded = {each.message_id: each.question for each in (*ticked, *asked)}
    vectors = _vectors(library, draft, draft.phrasings[:_PHRASINGS_READ])
    for message_id, vector in recorded_questions.vectors_of(library.embedder, recorded).items():
        vectors |= library.usable({recorded[message_id]: embedders.to_bytes(vector)})
    phrasings = [*draft.phrasings[:_PHRASINGS_READ], *(each.question for each in ticked)]
    stored = draft.example
    trial = Example(
        stored.id if stored else 0,
        list(dict.fromkeys(phrasings)),
        only_related=bool(stored and (stored.time_sensitive or stored.needs_context)),
        agent_id=draft.agent_id,
    )
    outcomes = ((each, library.index.trial(trial, each.question, vectors)) for each in asked)
    return {each.message_id: confidence for each, confidence in outcomes if confidence}


def as_phrasings(project: Project, ticked: Ticked) -> list[dict[str, Any]]:
    """What was ticked, with a user's words tied to their message, so that erasure finds them."""
    recorded = find(project, ticked.message_ids) if ticked.message_ids else []
    if len(recorded) < len(ticked.message_ids):
        raise Conflict("A ticked question has been deleted")
    offered: list[tuple[str, int | None]] = [(each.question, each.message_id) for each in recorded]
    offered += [(" ".join(text.split()), None) for text in ticked.reworded]
    if ticked.replace_details:
        offered = [(private_details.replaced(project, text), key) for text, key in offered]
    return [{"text": text, "message_id": key} for text, key in offered]
