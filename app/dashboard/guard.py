"""Each page's access rule, and the project that its address names."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from flask import Flask, current_app, g, request

from app.database.transactions import writing
from app.errors import NotAuthenticated, NotFound
from app.lib.limits import MAX_FILES, MAX_UPLOAD_BYTES
from app.models.projects import Project
from app.models.staff import StaffUser
from app.services.projects.permissions import Actor, Permission, member_actor
from app.services.staff import members
from app.web import csrf
from app.web.logins import current_staff

View = TypeVar("View", bound=Callable[..., Any])


@dataclass(frozen=True)
class PageRule:
    permission: Permission | None = None
    max_bytes: int | None = None

    def __call__(self, view: View) -> View:
        view.access_rule = self  # type: ignore[attr-defined]
        return view


def needs(permission: Permission, max_bytes: int | None = None) -> PageRule:
    return PageRule(permission, max_bytes)


# Strangers send nothing longer than a password.
open_to_all = PageRule(max_bytes=64 * 1024)


def rule_of(endpoint: str | None) -> PageRule:
    rule = getattr(current_app.view_functions[endpoint or ""], "access_rule", None)
    if not isinstance(rule, PageRule):
        raise RuntimeError(f"{endpoint} has no access rule")
    return rule


def take_project_from_address(_endpoint: str | None, values: dict[str, Any] | None) -> None:
    if values and "tenant" in values:
        g.project_address = {name: values.pop(name) for name in ("tenant", "project")}


def put_project_in_address(endpoint: str, values: dict[str, Any]) -> None:
    if "tenant" not in values and current_app.url_map.is_endpoint_expecting(endpoint, "tenant"):
        values.update(g.project_address)


def enforce() -> None:
    rule = rule_of(request.endpoint)
    if rule.permission:
        g.actor = _member()
        g.actor.require(rule.permission)
    if rule.max_bytes:
        request.max_content_length = rule.max_bytes
    if rule.max_bytes == MAX_UPLOAD_BYTES:
        # There is room to spare, so that a folder with too many files gets a reply that says so.
        request.max_form_parts = 2 * MAX_FILES
    csrf.require_token()


def _member() -> Actor:
    user = current_staff()
    if user is None:
        raise NotAuthenticated("Your login has ended")
    memberships = g.memberships = members.of_user(user)
    membership = next((m for m in memberships if m.project.url_values == g.project_address), None)
    if membership is None:
        raise NotFound("There is no such project, or you are not one of its members")
    if membership is not memberships[0] and "HX-Request" not in request.headers:
        with writing(membership.project):
            members.note_opened(membership)
    return member_actor(membership)


def current_actor() -> Actor:
    actor: Actor = g.actor
    return actor


def current_project() -> Project:
    return current_actor().project


def current_user() -> StaffUser:
    user = current_actor().user
    assert user
    return user


def init_app(app: Flask) -> None:
    app.add_template_global(lambda permission: current_actor().can(permission), "can")
