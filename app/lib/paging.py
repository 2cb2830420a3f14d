"""One page of a list, with the total that it was cut from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

Row = TypeVar("Row")

# The dashboard counts a list only this far, since an exact count may have to read every row.
COUNTED = 1000


class AtLeast(int):
    """A count that was stopped early. It is written as "1,000+"."""

    def __format__(self, specification: str) -> str:
        return f"{int(self):{specification}}+"


def cap_beyond(end: int) -> int:
    """Says how far to count for a page that ends here, so that there is a next page to go to."""
    return (end // COUNTED + 1) * COUNTED


def capped(count: int, cap: int) -> int:
    return AtLeast(cap) if count > cap else count


@dataclass(frozen=True)
class Page(Generic[Row]):
    items: Sequence[Row]
    total: int
    limit: int
    offset: int
