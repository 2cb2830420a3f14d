"""The model's tools. All are read-only, and see one project."""

from abc import abstractmethod
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from app.errors import Invalid
from app.lib import limits, text
from app.llm import sources
from app.llm.sources import Source
from app.models.knowledge import DocumentKind
from app.models.projects import Project
from app.services.knowledge import documents

_RECENT_INCIDENTS = 5


class Tool(BaseModel):
    """A tool's docstring and fields are sent to the model as its description."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    @abstractmethod
    def run(self, project: Project) -> list[Source]: ...

    @abstractmethod
    def step(self) -> str:
        """Describes this call in the progress that the reviewer sees."""


class SearchKnowledgeBase(Tool):
    """Search the team's articles. Returns the best passage of each of the best articles."""

    query: str = Field(min_length=1, description="A question, or a few key words.")

    def run(self, project: Project) -> list[Source]:
        return sources.in_documents(project, self.query, DocumentKind.ARTICLE)

    def step(self) -> str:
        return f"Searched the knowledge base for “{self.query}”"


class SearchIncidents(Tool):
    """Search reports of outages and faults. With no query, returns the most recent ones."""

    query: str = Field("", description="Key words. Leave out for the most recent incidents.")
    application: str = Field("", description="Only incidents of this application.")

    def run(self, project: Project) -> list[Source]:
        kind, application = DocumentKind.INCIDENT, self.application.strip() or None
        if self.query.strip():
            return sources.in_documents(project, self.query, kind, application)
        recent = documents.newest(project, kind, application, _RECENT_INCIDENTS)
        return list(map(sources.opening_of, recent))

    def step(self) -> str:
        which = f"incidents of {self.application}" if self.application else "incidents"
        return f"Searched {which} for “{self.query}”" if self.query else f"Listed recent {which}"


class GetIncident(Tool):
    """Read one incident's report by its id."""

    id: str = Field(min_length=1, description="The incident's id, such as INC-1042.")

    def run(self, project: Project) -> list[Source]:
        document = documents.find(project, self.id.strip())
        if document is None or document.kind is not DocumentKind.INCIDENT:
            return []
        return [sources.opening_of(document, whole=True)]

    def step(self) -> str:
        return f"Looked up incident {self.id}"


class SearchGoldenExamples(Tool):
    """Find answers that the team has approved for similar questions."""

    query: str = Field(min_length=1, description="The question.")

    def run(self, project: Project) -> list[Source]:
        return sources.in_golden_examples(project, self.query)

    def step(self) -> str:
        return f"Searched golden examples for “{self.query}”"


_TOOLS: dict[str, type[Tool]] = {
    "search_knowledge_base": SearchKnowledgeBase,
    "search_incidents": SearchIncidents,
    "get_incident": GetIncident,
    "search_golden_examples": SearchGoldenExamples,
}


def definitions() -> list[dict[str, Any]]:
    """Declares every parameter as a string, which each provider's schema can express."""
    return [
        {
            "type": "function",
            "function": {
                "name": name,
                "description": tool.__doc__,
                "parameters": {
                    "type": "object",
                    "properties": {
                        key: {"type": "string", "description": field.description}
                        for key, field in tool.model_fields.items()
                    },
                    "required": [
                        k for k, field in tool.model_fields.items() if field.is_required()
                    ],
                },
            },
        }
        for name, tool in _TOOLS.items()
    ]


def parse(name: str, arguments: dict[str, Any]) -> Tool:
    if name not in _TOOLS:
        raise Invalid(f"There is no such tool. Choose from {', '.join(_TOOLS)}")
    given = {key: value for key, value in text.clean_json(arguments).items() if value is not None}
    try:
        return _TOOLS[name].model_validate(given)
    except ValidationError as error:
        raise Invalid(limits.describe(error)) from None
