"""Finds, in the background, the example or else the document that covers each busy topic."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import sqlalchemy as sa

from app.database import bulk
from app.database.transactions import release_connection
from app.models.base import db, utc_now
from app.models.chats import Message
from app.models.golden import GoldenExample
from app.models.knowledge import Document
from app.models.projects import Project
from app.models.topics import Topic
from app.retrieval import embedders, embeddings
from app.retrieval.embedders import Embedder
from app.services.golden import matching
from app.services.golden.recorded_questions import QUESTION
from app.services.knowledge import document_search
from app.services.topics import topics
from app.services.topics.topic_scope import Scope

# Of the most asked topics and of the most disliked, this many each are checked.
TOPICS_CHECKED = 250
_RECENT = timedelta(days=90)
_EXAMPLE_FROM = 0.7
# Search scores only rank, so a passage is judged by its cosine with the question.
PASSAGE_BY_WORDS, PASSAGE_BY_MODEL = 0.35, 0.45
_PASSAGES_COMPARED = 3


@dataclass(frozen=True)
class Finding:
    topic_id: int
    message_id: int
    versions: str
    example_id: int | None
    document_id: int | None


def of(topic: Topic) -> GoldenExample | Document | None:
    if topic.example_id:
        return db.session.get(GoldenExample, topic.example_id)
    return db.session.get(Document, topic.document_id) if topic.document_id else None


def _versions(project: Project) -> str:
    query = sa.select(Project.library_version, Project.knowledge_version).filter_by(id=project.id)
    return " ".join(map(str, (*db.session.execute(query).one(), embedders.configured().name)))


def due(project: Project) -> Sequence[int]:
    """The busy topics that have not been checked since the library or the documents changed."""
    recent = Scope(since=utc_now() - _RECENT)
    busy = []
    for order in topics.Order:
        busy += topics.in_order(project, recent, order)[:TOPICS_CHECKED]
    # A topic that is listed as not covered must leave that list once it is, however quiet it is.
    listed = sa.select(Topic.id).where(Topic.project_id == project.id, topics.IS_UNCOVERED)
    stale = Topic.checked_versions.is_distinct_from(_versions(project))
    query = sa.select(Topic.id).where(bulk.any_of(Topic.id, busy) | Topic.id.in_(listed), stale)
    found = set(db.session.scalars(query))
    # The most disliked come first.
    return [key for key in dict.fromkeys([*busy, *found]) if key in found]


def check(project: Project, topic_ids: Sequence[int]) -> list[Finding]:
    """It may call the embedding model, so it is not for use in a write transaction."""
    versions = _versions(project)
    query = sa.select(Topic.id, Message.id, Message.agent_id, QUESTION).join(
        Message, Message.id == Topic.message_id
    )
    findings = []
    for key, message_id, agent_id, question in bulk.fetch(query.where(Topic.id.in_(topic_ids))):
        matches = matching.match(project, question, 1, _EXAMPLE_FROM, agent_id=agent_id)
        example_id = matches[0].example.id if matches else None
        document_id = None if matches else _document_for(project, question)
        findings.append(Finding(key, message_id, versions, example_id, document_id))
    return findings


def _document_for(project: Project, question: str) -> int | None:
    found = document_search.search(project, question, _PASSAGES_COMPARED)
    if not found:
        return None
    passages = ["\n".join([f.document.title, *f.passage.headings, f.passage.text]) for f in found]
    best = _passage_that_fits(embedders.configured(), question, passages)
    return None if best is None else found[best].document.id


def _passage_that_fits(embedder: Embedder, question: str, passages: Sequence[str]) -> int | None:
    scale = embeddings.scale_of(embedder) if embedder.can_read(question) else None
    release_connection()
    vectors = (embedder if scale else embedders.BUILTIN).embed([question, *passages])
    if scale:
        vectors = scale.centred(vectors)
    cosines = vectors[1:] @ vectors[0]
    fits = cosines.max() >= (PASSAGE_BY_MODEL if scale else PASSAGE_BY_WORDS)
    return int(cosines.argmax()) if fits else None


def store(findings: Sequence[Finding]) -> None:
    """Leaves out a finding whose question, example or document has gone since."""
    for finding in findings:
        found = (GoldenExample, finding.example_id), (Document, finding.document_id)
        change = sa.update(Topic).filter_by(id=finding.topic_id, message_id=finding.message_id)
        db.session.connection().execute(
            change.where(*(sa.exists().where(t.id == key) for t, key in found if key)).values(
                example_id=finding.example_id,
                document_id=finding.document_id,
                checked_versions=finding.versions,
            )
        )
