"""Says which embedding model serves a project, and how much of its text awaits a vector."""

from dataclasses import replace

from app.config import settings
from app.database import todos
from app.models.projects import Project
from app.models.todos import Task
from app.retrieval import embedders, embeddings
from app.services.golden import approved_questions, recorded_questions
from app.services.knowledge import document_indexing
from app.services.topics import grouping


def readiness() -> embedders.Readiness:
    """A model that has loaded still counts as a fallback while its calls fail."""
    loaded, failure = embedders.readiness(), embeddings.failure()
    return replace(loaded, state="fallback", error=failure.cause) if failure else loaded


def pending(project: Project) -> int:
    """Counts the phrasings, documents and recorded questions that await a vector."""
    # An answer is indexed first, and its question is embedded when it then gets its topic.
    cap = settings().recorded_questions
    on_their_way = todos.count(Task.INDEX_ANSWER, project, cap)
    on_their_way += grouping.count_waiting(project, cap)
    return (
        approved_questions.count_waiting(project)
        + len(document_indexing.waiting(project, embedders.configured()))
        + recorded_questions.count_waiting(project)
        + min(on_their_way, cap)
    )
