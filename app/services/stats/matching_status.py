"""Says which embedding model serves a project, and how much of its text awaits a vector."""

from dataclasses import replace

from app.models.projects import Project
from app.retrieval import embedders
from app.services.golden import embeddings, recorded_questions
from app.services.knowledge import document_indexing


def readiness() -> embedders.Readiness:
    """A model that has loaded still counts as a fallback while its calls fail."""
    loaded, model = embedders.readiness(), embeddings.model_in_use()
    return replace(loaded, state="fallback", error=model.error) if model and model.error else loaded


def pending(project: Project) -> int:
    documents = document_indexing.progress(project)
    questions = embeddings.count_waiting(project) + recorded_questions.count_waiting(project)
    return questions + documents.total - documents.indexed
