"""Imports articles and incidents."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.errors import Conflict, Invalid
from app.lib import text
from app.lib.limits import MAX_ID
from app.services.knowledge import documents
from app.services.knowledge.documents import DocumentInput, Saved
from app.services.projects.permissions import Actor, Permission
from app.transfer.reading import DocumentRecord, Skipped, read_documents
from app.transfer.reading.documents import SCHEMA

from .importer import Changed, Importer, Outcome, evened, fingerprint
from .scratch import Scratch

MAX_FOLDER_NAME = 64


@dataclass(frozen=True)
class NamedFolder:
    """Keeps an import's documents apart from all others, so that it can be imported again."""

    name: str
    remove_missing: bool = False

    @classmethod
    def of(cls, name: str | None, remove_missing: bool) -> "NamedFolder | None":
        name = text.clean(name or "").strip()
        if remove_missing and not name:
            raise Invalid("To remove what is gone, name the folder with --name")
        if "/" in name or len(name) > MAX_FOLDER_NAME:
            raise Invalid(f"A folder's name has at most {MAX_FOLDER_NAME} characters, and no /")
        return cls(name, remove_missing) if name else None


class DocumentImporter(Importer[DocumentRecord, DocumentInput]):
    permission = Permission.WRITE_DOCUMENTS
    fields = tuple(SCHEMA.fields)
    batch_rows = 50
    read = staticmethod(read_documents)

    def __init__(
        self,
        actor: Actor,
        scratch: Scratch,
        *,
        auto_approve: bool = False,
        folder: NamedFolder | None = None,
    ) -> None:
        super().__init__(actor, scratch, auto_approve=auto_approve)
        self._folder = folder.name if folder else None
        self._read_ids: set[str] = set()
        self._unread_ids: set[str] = set()

    def prepare(self, record: DocumentRecord) -> DocumentInput:
        own_id = record.id or fingerprint(evened(record.title), evened(record.text))
        file = record.file
        # Two files of one folder may both number their rows from 1.
        path = f"{file.name}/{own_id}" if self._folder and file and file.row else own_id
        is_path = self._folder or (file and not file.row)
        fields = {name: getattr(record, name) for name in DocumentInput.model_fields}
        fields["id"] = self._id_of(path) if is_path else own_id
        given = DocumentInput(**fields)
        if record.id and self.scratch.count(fingerprint(file and file.name, record.id)) > 1:
            raise Conflict("id: an earlier row has this id (--column id= leaves the ids out)")
        if self._folder:
            self._read_ids.add(fields["id"])
        return given

    def _id_of(self, path: str) -> str:
        whole = text.clean(f"{self._folder}/{path}" if self._folder else path)
        if len(whole) <= MAX_ID:
            return whole
        ending = f"~{fingerprint(whole)}"
        return whole[: MAX_ID - len(ending)] + ending

    def keys(self, row: DocumentInput) -> Sequence[str]:
        return [str(row.id)]

    def store(self, rows: Sequence[DocumentInput]) -> list[Outcome]:
        return [self._store(row) for row in rows]

    def _store(self, row: DocumentInput) -> Outcome:
        row = self._placed(row)
        old_title = documents.title_of(self.actor.project, str(row.id))
        document, saved = documents.save(self.actor, row, self._folder)
        if saved is not Saved.REPLACED:
            return saved is Saved.CREATED
        by = "a new version" if old_title == document.title else _quoted(document.title)
        note = f"{row.id}: {_quoted(old_title or '')} is replaced by {by}."
        if old_title != document.title and not self._folder:
            note += " To keep both, import each under its own name, with --name."
        return Changed(note, replaces=True)

    def _placed(self, row: DocumentInput) -> DocumentInput:
        """A row number names a stored document only if the title, address or text agrees too."""
        stored = documents.find(self.actor.project, row.id) if row.id and row.id.isdigit() else None
        if stored is None or stored.title == evened(row.title) or stored.text == row.text:
            return row
        if row.url and stored.url == row.url:
            return row
        return row.model_copy(update={"id": fingerprint(row.id, evened(row.title))})

    def note_skipped(self, skip: Skipped) -> None:
        if self._folder:
            self._unread_ids.add(self._id_of(skip.file.name) if skip.file else self._folder)

    def missing(self) -> list[str]:
        """The folder's stored documents that are gone. One that could not be read is not gone."""
        assert self._folder
        stored = documents.ids_in_folder(self.actor.project, self._folder) if self._read_ids else ()
        return [name for name in stored if name not in self._read_ids and not self._is_unread(name)]

    def _is_unread(self, name: str) -> bool:
        while name and name not in self._unread_ids:
            name = name.rpartition("/")[0]
        return bool(name)

    def remove(self, ids: Sequence[str], dry_run: bool) -> list[str]:
        """Returns a note for each document."""
        notes = []
        for document in filter(None, (documents.find(self.actor.project, name) for name in ids)):
            notes.append(f"{document.external_id}: {_quoted(document.title)} is gone, and removed.")
            if not dry_run:
                documents.delete(self.actor, document)
        return notes


def _quoted(title: str) -> str:
    return f"“{text.shorten(title, 80)}”"
