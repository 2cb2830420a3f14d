"""One import, batch by batch."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from app.errors import GoldloopError
from app.lib import limits, text
from app.models.audit import Action
from app.models.base import db
from app.models.transactions import release_connection, writing
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.transfer.reading import Reading, Skipped

from . import IMPORTERS
from .importer import Importer, Outcome, StartOver
from .scratch import Scratch

_BATCH_CHARACTERS = 1_000_000


@dataclass
class Tally:
    """What became of one batch of rows."""

    imported: int = 0
    unchanged: int = 0
    skipped: list[Skipped] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return self.imported + self.unchanged + len(self.skipped)


@dataclass
class _Batch:
    numbers: list[int] = field(default_factory=list)
    rows: list[Any] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    characters: int = 0

    def __len__(self) -> int:
        return len(self.rows) + len(self.skipped)

    def drop(self, place: int, refusal: GoldloopError) -> None:
        del self.rows[place]
        self.skipped.append(Skipped(self.numbers.pop(place), str(refusal)))

    def tally(self, outcomes: Sequence[Outcome]) -> Tally:
        refused = [
            Skipped(number, str(outcome))
            for number, outcome in zip(self.numbers, outcomes, strict=True)
            if isinstance(outcome, GoldloopError)
        ]
        skipped = sorted(self.skipped + refused, key=lambda skip: skip.row)
        return Tally(outcomes.count(True), outcomes.count(False), skipped)


def import_rows(
    actor: Actor,
    kind: str,
    reading: Reading[Any],
    on_batch: Callable[[Tally], None],
    *,
    auto_approve: bool = False,
    dry_run: bool = False,
    rows_done: int = 0,
) -> None:
    """`on_batch` runs inside each batch's transaction, so progress is stored with the rows.

    To resume, pass the number of rows that it has been told of as `rows_done`.
    """
    with closing(Scratch()) as scratch:
        importer = IMPORTERS[kind](actor, scratch, auto_approve=auto_approve)
        release_connection()
        for batch in _batches(importer, reading, rows_done):
            _commit(importer, batch, _rehearse if dry_run else _store, on_batch)


def record_in_audit_log(actor: Actor, kind: str, name: str, imported: int) -> None:
    if imported:
        audit.record(actor, Action.FILE_IMPORTED, name, kind=kind, rows=imported)


def _batches(importer: Importer[Any, Any], reading: Reading[Any], done: int) -> Iterator[_Batch]:
    batch = _Batch()
    for place, record in enumerate(reading, 1):
        _add(batch, importer, record)
        if place <= done:
            batch = _Batch()
        elif len(batch) >= importer.batch_rows or batch.characters > _BATCH_CHARACTERS:
            yield batch
            batch = _Batch()
    if batch:
        yield batch


def _add(batch: _Batch, importer: Importer[Any, Any], record: Any) -> None:
    if isinstance(record, Skipped):
        batch.skipped.append(Skipped(record.row, text.clean(record.reason)))
        return
    try:
        batch.characters += _clean(record)
        batch.rows.append(importer.prepare(record))
        batch.numbers.append(record.row)
    except ValidationError as error:
        batch.skipped.append(Skipped(record.row, limits.describe(error)))
    except GoldloopError as error:
        batch.skipped.append(Skipped(record.row, str(error)))


def _clean(record: Any) -> int:
    """Clean the record's text in place, and tell how much there is."""
    characters = 0
    for name in record.__slots__:
        if value := getattr(record, name):
            if isinstance(value, str):
                # Far quicker than cleaning, and true of most text.
                if not value.isascii() or "\0" in value:
                    setattr(record, name, text.clean(value))
                characters += len(value)
            elif isinstance(value, list):
                setattr(record, name, text.clean_json(value))
                characters += len(repr(value))
    return characters


def _commit(
    importer: Importer[Any, Any],
    batch: _Batch,
    store: Callable[[Importer[Any, Any], list[Any]], list[Outcome]],
    on_batch: Callable[[Tally], None],
) -> None:
    while True:
        try:
            with writing(importer.actor.project, announce=False):
                on_batch(batch.tally(store(importer, batch.rows)))
            return
        except StartOver as again:
            for place in sorted(again.refusals, reverse=True):
                batch.drop(place, again.refusals[place])


def _store(importer: Importer[Any, Any], rows: list[Any]) -> list[Outcome]:
    return importer.store(rows)


def _rehearse(importer: Importer[Any, Any], rows: list[Any]) -> list[Outcome]:
    """Store the rows after the earlier ones that bear on them, and take it all back.

    One long transaction would be simpler, and would hold up live votes until it ended.
    """
    earlier = importer.scratch.recall({key for row in rows for key in importer.keys(row)})
    # They were accepted once. If a live vote has changed that, it is no fault of these rows.
    with suppress(StartOver):
        importer.store(earlier)
    outcomes = importer.store(rows)
    db.session.rollback()
    for row, outcome in zip(rows, outcomes, strict=True):
        if outcome is True:
            importer.scratch.remember(row, importer.keys(row))
    return outcomes
