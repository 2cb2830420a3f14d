"""Imports articles and incidents."""

from collections.abc import Sequence

from app.errors import Conflict
from app.services.knowledge import documents
from app.services.knowledge.documents import DocumentInput, Saved
from app.services.projects.permissions import Permission
from app.transfer.reading import DocumentRecord, read_documents
from app.transfer.reading.documents import SCHEMA

from .importer import Importer, Outcome, evened, fingerprint

_SAME = Saved.UNCHANGED


class DocumentImporter(Importer[DocumentRecord, DocumentInput]):
    permission = Permission.WRITE_DOCUMENTS
    fields = tuple(SCHEMA.fields)
    batch_rows = 50
    read = staticmethod(read_documents)

    def prepare(self, record: DocumentRecord) -> DocumentInput:
        fields = {name: getattr(record, name) for name in DocumentInput.model_fields}
        fields["id"] = record.id or fingerprint(evened(record.title), evened(record.text))
        given = DocumentInput(**fields)
        if record.id and self.scratch.count(record.id) > 1:
            raise Conflict("id: an earlier row has this id (--column id= leaves the ids out)")
        return given

    def keys(self, row: DocumentInput) -> Sequence[str]:
        return [str(row.id)]

    def store(self, rows: Sequence[DocumentInput]) -> list[Outcome]:
        return [documents.save(self.actor, self._placed(row))[1] is not _SAME for row in rows]

    def _placed(self, row: DocumentInput) -> DocumentInput:
        """A row number names a stored document only if the title, address or text agrees too."""
        stored = documents.find(self.actor.project, row.id) if row.id and row.id.isdigit() else None
        if stored is None or stored.title == evened(row.title) or stored.text == row.text:
            return row
        if row.url and stored.url == row.url:
            return row
        return row.model_copy(update={"id": fingerprint(row.id, evened(row.title))})
