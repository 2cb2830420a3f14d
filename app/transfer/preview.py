"""How an upload will be read, and what importing it would do."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from app.errors import Invalid
from app.lib.limits import MEGABYTE
from app.models.imports import Import
from app.services.projects.permissions import Actor
from app.transfer import uploads
from app.transfer.importing import IMPORTERS, run
from app.transfer.importing.documents import NamedFolder
from app.transfer.reading import NeedsOption, ReadOptions, Records, Skipped

_ROWS = 5
_LISTED = 20
# A larger upload is counted by a request of its own, so that its preview shows at once.
_COUNTED_AT_ONCE_BYTES = 2 * MEGABYTE
# A longer file is not compared with the stored rows, which takes as long as importing it.
_REHEARSED_BATCHES = 5
# Counting holds one of the web server's threads, so it is given up after this long.
_MAX_SECONDS = 20


class _TooSlow(Exception):
    pass


@dataclass
class Forecast:
    # Whether the rows were compared with those that are stored already.
    is_compared: bool
    imported: int = 0
    unchanged: int = 0
    skipped: int = 0
    superseded: int = 0
    replaced: int = 0
    removed: int = 0
    first_skipped: list[Skipped] = field(default_factory=list)
    first_notes: list[str] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        return self.first_notes + run.about_superseded(self.superseded)

    def add(self, tally: run.Tally) -> None:
        self.imported += tally.imported
        self.unchanged += tally.unchanged
        self.skipped += len(tally.skipped)
        self.superseded += tally.superseded
        self.replaced += tally.replaced
        self.removed += tally.removed
        self.first_skipped = (self.first_skipped + tally.skipped)[:_LISTED]
        self.first_notes = (self.first_notes + tally.notes)[:_LISTED]


@dataclass(frozen=True, kw_only=True)
class Preview:
    problem: str | None = None
    # The field of ReadOptions that would settle the problem.
    needs: str | None = None
    format: str | None = None
    encoding: str | None = None
    total: int = 0
    headers: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    sheets: Sequence[str] = ()
    warnings: Sequence[str] = ()
    records: Sequence[Any] = ()
    forecast: Forecast | None = None
    awaits_count: bool = False


def of(
    actor: Actor, upload: Import, options: ReadOptions, folder: NamedFolder | None, count: bool
) -> Preview:
    """A large upload gets a forecast only if `count` asks for it."""
    count = count or uploads.size(upload) <= _COUNTED_AT_ONCE_BYTES
    kind = upload.kind
    try:
        with uploads.opened(upload, options) as reading:
            records = list(islice(reading, _ROWS))
            forecast = _forecast(actor, kind, reading, folder) if count else None
            return Preview(
                format=f"{reading.format} ({reading.shape})" if reading.shape else reading.format,
                encoding=reading.encoding,
                total=reading.total,
                headers=reading.headers,
                columns=reading.columns,
                sheets=reading.sheets,
                warnings=reading.warnings,
                records=list(_as_they_will_go(records, reading, forecast)),
                forecast=forecast,
                awaits_count=not count,
            )
    except NeedsOption as question:
        return Preview(
            problem=str(question),
            needs=question.option,
            headers=question.headers,
            columns=question.columns,
            sheets=question.sheets,
        )
    except Invalid as fault:
        return Preview(problem=str(fault))


def _forecast(
    actor: Actor, kind: str, reading: Records[Any], folder: NamedFolder | None
) -> Forecast | None:
    is_short = reading.total <= _REHEARSED_BATCHES * IMPORTERS[kind].batch_rows
    # Documents are always compared, since they may replace or remove others.
    forecast = Forecast(is_compared=is_short or kind == "documents")
    deadline = time.monotonic() + _MAX_SECONDS

    def add(tally: run.Tally) -> None:
        if time.monotonic() > deadline:
            raise _TooSlow
        forecast.add(tally)

    try:
        if forecast.is_compared:
            run.import_rows(actor, kind, reading, add, dry_run=True, folder=folder)
        else:
            run.check_rows(actor, kind, reading, add)
    except _TooSlow:
        return None
    return forecast


def _as_they_will_go(
    records: Sequence[Any], reading: Records[Any], forecast: Forecast | None
) -> Iterator[Any]:
    refused = {(skip.row, skip.file): skip for skip in forecast.first_skipped} if forecast else {}
    for record in records:
        if skip := refused.get((record.row, getattr(record, "file", None))):
            yield skip
        elif isinstance(record, Skipped):
            yield replace(record, reason=reading.with_header(record.reason))
        else:
            yield record
