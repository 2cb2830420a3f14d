"""One page of a list, with the total that it was cut from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

Row = TypeVar("Row")


class AtLeast(int):
    """A count that was stopped early. It is written as "1,000+"."""

    def __format__(self, specification: str) -> str:
        return f"{int(self):{specification}}+"


@dataclass(frozen=True)
class Page(Generic[Row]):
    items: Sequence[Row]
    total: int
    limit: int
    offset: int
