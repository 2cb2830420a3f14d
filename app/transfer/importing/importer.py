"""What differs between importing feedback, golden examples and documents."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Generic, TypeVar

from app.errors import GoldloopError
from app.models.base import utc_now
from app.services.projects.permissions import Actor, Permission
from app.transfer.reading import ReadOptions, Records, Skipped

from .scratch import Scratch

Record = TypeVar("Record")
Row = TypeVar("Row")


@dataclass(frozen=True)
class Changed:
    """The row was stored, and did something to what was there that the user must hear of."""

    note: str
    replaces: bool = False


# True if the row changed something, False if it was there already, or why it was refused.
Outcome = bool | Changed | GoldloopError


class StartOver(Exception):
    """Rows were refused after a part of them was stored. The batch is redone without them."""

    def __init__(self, refusals: Mapping[int, GoldloopError]) -> None:
        self.refusals = refusals  # By place in the batch.


class Importer(ABC, Generic[Record, Row]):
    permission: ClassVar[Permission]
    fields: ClassVar[Sequence[str]]
    # Few enough that a live vote never waits long for a batch.
    batch_rows: ClassVar[int]

    def __init__(self, actor: Actor, scratch: Scratch, *, auto_approve: bool = False) -> None:
        self.actor, self.scratch, self.auto_approve = actor, scratch, auto_approve
        self.started_at = utc_now()

    @staticmethod
    @abstractmethod
    def read(path: Path, options: ReadOptions) -> Records[Record]: ...

    @abstractmethod
    def prepare(self, record: Record) -> Row:
        """Check a cleaned record, outside any transaction. It sees every record, in order."""

    def note_skipped(self, skip: Skipped) -> None:
        """Hears of each record that could not be read or prepared."""

    @abstractmethod
    def store(self, rows: Sequence[Row]) -> list[Outcome]: ...

    @abstractmethod
    def keys(self, row: Row) -> Sequence[str]:
        """Rows that share a key may change each other's outcome."""


def fingerprint(*parts: object) -> str:
    """An id for what came without one: the same at every import."""
    written = json.dumps(parts, default=str, sort_keys=True)
    return hashlib.sha256(written.encode()).hexdigest()[:32]


def evened(text: str | None) -> str:
    """Without what saving a file in another way may change."""
    return (text or "").strip().replace("\r\n", "\n").replace("\r", "\n")
