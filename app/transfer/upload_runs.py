"""Imports an upload. Progress is stored with each batch, so any worker can take over."""

import logging
from contextlib import suppress

import sqlalchemy as sa

from app.database import leases
from app.database.leases import Lease
from app.database.transactions import writing
from app.errors import Invalid
from app.lib import text
from app.models.base import db
from app.models.imports import Import, ImportState, SkippedRow
from app.models.projects import Project
from app.models.todos import Task
from app.services.projects.permissions import Actor
from app.services.staff import accounts
from app.transfer import uploads
from app.transfer.importing import IMPORTERS, run
from app.transfer.reading import Skipped

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 5
MAX_WARNINGS = 1000


class _Superseded(Exception):
    """Someone stopped the import, or another worker has taken it over."""


def claim_next() -> "Run | None":
    """Claims the oldest import that has been started and has no worker."""
    has_a_worker = leases.is_taken(Task.RUN_IMPORT, Import.id)
    unattended = sa.select(Import).where(Import.state == ImportState.RUNNING, ~has_a_worker)
    oldest = unattended.order_by(Import.id).limit(1)
    if db.session.scalar(oldest) is None:
        return None
    with writing():
        upload = db.session.scalar(oldest)
        if upload is None:
            return None
        upload.attempt += 1
        return Run(upload, leases.claim(Task.RUN_IMPORT, upload.project_id, upload.id))


class Run:
    def __init__(self, upload: Import, lease: Lease) -> None:
        self._upload, self._lease = upload, lease
        self._project = db.session.get_one(Project, upload.project_id)
        permissions = frozenset({IMPORTERS[upload.kind].permission})
        person = accounts.find(upload.started_by)
        self._actor = Actor(self._project, permissions, upload.started_by, user=person)

    def finish(self) -> None:
        with leases.holding(self._lease), suppress(_Superseded):
            self._end(self._attempt_import())

    def _attempt_import(self) -> str | None:
        """What stopped it, if anything did."""
        if self._upload.attempt > MAX_ATTEMPTS:
            return f"It was interrupted {MAX_ATTEMPTS} times. {uploads.SAFE_TO_REPEAT}"
        try:
            self._import()
        except Invalid as fault:
            return text.clean(str(fault))
        except (_Superseded, sa.exc.OperationalError):
            raise  # Once the database is back, a worker resumes it.
        except Exception:
            log.exception("An import failed")
            return f"It failed, and the server's log says why. {uploads.SAFE_TO_REPEAT}"
        return None

    def _import(self) -> None:
        upload = self._upload
        options, folder = uploads.choices(upload)
        with uploads.opened(upload, options) as reading:
            run.import_rows(
                self._actor,
                upload.kind,
                reading,
                lambda tally: self._count(tally, reading.total),
                auto_approve=upload.auto_approve,
                rows_done=upload.rows_done,
                folder=folder,
            )
        with writing(self._project):
            self._check_claim()
            upload.warnings = _shortened([*map(text.clean, reading.warnings), *upload.warnings])

    def _count(self, tally: run.Tally, total: int) -> None:
        upload = self._upload
        self._check_claim()
        upload.rows_done, upload.rows_total = upload.rows_done + tally.rows, total
        if upload.is_folder:
            upload.files_done = max(upload.files_done, tally.last_row)
        upload.imported += tally.imported
        upload.unchanged += tally.unchanged
        upload.skipped += len(tally.skipped)
        upload.superseded += tally.superseded
        upload.replaced += tally.replaced
        upload.removed += tally.removed
        if tally.notes:
            upload.warnings = _shortened(upload.warnings + tally.notes)
        db.session.add_all(map(self._skipped_row, tally.skipped))

    def _skipped_row(self, skip: Skipped) -> SkippedRow:
        upload, file, reason = self._upload, skip.file, skip.reason
        number = skip.row - 1 if upload.is_folder else 0
        # The report has a column for the files that were uploaded, but not for those in a zip.
        if file and not (upload.is_folder and upload.file_names[number].endswith(file.name)):
            reason = f"{text.clean(file.name)}: {reason}"
        row = file.row if file else skip.row
        return SkippedRow(import_id=upload.id, file_number=number, row_number=row, reason=reason)

    def _end(self, error: str | None) -> None:
        upload = self._upload
        with writing(self._project):
            self._check_claim()
            upload.state, upload.error = ImportState.FAILED if error else ImportState.DONE, error
            run.record_in_audit_log(self._actor, upload.kind, upload.name, upload.imported)

    def _check_claim(self) -> None:
        if self._upload.state is not ImportState.RUNNING or not leases.renew(self._lease):
            raise _Superseded


def _shortened(warnings: list[str]) -> list[str]:
    if len(warnings) <= MAX_WARNINGS:
        return warnings
    return [*warnings[:MAX_WARNINGS], f"Only the first {MAX_WARNINGS:,} notes are listed."]
