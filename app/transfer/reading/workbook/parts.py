"""The XML parts of an xlsx file that its sheets share: their list, the texts and the styles."""

import posixpath
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple
from xml.parsers import expat
from zipfile import ZipFile

from app.transfer.reading.formats import markup

from .number_formats import BUILT_IN, NumberFormat

Attributes = dict[str, str]

_CHUNK = 1 << 16
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_POSITIONS = {"superscript": markup.superscript, "subscript": markup.subscript}


class PartReader:
    """Streams XML to methods named `start_<tag>` and `end_<tag>`, and builds no tree."""

    def __init__(self) -> None:
        self.pieces: list[str] = []  # The text since they were last cleared.

    def start(self, tag: str, attributes: Attributes) -> None:
        if handler := getattr(self, _handler("start_", tag), None):
            handler(attributes)

    def end(self, tag: str) -> None:
        if handler := getattr(self, _handler("end_", tag), None):
            handler()

    def chunks(self, archive: ZipFile, name: str) -> Iterator[None]:
        """Pauses after each chunk, so that the caller can take what has been read."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self.pieces.append
        parser.EntityDeclHandler = _refuse_entities
        with archive.open(name) as file:
            while chunk := file.read(_CHUNK):
                parser.Parse(chunk)
                yield
        parser.Parse(b"", True)
        yield

    def read(self, archive: ZipFile, name: str | None) -> None:
        for _ in self.chunks(archive, name) if name else ():
            pass


@lru_cache(maxsize=1024)
def _handler(event: str, tag: str) -> str:
    """Some programs give every tag a namespace prefix."""
    return event + tag.rpartition(":")[2].lower()


def _refuse_entities(*_: object) -> None:
    raise ValueError("a workbook declares no entities")


def is_on(attributes: Attributes, name: str = "val", default: str = "1") -> bool:
    return attributes.get(name, default) in ("1", "true")


def unescaped(text: str) -> str:
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def relationship_id(attributes: Attributes) -> str:
    return next((value for name, value in attributes.items() if name.endswith(":id")), "")


class TextReader(PartReader):
    """Reads a cell's text, which may come in runs with fonts of their own."""

    def __init__(self) -> None:
        super().__init__()
        self._runs: list[str] = []
        self._marks: list[Callable[[str], str]] = []
        self._is_phonetic = False

    def start_t(self, _: Attributes) -> None:
        self.pieces.clear()

    def end_t(self) -> None:
        if not self._is_phonetic:
            run = unescaped("".join(self.pieces))
            while self._marks:
                run = self._marks.pop()(run)
            self._runs.append(run)

    def start_strike(self, attributes: Attributes) -> None:
        if is_on(attributes):
            self._marks.append(markup.struck)

    def start_vertalign(self, attributes: Attributes) -> None:
        if mark := _POSITIONS.get(attributes.get("val", "")):
            self._marks.append(mark)

    def start_rph(self, _: Attributes) -> None:
        self._is_phonetic = True

    def end_rph(self) -> None:
        self._is_phonetic = False

    def take_runs(self) -> str:
        runs, self._runs = self._runs, []
        # Two struck runs in a row are one struck text.
        return runs[0] if len(runs) == 1 else "".join(runs).replace("~~~~", "")


class _SharedStrings(TextReader):
    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []

    def end_si(self) -> None:
        self.texts.append(self.take_runs())


class Style(NamedTuple):
    number_format: NumberFormat
    is_struck: bool


class _Styles(PartReader):
    def __init__(self, is_1904: bool) -> None:
        super().__init__()
        self.styles: dict[str, Style] = {}
        self._is_1904 = is_1904
        self._codes = {str(number): code for number, code in BUILT_IN.items()}
        self._formats: dict[str, NumberFormat] = {}
        self._struck_fonts: set[str] = set()
        self._font = -1
        self._in_cell_styles = False

    def start_numfmt(self, attributes: Attributes) -> None:
        self._codes[attributes.get("numFmtId", "")] = attributes.get("formatCode", "General")

    def start_font(self, _: Attributes) -> None:
        self._font += 1

    def start_strike(self, attributes: Attributes) -> None:
        if is_on(attributes):
            self._struck_fonts.add(str(self._font))

    def start_cellxfs(self, _: Attributes) -> None:
        self._in_cell_styles = True

    def end_cellxfs(self) -> None:
        self._in_cell_styles = False

    def start_xf(self, attributes: Attributes) -> None:
        if not self._in_cell_styles:
            return
        code = self._codes.get(attributes.get("numFmtId", "")) or "General"
        if code not in self._formats:
            self._formats[code] = NumberFormat(code, self._is_1904)
        is_struck = attributes.get("fontId") in self._struck_fonts
        self.styles[str(len(self.styles))] = Style(self._formats[code], is_struck)


class _Elements(PartReader):
    """Lists the sheets of the workbook's main part, or the relationships of any part."""

    def __init__(self) -> None:
        super().__init__()
        self.found: list[Attributes] = []
        self.is_1904 = False

    def start_sheet(self, attributes: Attributes) -> None:
        self.found.append(attributes)

    start_relationship = start_sheet

    def start_workbookpr(self, attributes: Attributes) -> None:
        self.is_1904 = self.is_1904 or is_on(attributes, "date1904", "0")


@dataclass(frozen=True)
class SheetPart:
    name: str
    path: str
    is_hidden: bool


class Book:
    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self._paths = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        main = _Elements()
        main.read(archive, self._find("workbook.xml"))
        targets = self.targets("xl/workbook.xml")
        self.sheets = [
            SheetPart(sheet.get("name", ""), path, sheet.get("state", "visible") != "visible")
            for sheet in main.found
            if (path := self._find(targets.get(relationship_id(sheet), "")))
        ]
        strings, styles = _SharedStrings(), _Styles(main.is_1904)
        strings.read(archive, self._find("sharedStrings.xml"))
        styles.read(archive, self._find("styles.xml"))
        self.texts, self.styles = strings.texts, styles.styles

    def _find(self, target: str) -> str | None:
        path = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
        return self._paths.get(path.lower())

    def targets(self, part: str) -> dict[str, str]:
        """The parts and addresses that a part points to, by id."""
        folder, name = posixpath.split(part.replace("\\", "/"))
        listed = _Elements()
        listed.read(self.archive, self._find(f"/{folder}/_rels/{name}.rels"))
        return {each.get("Id", ""): each.get("Target", "") for each in listed.found}
