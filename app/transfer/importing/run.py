"""One import, batch by batch."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import ValidationError

from app.database.transactions import release_connection, writing
from app.errors import GoldloopError
from app.lib import limits, text
from app.models.audit import Action
from app.models.base import db
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.webhooks import events
from app.transfer.reading import Records, Skipped

from . import IMPORTERS
from .documents import DocumentImporter, NamedFolder
from .importer import Changed, Importer, Outcome, StartOver
from .scratch import Scratch

_BATCH_CHARACTERS = 1_000_000


@dataclass
class Tally:
    """What became of one batch of rows."""

    imported: int = 0
    unchanged: int = 0
    skipped: list[Skipped] = field(default_factory=list)
    # Examples that had to leave a question to another one.
    superseded: int = 0
    replaced: int = 0  # Of the imported.
    removed: int = 0
    notes: list[str] = field(default_factory=list)
    last_row: int = 0

    @property
    def rows(self) -> int:
        return self.imported + self.unchanged + len(self.skipped)


@dataclass
class _Batch:
    reading: Records[Any]
    # Where each row stands in the input, as a skipped row with no reason yet.
    places: list[Skipped] = field(default_factory=list)
    rows: list[Any] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    characters: int = 0

    def __len__(self) -> int:
        return len(self.rows) + len(self.skipped)

    def drop(self, place: int, refusal: GoldloopError) -> None:
        del self.rows[place]
        self.skipped.append(replace(self.places.pop(place), reason=str(refusal)))

    def tally(self, outcomes: Sequence[Outcome]) -> Tally:
        refused = [
            replace(place, reason=str(outcome))
            for place, outcome in zip(self.places, outcomes, strict=True)
            if isinstance(outcome, GoldloopError)
        ]
        skipped = [
            replace(skip, reason=text.clean(self.reading.with_header(skip.reason)))
            for skip in sorted(self.skipped + refused, key=lambda skip: skip.row)
        ]
        changes = [outcome for outcome in outcomes if isinstance(outcome, Changed)]
        return Tally(
            imported=outcomes.count(True) + len(changes),
            unchanged=outcomes.count(False),
            skipped=skipped,
            replaced=sum(change.replaces for change in changes),
            notes=[change.note for change in changes],
            last_row=max(place.row for place in self.places[-1:] + skipped[-1:]),
        )


def import_rows(
    actor: Actor,
    kind: str,
    reading: Records[Any],
    on_batch: Callable[[Tally], None],
    *,
    auto_approve: bool = False,
    dry_run: bool = False,
    rows_done: int = 0,
    folder: NamedFolder | None = None,
    announce: bool = False,
) -> None:
    """`on_batch` runs inside each batch's transaction, so progress is stored with the rows.

    To resume, pass the number of rows that it has been told of as `rows_done`.
    Webhooks hear of the changes only with `announce`.
    """
    with closing(Scratch()) as scratch:
        in_folder = DocumentImporter(actor, scratch, folder=folder) if folder else None
        importer = in_folder or IMPORTERS[kind](actor, scratch, auto_approve=auto_approve)
        release_connection()
        for batch in _batches(importer, reading, rows_done):
            _commit(importer, batch, _rehearse if dry_run else _store, on_batch, announce)
        if in_folder and folder and folder.remove_missing:
            _remove_missing(in_folder, dry_run, on_batch)


def check_rows(
    actor: Actor, kind: str, reading: Records[Any], on_batch: Callable[[Tally], None]
) -> None:
    """Far quicker than a dry run, since it takes every sound row for a new one."""
    with closing(Scratch()) as scratch:
        importer = IMPORTERS[kind](actor, scratch)
        release_connection()
        for batch in _batches(importer, reading, 0):
            on_batch(batch.tally([True] * len(batch.rows)))


def _remove_missing(
    importer: DocumentImporter, dry_run: bool, on_batch: Callable[[Tally], None]
) -> None:
    ids = importer.missing()
    release_connection()
    for start in range(0, len(ids), importer.batch_rows):
        with writing(importer.actor.project):
            notes = importer.remove(ids[start : start + importer.batch_rows], dry_run)
            on_batch(Tally(removed=len(notes), notes=notes))


def record_in_audit_log(actor: Actor, kind: str, name: str, imported: int) -> None:
    if imported:
        audit.record(actor, Action.FILE_IMPORTED, name, kind=kind, rows=imported)


def _batches(importer: Importer[Any, Any], reading: Records[Any], done: int) -> Iterator[_Batch]:
    batch = _Batch(reading)
    for place, record in enumerate(reading, 1):
        if skip := record if isinstance(record, Skipped) else _add(batch, importer, record):
            batch.skipped.append(skip)
            importer.note_skipped(skip)
        if place <= done:
            batch = _Batch(reading)
        elif len(batch) >= importer.batch_rows or batch.characters > _BATCH_CHARACTERS:
            yield batch
            batch = _Batch(reading)
    if batch:
        yield batch


def _add(batch: _Batch, importer: Importer[Any, Any], record: Any) -> Skipped | None:
    place = Skipped(record.row, "", getattr(record, "file", None))
    try:
        batch.characters += _clean(record)
        batch.rows.append(importer.prepare(record))
    except ValidationError as error:
        return replace(place, reason=limits.describe(error))
    except GoldloopError as error:
        return replace(place, reason=str(error))
    batch.places.append(place)
    return None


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
            elif isinstance(value, list | dict):
                setattr(record, name, text.clean_json(value))
                characters += len(repr(value))
    return characters


def _commit(
    importer: Importer[Any, Any],
    batch: _Batch,
    store: Callable[[Importer[Any, Any], list[Any]], list[Outcome]],
    on_batch: Callable[[Tally], None],
    announce: bool,
) -> None:
    project = importer.actor.project
    while True:
        try:
            with writing(project), events.announcing(project, silent=not announce) as log:
                tally = batch.tally(store(importer, batch.rows))
                tally.superseded = len(log.losses)
                on_batch(tally)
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
    with events.announcing(importer.actor.project) as log:
        log.losses.clear()
    outcomes = importer.store(rows)
    db.session.rollback()
    for row, outcome in zip(rows, outcomes, strict=True):
        if outcome is True or isinstance(outcome, Changed):
            importer.scratch.remember(row, importer.keys(row))
    return outcomes


def about_superseded(count: int) -> list[str]:
    if not count:
        return []
    return [
        f"{text.plural(count, 'example')} shared a question with another. For each question the "
        "highest in rank stays, or the last among equals, and the others are superseded. "
        "A file of votes replaces no answer that was already served."
    ]
