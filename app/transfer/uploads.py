"""Keeps an uploaded file from its preview until it has been imported."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import IO, Any

import sqlalchemy as sa

from app.errors import Conflict, Invalid, NotFound
from app.lib import text
from app.lib.limits import MAX_ID, MEGABYTE
from app.models.base import db, utc_now
from app.models.imports import Import, ImportState, SkippedRow, UploadChunk
from app.models.projects import Project
from app.models.transactions import release_connection, writing
from app.services.chats.queries import Page
from app.services.projects.permissions import Actor
from app.transfer.importing import IMPORTERS
from app.transfer.reading import Reading, ReadOptions

PREVIEW_LIFETIME = timedelta(hours=6)
REPORT_LIFETIME = timedelta(days=30)
SAFE_TO_REPEAT = "Importing the file again adds only what is missing."
_CHUNK_BYTES = MEGABYTE
_CHUNKS_DELETED_AT_ONCE = 8


def receive(actor: Actor, kind: str, files: Sequence[tuple[str, IO[bytes]]]) -> Import:
    """Each chunk has a transaction of its own, so that a large file holds up no vote."""
    actor.require(IMPORTERS[kind].permission)
    names = [text.clean(re.split(r"[/\\]", name)[-1])[-MAX_ID:] for name, _ in files]
    if not names:
        raise Invalid("Choose a file")
    if len(names) > 1 and kind != "documents":
        raise Invalid("Choose one file. Only documents can be uploaded several at once")
    if len(set(names)) < len(names):
        raise Invalid("Two files have the same name, so one would replace the other")
    upload = Import(project_id=actor.project.id, kind=kind, started_by=actor.name, file_names=names)
    with writing(actor.project):
        db.session.add(upload)
    import_id = upload.id
    for number, (_, stream) in enumerate(files):
        while content := stream.read(_CHUNK_BYTES):
            with writing(actor.project):
                db.session.add(
                    UploadChunk(import_id=import_id, file_number=number, content=content)
                )
    with writing(actor.project):
        upload.state = ImportState.PREVIEW
    return upload


def _arrived(project: Project) -> sa.Select[Import]:
    """Not a file that a crash cut short."""
    whole = Import.state != ImportState.ARRIVING
    return sa.select(Import).where(Import.project_id == project.id, whole)


def get(actor: Actor, public_id: str) -> Import:
    upload = db.session.scalar(_arrived(actor.project).filter_by(public_id=public_id))
    if upload is None:
        raise NotFound("There is no such import. An upload that is not imported is soon deleted")
    actor.require(IMPORTERS[upload.kind].permission)
    return upload


def latest(project: Project, limit: int) -> Sequence[Import]:
    return db.session.scalars(_arrived(project).order_by(Import.id.desc()).limit(limit)).all()


def skipped_rows(upload: Import, limit: int, offset: int) -> Page[SkippedRow]:
    query = sa.select(SkippedRow).filter_by(import_id=upload.id).order_by(SkippedRow.id)
    rows = db.session.scalars(query.limit(limit).offset(offset)).all()
    return Page(rows, upload.skipped, limit, offset)


@contextmanager
def opened(upload: Import, number: int, options: ReadOptions) -> Iterator[Reading[Any]]:
    """One of the files, read from a temporary copy."""
    chunks = sa.select(UploadChunk.id).filter_by(import_id=upload.id, file_number=number)
    read, name = IMPORTERS[upload.kind].read, upload.file_names[number]
    with tempfile.TemporaryDirectory(prefix="goldloop-") as folder:
        path = Path(folder, "upload")
        with path.open("wb") as file:
            for chunk_id in db.session.scalars(chunks.order_by(UploadChunk.id)).all():
                content = sa.select(UploadChunk.content).filter_by(id=chunk_id)
                file.writelines(db.session.scalars(content))
        release_connection()
        yield read(path, replace(options, file_name=name))


def start(upload: Import, options: ReadOptions, auto_approve: bool) -> None:
    """A second click changes nothing."""
    if upload.state is ImportState.PREVIEW:
        upload.state, upload.auto_approve = ImportState.RUNNING, auto_approve
        upload.options = vars(options)


def cancel(upload: Import) -> None:
    """What a running import has stored stays."""
    if upload.state is ImportState.PREVIEW:
        db.session.delete(upload)
    elif upload.state is ImportState.RUNNING:
        upload.state = ImportState.FAILED
        upload.error = f"It was stopped. {SAFE_TO_REPEAT}"
    else:
        raise Conflict("This import has already ended")


def tidy() -> None:
    """Delete the files of ended imports, abandoned uploads, and old reports."""
    ended = Import.state.in_((ImportState.DONE, ImportState.FAILED))
    unstarted = Import.state.in_((ImportState.ARRIVING, ImportState.PREVIEW))
    abandoned = unstarted & (Import.created_at < utc_now() - PREVIEW_LIFETIME)
    old = abandoned | (ended & (Import.created_at < utc_now() - REPORT_LIFETIME))
    spent = sa.select(UploadChunk.id).join(Import).where(ended | abandoned)
    while ids := db.session.scalars(spent.limit(_CHUNKS_DELETED_AT_ONCE)).all():
        with writing():
            db.session.execute(sa.delete(UploadChunk).where(UploadChunk.id.in_(ids)))
    if db.session.scalar(sa.select(Import.id).where(old).limit(1)):
        with writing():
            db.session.execute(sa.delete(Import).where(old))
