"""Imports an upload. Progress is stored with each batch, so any worker can take over."""

import logging
from datetime import timedelta

import sqlalchemy as sa

from app.errors import Invalid
from app.lib import text
from app.models.base import db, utc_now
from app.models.imports import Import, ImportState, SkippedRow
from app.models.projects import Project
from app.models.transactions import writing
from app.services.projects.permissions import Actor
from app.transfer import uploads
from app.transfer.importing import IMPORTERS, run
from app.transfer.reading import ReadOptions

log = logging.getLogger(__name__)

WORKER_LOST_AFTER = timedelta(seconds=30)
MAX_ATTEMPTS = 5


class _Superseded(Exception):
    """Someone stopped the import, or another worker has taken it over."""


def next_unattended() -> Import | None:
    seen = Import.worker_seen_at
    query = sa.select(Import).where(
        Import.state == ImportState.RUNNING, seen.is_(None) | (seen < utc_now() - WORKER_LOST_AFTER)
    )
    return db.session.scalar(query.order_by(Import.id).limit(1))


def claim_next() -> "Run | None":
    with writing():
        upload = next_unattended()
        if upload is None:
            return None
        upload.attempt += 1
        upload.worker_seen_at = utc_now()
        return Run(upload)


def note_alive(import_id: int) -> None:
    with writing():
        db.session.execute(
            sa.update(Import).filter_by(id=import_id).values(worker_seen_at=utc_now())
        )


class Run:
    def __init__(self, upload: Import) -> None:
        self.import_id, self._upload, self._attempt = upload.id, upload, upload.attempt
        self._project = db.session.get_one(Project, upload.project_id)
        permissions = frozenset({IMPORTERS[upload.kind].permission})
        self._actor = Actor(self._project, permissions, upload.started_by)

    def finish(self) -> None:
        try:
            self._end(self._import_files())
        except _Superseded:
            return

    def _import_files(self) -> str | None:
        """What stopped it, if anything did."""
        if self._attempt > MAX_ATTEMPTS:
            return f"It was interrupted {MAX_ATTEMPTS} times. {uploads.SAFE_TO_REPEAT}"
        try:
            for number in range(self._upload.files_done, len(self._upload.file_names)):
                self._import_file(number)
        except Invalid as fault:
            return text.clean(str(fault))
        except (_Superseded, sa.exc.OperationalError):
            raise  # Once the database is back, a sweep resumes it.
        except Exception:
            log.exception("An import failed")
            return f"It failed, and the server's log says why. {uploads.SAFE_TO_REPEAT}"
        return None

    def _import_file(self, number: int) -> None:
        upload, warnings, fault = self._upload, [], None
        several = len(upload.file_names) > 1
        try:
            with uploads.opened(upload, number, ReadOptions(**upload.options)) as reading:
                warnings = reading.warnings
                run.import_rows(
                    self._actor,
                    upload.kind,
                    reading,
                    lambda tally: self._count(tally, reading.total),
                    auto_approve=upload.auto_approve,
                    rows_done=upload.rows_done,
                )
        except Invalid as error:
            if not several:
                raise
            fault = text.clean(str(error))
        with writing(self._project):
            self._check_claim()
            if fault:
                self._skip(None, fault)
            source = f"{upload.file_names[number]}: " if several else ""
            upload.warnings = [*upload.warnings, *(source + text.clean(w) for w in warnings)]
            upload.files_done, upload.rows_done, upload.rows_total = number + 1, 0, 0

    def _count(self, tally: run.Tally, total: int) -> None:
        upload = self._upload
        self._check_claim()
        upload.rows_done, upload.rows_total = upload.rows_done + tally.rows, total
        upload.imported += tally.imported
        upload.unchanged += tally.unchanged
        for skip in tally.skipped:
            self._skip(skip.row, skip.reason)

    def _skip(self, row: int | None, reason: str) -> None:
        upload = self._upload
        upload.skipped += 1
        db.session.add(
            SkippedRow(
                import_id=upload.id, file_number=upload.files_done, row_number=row, reason=reason
            )
        )

    def _end(self, error: str | None) -> None:
        upload = self._upload
        with writing(self._project):
            self._check_claim()
            upload.state, upload.error = ImportState.FAILED if error else ImportState.DONE, error
            run.record_in_audit_log(self._actor, upload.kind, upload.name, upload.imported)

    def _check_claim(self) -> None:
        # Claims are made under another lock than the project's, so the row itself is locked.
        db.session.refresh(self._upload, with_for_update=True)
        if (self._upload.state, self._upload.attempt) != (ImportState.RUNNING, self._attempt):
            raise _Superseded
