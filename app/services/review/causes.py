"""The causes that a reviewer can give for a bad answer. A vote keeps its cause as text."""

from collections.abc import Iterable

from app.errors import Invalid
from app.models.projects import Project
from app.services.projects import projects
from app.services.projects.permissions import Actor

DEFAULT = ("Outdated source", "Missing knowledge", "Wrong reasoning", "Tone", "Not the bot's fault")
MAX_CAUSES, MAX_LENGTH = 30, 60


def of_project(project: Project) -> list[str]:
    return list(DEFAULT if project.causes is None else project.causes)


def _key(cause: str) -> str:
    return " ".join(cause.replace("’", "'").replace("_", " ").casefold().split())


def as_listed(project: Project, given: str) -> str | None:
    """Finds a cause whatever its case, so `outdated_source` names "Outdated source"."""
    return next((cause for cause in of_project(project) if _key(cause) == _key(given)), None)


def checked(project: Project, given: str | None) -> str | None:
    if not given or given.isspace():
        return None
    if listed := as_listed(project, given):
        return listed
    known = ", ".join(f"“{cause}”" for cause in of_project(project))
    raise Invalid(f"cause: must be one of {known}" if known else "cause: this project lists none")


def replace(actor: Actor, given: Iterable[str]) -> None:
    """Drops blanks and repeats. Earlier decisions keep the cause that they were given."""
    unique: dict[str, str] = {}
    for cause in filter(None, (" ".join(each.split()) for each in given)):
        if len(cause) > MAX_LENGTH:
            raise Invalid(f"causes: each may have at most {MAX_LENGTH} characters")
        # In a filter, a hyphen stands for no cause.
        if cause == "-":
            raise Invalid("causes: a hyphen alone is no name")
        unique.setdefault(_key(cause), cause)
    if len(unique) > MAX_CAUSES:
        raise Invalid(f"causes: at most {MAX_CAUSES}")
    if list(unique.values()) != of_project(actor.project):
        projects.change_settings(actor, causes=list(unique.values()))
