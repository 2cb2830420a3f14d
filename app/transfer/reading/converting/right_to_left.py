"""Puts Hebrew and Arabic into reading order, from where a PDF has placed each letter.

PDFium and pypdf both guess from the order of drawing, which differs between the programs that write
PDFs, and so they swap words or the halves of a line.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

RIGHT_TO_LEFT = re.compile(r"[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]")

_SHAPED = re.compile(r"[\ufb1d-\ufdff\ufe70-\ufefc]+")
# In a line's directions, R is a right-to-left letter, L any other and D a digit. A dot is a sign
# that may stand inside a number, % one that may stand beside it, and a space is anything else.
_DIRECTIONS = {"R": "R", "AL": "R", "NSM": "R", "L": "L", "EN": "D", "AN": "D"}
_DIRECTIONS |= {"CS": ".", "ES": ".", "ET": "%"}
_LEFT_TO_RIGHT_RUN = re.compile(r"L(?:[^R]*[LD])?|%?D+(?:\.D+)*%?")
_RIGHT_TO_LEFT_RUN = re.compile(r"R(?:[^L]*R)?")
_TURNED_LAM_ALEF = re.compile("^([\u0622\u0623\u0625\u0627])(\u0644)$")
_MIRRORED = str.maketrans("()[]{}", ")(][}{")
_BRACKET = re.compile(r"[()\[\]{}]")


class Glyph(NamedTuple):
    text: str
    left: float
    bottom: float
    right: float
    top: float


def in_reading_order(glyphs: Iterable[Glyph]) -> str:
    text = "\n".join(_reordered(_left_to_right(line)) for line in _lines(glyphs))
    # Some fonts name a letter by its joined shape, which nobody would search for.
    return _SHAPED.sub(lambda found: unicodedata.normalize("NFKC", found[0]), text)


def _is_level(glyph: Glyph, other: Glyph) -> bool:
    return other.bottom <= (glyph.bottom + glyph.top) / 2 <= other.top


def _lines(glyphs: Iterable[Glyph]) -> Iterator[list[Glyph]]:
    line: list[Glyph] = []
    for glyph in glyphs:
        if glyph.text.isspace() and glyph.left == glyph.right:
            continue  # PDFium's own guess at a space.
        if line and not (_is_level(glyph, line[0]) or _is_level(line[0], glyph)):
            yield line
            line = []
        line.append(glyph)
    if line:
        yield line


def _left_to_right(line: list[Glyph]) -> list[str]:
    """What stands in each place. The letters of a ligature share one."""
    places: list[str] = []
    reached, word_gap = None, max(glyph.top - glyph.bottom for glyph in line) / 7
    for _, shared in groupby(sorted(line, key=lambda glyph: glyph.left), lambda g: g[1:]):
        first, *others = shared
        if reached is not None and first.left - reached > word_gap:
            places.append(" ")
        letters = first.text + "".join(glyph.text for glyph in others)
        places.append(_TURNED_LAM_ALEF.sub(r"\2\1", letters) if others else letters)
        reached = max(first.right, reached or first.right)
    return places


def _directions(places: list[str]) -> str:
    return "".join(_DIRECTIONS.get(unicodedata.bidirectional(text[0]), " ") for text in places)


def _turned(places: list[str]) -> list[str]:
    """Reverses a right-to-left stretch, but not the numbers and Latin words inside it."""
    turned = list(places)
    for run in _LEFT_TO_RIGHT_RUN.finditer(_directions(places)):
        start, end = run.span()
        turned[start:end] = ["".join(places[start:end]), *[""] * (end - start - 1)]
    turned.reverse()
    # Brackets are drawn mirrored, and only some programs record which one was typed.
    first = _BRACKET.search("".join(text for text in turned if len(text) == 1))
    if first and first[0] in ")]}":
        return [text.translate(_MIRRORED) if len(text) == 1 else text for text in turned]
    return turned


def _reordered(places: list[str]) -> str:
    directions = _directions(places)
    if directions.count("R") > directions.count("L"):
        places = _turned(places)
    else:
        for run in _RIGHT_TO_LEFT_RUN.finditer(directions):
            places[run.start() : run.end()] = _turned(places[run.start() : run.end()])
    return " ".join("".join(places).split())
