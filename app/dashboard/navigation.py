"""The sidebar and the settings tabs. A page's module puts it in one with a `menu_entry`."""

from dataclasses import dataclass
from typing import Literal

from flask import Flask, request

from app.dashboard import guard


@dataclass(frozen=True)
class MenuEntry:
    # The sidebar has "main" for daily work, and under it the quieter "setup".
    menu: Literal["main", "setup", "settings"]
    position: int
    label: str
    endpoint: str
    icon: str | None = None
    # Other blueprints whose pages belong under this entry.
    also: tuple[str, ...] = ()

    @property
    def is_current(self) -> bool:
        return request.blueprint in (self.endpoint.partition(".")[0], *self.also)


def add(app: Flask, entry: MenuEntry) -> None:
    app.extensions["menus"].append(entry)
    app.extensions["menus"].sort(key=lambda each: each.position)


def _may_open(entry: MenuEntry) -> bool:
    permission = guard.rule_of(entry.endpoint).permission
    return permission is None or guard.current_actor().can(permission)


def init_app(app: Flask, entries: list[MenuEntry]) -> None:
    app.extensions["menus"] = sorted(entries, key=lambda entry: entry.position)

    def menu(name: str) -> list[MenuEntry]:
        return [e for e in app.extensions["menus"] if e.menu == name and _may_open(e)]

    app.add_template_global(menu)
