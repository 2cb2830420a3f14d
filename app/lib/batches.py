"""Cuts work into batches, so that none holds a lock or memory for long."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")


def by_weight(
    items: Iterable[Item], weight: Callable[[Item], float], limit: float
) -> Iterator[list[Item]]:
    """Yields the items in order. Only a batch of one may weigh more than the limit."""
    batch: list[Item] = []
    total = 0.0
    for item in items:
        own = weight(item)
        if batch and total + own > limit:
            yield batch
            batch, total = [], 0.0
        batch.append(item)
        total += own
    if batch:
        yield batch
