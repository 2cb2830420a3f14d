"""Marks the words that a search matched."""

import re
from collections.abc import Iterator

from markupsafe import Markup, escape

from app.lib import text
from app.retrieval import words

_LEAD_IN = 20
# Enough of Markdown to keep its marks out of a one-line preview.
_MARKS = re.compile(r"(?m)^\s{0,3}(?:#{1,6} |```\w*|> |\|[ |:-]+$)")
_MAY_BE_MARKED = re.compile(r"[#`>|*\[]")
_WRAPPED = re.compile(r"\B\*\*(\S[^*\n]*)\*\*|`([^`\n]+)`|\[([^]\n]+)]\(https?:[^)\s]+\)")


def _hits(content: str, query: str) -> Iterator[tuple[int, int]]:
    wanted, whole = words.split(query), words.fold(content)
    first = min((place for word in wanted if (place := whole.find(word)) >= 0), default=None)
    if first is None:
        return
    # Folding moves no letter of ASCII, so the words before that place need no look.
    skipped = content.rfind(" ", 0, first) + 1 if content.isascii() else 0
    spaced = tuple(word for word in wanted if not words.is_unspaced(word))
    for start, word in words.located(content, skipped):
        folded = words.fold(word)
        if words.is_unspaced(folded) and len(folded) == len(word):
            yield from _parts_of(folded, start, wanted)
        elif folded.startswith(spaced):
            yield start, start + len(word)


def _parts_of(run: str, offset: int, wanted: list[str]) -> Iterator[tuple[int, int]]:
    position = 0
    while position < len(run):
        length = max((len(word) for word in wanted if run.startswith(word, position)), default=0)
        if length:
            yield offset + position, offset + position + length
        position += length or 1


def highlight(content: str, query: str | None) -> Markup:
    if not query:
        return escape(content)
    pieces, position = [], 0
    for start, end in _hits(content, query):
        pieces += [
            escape(content[position:start]),
            Markup("<mark>{}</mark>").format(content[start:end]),
        ]
        position = end
    return Markup().join([*pieces, content[position:]])


def _unmarked(source: str) -> str:
    if not _MAY_BE_MARKED.search(source):
        return source
    return _WRAPPED.sub(lambda found: found[found.lastindex or 0], _MARKS.sub("", source))


def excerpt(content: str | None, length: int, query: str | None = None) -> Markup:
    """One line of the text: its start, or the stretch around the first hit."""
    readable = text.without_inline_data(content or "")
    first = next(_hits(readable, query), (0, 0))[0] if query else 0
    start = 0
    if first > 2 * _LEAD_IN:
        start = max(readable.find(" ", first - _LEAD_IN, first) + 1, first - _LEAD_IN)
    line = " ".join(_unmarked(readable[start : start + 4 * length]).split())
    return highlight(("…" if start else "") + text.shorten(line, length), query)
