"""Keeps an uploaded file from its preview until it has been imported."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import IO, Any

import sqlalchemy as sa

from app.database.transactions import release_connection, writing
from app.errors import Conflict, Invalid, NotFound
from app.lib import text
from app.lib.limits import MAX_FILES, MAX_ID, MAX_URL, MEGABYTE
from app.lib.paging import Page
from app.models.base import db, utc_now
from app.models.imports import Import, ImportState, SkippedRow, UploadChunk
from app.models.projects import Project
from app.services.projects.permissions import Actor
from app.transfer.importing import IMPORTERS
from app.transfer.importing.documents import MAX_FOLDER_NAME, NamedFolder
from app.transfer.reading import ReadOptions, Records, folders
from app.transfer.reading.document_folders import FolderReading

PREVIEW_LIFETIME = timedelta(hours=6)
REPORT_LIFETIME = timedelta(days=30)
SAFE_TO_REPEAT = "Importing the file again adds only what is missing."
_CHUNK_BYTES = MEGABYTE
_CHUNKS_DELETED_AT_ONCE = 8


def receive(actor: Actor, kind: str, files: Sequence[tuple[str, IO[bytes]]]) -> Import:
    """Each megabyte has a transaction of its own, so that a large upload holds up no vote."""
    actor.require(IMPORTERS[kind].permission)
    streams = _by_name(kind, files)
    names = sorted(streams)
    upload = Import(project_id=actor.project.id, kind=kind, started_by=actor.name, file_names=names)
    with writing(actor.project):
        db.session.add(upload)
    import_id = upload.id
    waiting: list[UploadChunk] = []
    length = 0
    for number, name in enumerate(names):
        while content := streams[name].read(_CHUNK_BYTES):
            waiting.append(UploadChunk(import_id=import_id, file_number=number, content=content))
            if (length := length + len(content)) >= _CHUNK_BYTES:
                with writing(actor.project):
                    db.session.add_all(waiting)
                waiting, length = [], 0
    with writing(actor.project):
        db.session.add_all(waiting)
        upload.state = ImportState.PREVIEW
    return upload


def _by_name(kind: str, files: Sequence[tuple[str, IO[bytes]]]) -> dict[str, IO[bytes]]:
    """A browser names each file of a folder by its path, with forward slashes."""
    if not files:
        raise Invalid("Choose a file")
    if len(files) > 1 and kind != "documents":
        raise Invalid("Choose one file. Only documents can be uploaded several at once")
    streams = {}
    for given, stream in files:
        name = folders.plain_path(text.clean(given).rpartition("\\")[2])[-MAX_URL:] or "upload"
        if kind != "documents" or "/" not in name:
            name = name.rpartition("/")[2][-MAX_ID:]
        elif folders.is_hidden(name.partition("/")[2]):
            continue
        if name in streams:
            raise Invalid("Two files have the same name, so one would replace the other")
        streams[name] = stream
    if not streams:
        raise Invalid("The folder has only hidden files")
    if len(streams) > MAX_FILES:
        raise Invalid(f"An upload may hold {MAX_FILES:,} files. Upload the folder in parts")
    return streams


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


def size(upload: Import) -> int:
    query = sa.select(sa.func.sum(sa.func.length(UploadChunk.content)))
    return db.session.scalar(query.where(UploadChunk.import_id == upload.id)) or 0


def suggested_folder_name(upload: Import) -> str:
    """A folder or a zip is kept apart unless the user says otherwise, and loose files are not."""
    first = upload.file_names[0]
    is_zip = not upload.is_folder and first.lower().endswith(".zip")
    name = first[: -len(".zip")] if is_zip else folders.top_folder(upload.file_names)
    return name.rstrip("/")[:MAX_FOLDER_NAME]


@contextmanager
def opened(upload: Import, options: ReadOptions) -> Iterator[Records[Any]]:
    """The file or the folder, read from a temporary copy."""
    chunks = sa.select(UploadChunk.id, UploadChunk.file_number).filter_by(import_id=upload.id)
    read, names, is_folder = IMPORTERS[upload.kind].read, upload.file_names, upload.is_folder
    with tempfile.TemporaryDirectory(prefix="goldloop-") as folder:
        paths = [Path(folder, str(number)) for number in range(len(names))]
        for path in paths:
            path.touch()
        for chunk_id, number in db.session.execute(chunks.order_by(UploadChunk.id)).all():
            content = sa.select(UploadChunk.content).filter_by(id=chunk_id)
            with paths[number].open("ab") as file:
                file.writelines(db.session.scalars(content))
        release_connection()
        if is_folder:
            top = folders.top_folder(names)
            files = {name.removeprefix(top): path for name, path in zip(names, paths, strict=True)}
            yield FolderReading(files, options)
        else:
            yield read(paths[0], replace(options, file_name=names[0]))


def start(
    upload: Import, options: ReadOptions, auto_approve: bool, folder: NamedFolder | None
) -> None:
    """A second click changes nothing."""
    if upload.state is ImportState.PREVIEW:
        upload.state, upload.auto_approve = ImportState.RUNNING, auto_approve
        upload.options = vars(options) | {"folder": folder and vars(folder)}


def choices(upload: Import) -> tuple[ReadOptions, NamedFolder | None]:
    """What it was started with."""
    options = dict(upload.options)
    folder = options.pop("folder")
    return ReadOptions(**options), NamedFolder(**folder) if folder else None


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
