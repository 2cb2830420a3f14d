"""The environments that a project's traces come from, and which of them it records."""

from collections.abc import Iterable

from app.errors import NotFound
from app.models.audit import Action
from app.models.projects import Project
from app.services.projects import audit
from app.services.projects.permissions import Actor

# A tool that makes an environment for each build must not fill the page.
_MAX_NAMES = 50


def of(project: Project) -> dict[str, bool]:
    return project.environments or {}


def is_off(project: Project, name: str | None) -> bool:
    return name is not None and of(project).get(name) is False


def note(project: Project, names: Iterable[str | None]) -> None:
    """Lists the environments that are new. They start switched on, so that nothing is lost."""
    if named := set(filter(None, names)):
        known = of(project)
        if new := sorted(named - known.keys())[: _MAX_NAMES - len(known)]:
            project.environments = known | dict.fromkeys(new, True)


def switch(actor: Actor, name: str, is_on: bool) -> None:
    """Holds for what comes from now on. Answers and votes that exist stay."""
    if name not in (known := of(actor.project)):
        raise NotFound("No trace has come from this environment")
    actor.project.environments = known | {name: is_on}
    audit.record(actor, Action.SETTINGS_CHANGED, environment=name, recorded=is_on)
