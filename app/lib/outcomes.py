"""Batch functions refuse an item without changing anything for it, and go on with the rest."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from app.errors import GoldloopError

Item = TypeVar("Item")
Result = TypeVar("Result")


def attempt_each(
    action: Callable[[Item], Result], items: Iterable[Item]
) -> list[Result | GoldloopError]:
    outcomes: list[Result | GoldloopError] = []
    for item in items:
        try:
            outcomes.append(action(item))
        except GoldloopError as refusal:
            outcomes.append(refusal)
    return outcomes


def unwrap(outcome: Result | GoldloopError) -> Result:
    if isinstance(outcome, GoldloopError):
        raise outcome
    return outcome
