"""The files of a folder or a zip archive, each under its path from the top."""

import shutil
import tempfile
import unicodedata
import weakref
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import TypeVar
from zipfile import ZipFile, ZipInfo

from app.errors import Invalid
from app.lib.limits import MAX_FILES

from .formats.archives import DAMAGE, check_size, open_archive

MAX_UNPACKED_MEGABYTES = 1000

Value = TypeVar("Value")

_ADVICE = "Import it in parts, or unpack it and import the folder."
_SYSTEM_FILES = ("__macosx", "thumbs.db", "desktop.ini")
_UTF8_FLAG = 0x800


def is_hidden(name: str) -> bool:
    """Hidden files, and those that a system or an open Office file leaves behind."""
    parts = name.lower().split("/")
    return any(part.startswith((".", "~$")) or part in _SYSTEM_FILES for part in parts)


def plain_path(name: str) -> str:
    """The same on every system, since it becomes a document's id. It is never opened."""
    parts = unicodedata.normalize("NFC", name).replace("\\", "/").split("/")
    return "/".join(part for part in parts if part not in ("", ".", ".."))


def top_folder(names: Iterable[str]) -> str:
    """The folder that holds all of them, with its slash, or nothing."""
    tops = {name[: name.find("/") + 1] for name in names}
    return tops.pop() if len(tops) == 1 else ""


def files_in_folder(folder: Path) -> dict[str, Path]:
    paths = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
    return {name: path for name, path in paths.items() if path.is_file() and not is_hidden(name)}


class Unpacked:
    """A zip's files in a temporary folder, under numbers, so that no name can lead out of it."""

    def __init__(self, path: Path) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="goldloop-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        self._packed, self._bytes, self._count = path.stat().st_size, 0, 0
        files = dict(self._unpack(path))
        # Notion wraps an export in a second zip, in one part or several.
        if files and all(PurePosixPath(name).suffix.lower() == ".zip" for name in files):
            files = dict(_distinct(file for part in files.values() for file in self._unpack(part)))
        if not files:
            raise Invalid("The zip archive has no files.")
        top = top_folder(files)
        self.files = {name.removeprefix(top): path for name, path in files.items()}

    def _unpack(self, path: Path) -> list[tuple[str, Path]]:
        with open_archive(path) as archive:
            named = ((_name(entry), entry) for entry in archive.infolist() if not entry.is_dir())
            entries = dict(_distinct((n, entry) for n, entry in named if n and not is_hidden(n)))
            self._bytes += sum(entry.file_size for entry in entries.values())
            check_size(self._bytes, self._packed, MAX_UNPACKED_MEGABYTES, _ADVICE)
            if self._count + len(entries) > MAX_FILES:
                raise Invalid(f"The archive holds more than {MAX_FILES:,} files. {_ADVICE}")
            return [(name, self._copy(archive, entry)) for name, entry in entries.items()]

    def _copy(self, archive: ZipFile, entry: ZipInfo) -> Path:
        self._count += 1
        path = self._folder / str(self._count)
        try:
            with archive.open(entry) as packed, path.open("wb") as file:
                shutil.copyfileobj(packed, file)
        except OSError as error:
            raise Invalid(f"The archive cannot be unpacked: {error.strerror}.") from None
        except DAMAGE:
            raise Invalid(f"The archive is damaged at {_name(entry)}. Pack it again.") from None
        return path


def _distinct(files: Iterable[tuple[str, Value]]) -> Iterator[tuple[str, Value]]:
    seen = set()
    for name, value in files:
        if name in seen:
            raise Invalid(f"The archive holds {name} twice, and one would replace the other.")
        seen.add(name)
        yield name, value


def _name(entry: ZipInfo) -> str:
    name = entry.filename
    if not entry.flag_bits & _UTF8_FLAG:
        # macOS and Linux write UTF-8 without saying so.
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return plain_path(name)
