"""Finds each changed example's near-duplicates and source documents, in the background."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.database import bulk
from app.models.base import db
from app.models.chats import Message
from app.models.feedback import Feedback
from app.models.golden import UNEXAMINED, GoldenExample, SimilarPair, SourceLink
from app.models.knowledge import Document
from app.models.projects import Project
from app.models.suggestions import Outcome, Suggestion
from app.retrieval.matching import guard
from app.services.chats import citations
from app.services.golden import matching

# Between these two scores, a pair counts only if neither question has a subject of its own.
_SIMILAR, _NEARLY_THE_SAME = 0.75, 0.9
_NEIGHBOURS = 4
_LATEST_VOTES = 20
_WAITING = sa.select(GoldenExample.id).where(sa.text(UNEXAMINED))


class Findings(NamedTuple):
    example_id: int
    library_version: int
    similar_ids: set[int]
    document_ids: set[int]


def projects_with_work() -> Sequence[int]:
    return db.session.scalars(_WAITING.with_only_columns(GoldenExample.project_id).distinct()).all()


def waiting(project: Project) -> int:
    query = _WAITING.filter_by(project_id=project.id)
    return db.session.execute(query.with_only_columns(sa.func.count(GoldenExample.id))).scalar_one()


def examine(project: Project, limit: int) -> list[Findings]:
    """The newest first. It only reads, and is not for use inside a write transaction."""
    query = _WAITING.filter_by(project_id=project.id).order_by(GoldenExample.id.desc()).limit(limit)
    found = []
    for example_id in db.session.scalars(query).all():
        if example := db.session.get(GoldenExample, example_id, populate_existing=True):
            version = example.library_version
            similar = _similar(project, example) if example.is_served else set()
            found.append(Findings(example_id, version, similar, _cited_documents(example)))
    return found


def _similar(project: Project, example: GoldenExample) -> set[int]:
    question, agent_id = example.question, example.agent_id
    return {
        match.example.id
        for match in matching.match(project, question, _NEIGHBOURS, _SIMILAR, agent_id=agent_id)
        # An example for one agent is meant to differ from the general one.
        if match.example is not example and match.example.agent_id == agent_id
        if not _asks_something_else(question, match)
    }


def _asks_something_else(question: str, match: matching.Match) -> bool:
    differs = guard.is_reversal if match.score >= _NEARLY_THE_SAME else guard.differs
    return differs(question, [match.example.question])


def _cited_documents(example: GoldenExample) -> set[int]:
    latest = sa.select(Feedback.id, Feedback.message_id).filter_by(golden_example_id=example.id)
    votes = bulk.fetch(latest.order_by(Feedback.created_at.desc()).limit(_LATEST_VOTES))
    answers = {example.message_id, *(vote.message_id for vote in votes)}
    citing: sa.Executable = sa.union_all(
        sa.select(Message.sources).where(Message.id.in_(list(filter(None, answers)))),
        sa.select(Suggestion.sources).where(
            Suggestion.feedback_id.in_([vote.id for vote in votes]),
            Suggestion.outcome.in_((Outcome.APPROVED_AS_IS, Outcome.EDITED)),
        ),
    )
    sources: list[dict[str, Any]] = [s for (some,) in bulk.fetch(citing) for s in some or ()]
    return {each.id for each in citations.documents_of(example.project_id, sources) if each}


def store(findings: Sequence[Findings]) -> None:
    """An example that has changed meanwhile stays in the queue."""
    for each in findings:
        as_read = sa.update(GoldenExample).filter_by(
            id=each.example_id, library_version=each.library_version
        )
        if bulk.fetch(as_read.values(examined=True).returning(GoldenExample.id)):
            _store_pairs(each)
            # A link stays, since the answer that made it may be deleted for its age.
            linked = sa.select(SourceLink.document_id).filter_by(example_id=each.example_id)
            new = sa.select(sa.literal(each.example_id), Document.id).where(
                Document.id.in_(each.document_ids), Document.id.not_in(linked)
            )
            db.session.execute(
                sa.insert(SourceLink).from_select(["example_id", "document_id"], new)
            )


def _store_pairs(found: Findings) -> None:
    own = found.example_id
    its = (SimilarPair.first_id == own) | (SimilarPair.second_id == own)
    db.session.execute(sa.delete(SimilarPair).where(its, ~SimilarPair.is_distinct))
    existing = sa.select(GoldenExample.id).where(GoldenExample.id.in_(found.similar_ids))
    for other in db.session.scalars(existing).all():
        first, second = sorted((own, other))
        if db.session.get(SimilarPair, (first, second)) is None:
            db.session.add(SimilarPair(first_id=first, second_id=second))
