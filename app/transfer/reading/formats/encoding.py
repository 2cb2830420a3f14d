"""Finds a text file's encoding, or asks for it: a wrong guess would garble text unnoticed."""

import codecs
from dataclasses import dataclass
from pathlib import Path

from app.errors import Invalid

from ..options import NeedsOption
from .code_pages import guess_code_page, is_damaged_utf8

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CHUNK = 1 << 16


@dataclass(frozen=True)
class Encoding:
    name: str
    warning: str | None = None


def find_encoding(path: Path, chosen: str | None) -> Encoding:
    """An encoding in which the whole file decodes. A byte-order mark outranks `chosen`."""
    with path.open("rb") as file:
        head = file.read(_CHUNK)
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if name := marked or (_known(chosen) if chosen else _wide_encoding(head)):
        if name in ("utf-16", "utf-32"):
            name = _wide_encoding(head) or f"{name}-le"
        if line := _first_bad_line(path, name):
            raise NeedsOption(
                f"Line {line} is not valid {name}. Repair it, or name the file's real encoding "
                "with --encoding.",
                "encoding",
            )
        return Encoding(name)
    if not (line := _first_bad_line(path, "utf-8")):
        return Encoding("utf-8")
    if b"\0" in head and sum(byte < 9 for byte in head) > len(head) / 100:
        raise Invalid("This is not a text file. Save it as CSV, JSON Lines or xlsx.")
    return _legacy_encoding(path, line)


def is_utf8(path: Path) -> bool:
    return not _first_bad_line(path, "utf-8")


def _known(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise NeedsOption(
            f"--encoding {name} is not a known encoding. Try utf-8, cp1252, gbk or shift_jis.",
            "encoding",
        ) from None
    name = codecs.lookup(name).name
    # Files called Latin-1 come from Windows, with curly quotes and € in its unused range.
    return {"utf-8-sig": "utf-8", "iso8859-1": "cp1252"}.get(name, name)


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 and UTF-32 without a mark show by where their zero bytes fall."""
    first, second, third, fourth = (
        head[place::4].count(0) / max(len(head) / 4, 1) for place in range(4)
    )
    if min(third, fourth) > 0.9 and first < 0.5:
        return "utf-32-le"
    if min(first, second) > 0.9 and fourth < 0.5:
        return "utf-32-be"
    even, odd = (first + third) / 2, (second + fourth) / 2
    if max(even, odd) > max(0.05, 4 * min(even, odd)) and len(head) % 2 == 0:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _first_bad_line(path: Path, encoding: str) -> int | None:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    with path.open("rb") as file:
        try:
            while chunk := file.read(_CHUNK):
                line += decoder.decode(chunk).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return line + error.object[: error.start].decode(encoding, "replace").count("\n")
        except UnicodeError:
            return line
    return None


def _legacy_encoding(path: Path, bad_line: int) -> Encoding:
    sample = _non_ascii_sample(path)
    if is_damaged_utf8(sample):
        raise NeedsOption(
            f"The file looks like UTF-8, but line {bad_line} is not. Repair that line, or name "
            "the file's real encoding with --encoding.",
            "encoding",
        )
    name, candidates = guess_code_page(sample)
    if name and not _first_bad_line(path, name):
        return Encoding(
            name,
            f"The file is not UTF-8, and was read as {name}. "
            "If letters look wrong, name its encoding with --encoding.",
        )
    raise NeedsOption(
        f"The file's encoding is uncertain: line {bad_line} is not UTF-8. Name it with --encoding "
        f"(perhaps {', '.join(candidates)}), or save the file as UTF-8.",
        "encoding",
    )


def _non_ascii_sample(path: Path) -> bytes:
    sample = bytearray()
    with path.open("rb") as file:
        while len(sample) < _CHUNK and (line := file.readline(_CHUNK * 16)):
            if not line.isascii():
                sample += line
    return bytes(sample)
