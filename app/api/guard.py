"""Each route's access rule, enforced before its input is read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from flask import current_app, g, request

from app.api import credentials, throttle
from app.errors import Invalid, NotAuthenticated
from app.models.projects import AnyProject, Project
from app.services.chats.end_users import Voter
from app.services.projects import projects
from app.services.projects.permissions import Actor, Permission

View = TypeVar("View", bound=Callable[..., Any])

_MAX_BYTES_OF_A_VISITOR = 256 * 1024
_NO_VOTER = "x-user-id: an API key votes for a user, and this header names them"


@dataclass(frozen=True)
class Rule:
    # An actor needs one of these, and a refusal names the first.
    any_of: tuple[Permission, ...] = ()
    voters: bool = False
    # To these contracts, an API key that names no user is no credential.
    needs_user: bool = False
    max_bytes: int | None = None
    # Langfuse's Basic pair is taken, and with `visitors` also its public key alone.
    basic: bool = False
    visitors: bool = False
    # The route needs no actor, which spares an API key the loading of one.
    project_only: bool = False

    def __call__(self, view: View) -> View:
        view.access_rule = self  # type: ignore[attr-defined]
        return view


def requires(*any_of: Permission, max_bytes: int | None = None) -> Rule:
    return Rule(any_of, max_bytes=max_bytes)


for_voters = Rule(voters=True)
for_named_voters = Rule(voters=True, needs_user=True)
for_backends = Rule((Permission.WRITE_MESSAGES,), project_only=True)
for_matching = Rule((Permission.READ_GOLDEN, Permission.VIEW), project_only=True)
public = Rule()


def rule_of(endpoint: str | None) -> Rule | None:
    rule = getattr(current_app.view_functions.get(endpoint or ""), "access_rule", None)
    return rule if isinstance(rule, Rule) else None


def enforce() -> None:
    rule = rule_of(request.endpoint)
    if rule is None:
        raise RuntimeError(f"{request.endpoint} has no access rule")
    if request.method == "OPTIONS":
        return
    if rule.max_bytes:
        request.max_content_length = rule.max_bytes
    if rule.voters:
        project, voter = g.project, g.voter = credentials.voter()
        if rule.needs_user and voter is None:
            raise NotAuthenticated(_NO_VOTER)
        throttle.enforce(project, voter)
    elif rule.visitors and (visitor := credentials.visitor_with_public_key()):
        g.project, g.visitor = visitor
        throttle.enforce(*visitor)
        request.max_content_length = _MAX_BYTES_OF_A_VISITOR
    elif rule.project_only and (own := credentials.project_of_key(rule.any_of, rule.basic)):
        g.project = own
        throttle.enforce(own, None)
    elif rule.any_of:
        g.actor = credentials.actor(rule.any_of)
        g.project = g.actor.project
        throttle.enforce(g.project, None)


def current_project() -> Project:
    project = g.project = projects.in_full(g.project)
    return project


def voting_project() -> AnyProject:
    project: AnyProject = g.project
    return project


def current_actor() -> Actor:
    actor: Actor = g.actor
    return actor


def current_voter() -> Voter:
    """Asked for by the route, because reading the project's vote settings needs no user."""
    voter: Voter | None = g.voter
    if voter is None:
        raise Invalid(_NO_VOTER)
    return voter
