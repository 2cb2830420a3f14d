"""Opens a zip archive, which an Office file is too, only if it is within limits."""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from lzma import LZMAError
from pathlib import Path
from typing import Literal
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from app.errors import Invalid
from app.lib.limits import MAX_FILES

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
# What reading a damaged archive raises.
DAMAGE = (BadZipFile, zlib.error, LZMAError, EOFError, OSError, RuntimeError, ValueError)

ArchiveKind = Literal["xlsx", "xlsb", "Word", "PowerPoint", "OpenDocument", "zip"]

_MAX_COMPRESSION = 200
_ALWAYS_ALLOWED_BYTES = 10_000_000
_MAX_DIRECTORY_BYTES = MAX_FILES * 800
_TOO_MANY = f"The archive holds more than {MAX_FILES:,} files. Import it in parts."
_MAIN_PARTS: dict[str, ArchiveKind] = {
    "xl/workbook.xml": "xlsx",
    "xl/workbook.bin": "xlsb",
    "word/document.xml": "Word",
    "word/document2.xml": "Word",
    "ppt/presentation.xml": "PowerPoint",
    "meta-inf/manifest.xml": "OpenDocument",
}


class _ArchiveFile(io.BufferedReader):
    """zipfile loads the directory in one read, so that read's size tells of millions of entries."""

    is_listed = False

    def read(self, size: int | None = -1, /) -> bytes:
        if not self.is_listed and (size or 0) > _MAX_DIRECTORY_BYTES:
            raise Invalid(_TOO_MANY)
        return super().read(size)


@contextmanager
def open_archive(path: Path) -> Iterator[ZipFile]:
    with _ArchiveFile(io.FileIO(path)) as file:
        try:
            archive = ZipFile(file)
        except DAMAGE:
            raise Invalid("The file is damaged or cut short. Save or download it again.") from None
        file.is_listed = True
        with archive:
            _check_entries(archive)
            yield archive


def _check_entries(archive: ZipFile) -> None:
    files = [entry for entry in archive.infolist() if not entry.is_dir()]
    if len(files) > MAX_FILES:
        raise Invalid(_TOO_MANY)
    if any(entry.flag_bits & 1 for entry in files):
        raise Invalid("The archive has a password. Save a copy without one.")
    # zipfile unpacks the other methods with no bound on memory, whatever size is declared.
    if any(entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for entry in files):
        raise Invalid("The archive is packed by an unusual method. Pack it again with Deflate.")


def archive_kind(path: Path) -> ArchiveKind:
    with open_archive(path) as archive:
        names = {name.lower().replace("\\", "/") for name in archive.namelist()}
    return next((kind for part, kind in _MAIN_PARTS.items() if part in names), "zip")


def check_size(unpacked: int, packed: int, megabytes: int, advice: str) -> None:
    """Declared sizes are enough to check, since zipfile reads no more than is declared."""
    if unpacked > megabytes * 1_000_000:
        raise Invalid(f"The file unpacks to more than {megabytes:,} MB. {advice}")
    if unpacked > max(packed * _MAX_COMPRESSION, _ALWAYS_ALLOWED_BYTES):
        raise Invalid(
            f"The file is packed too tightly: it unpacks to more than {_MAX_COMPRESSION} times "
            f"its size. {advice}"
        )
