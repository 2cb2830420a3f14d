"""Splits text into the words that search compares, ignoring case, accents and width."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import filterfalse

import regex

MAX_WORD_LENGTH = 48
WINDOW = 4

_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}ー\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
_LETTER = r"\p{L}\p{N}\p{M}"
_WORD = regex.compile(rf"(?V1)[[{_LETTER}]&&[{_UNSPACED}]]+|[[{_LETTER}]--[{_UNSPACED}]]+")
_UNSPACED_START = regex.compile(rf"[{_UNSPACED}]")
_ASCII_WORD = re.compile(r"[a-z0-9]+")
# Only marks that writers treat as optional. In Indic scripts and kana a mark changes the word.
_OPTIONAL_MARKS = re.compile(
    r"[\u00ad\u0300-\u036f\u0591-\u05bd\u05bf\u05c1\u05c2\u05c7\u064b-\u065f\u0670\ufe00-\ufe0f]"
)
_ASCII_FOLDING = bytes(b if b > 127 or chr(b).isalnum() else ord(" ") for b in range(256)).lower()
_STROKED_LETTERS = str.maketrans("øłđħı", "oldhi")

# Arabic and Hebrew write the article, and some conjunctions and prepositions, as part of a word.
_ARABIC_ARTICLES = ("ال", "وال", "بال", "فال", "كال", "لل", "وبال", "ولل")
_ATTACHED = (
    (regex.compile(r"\p{Arabic}{3}"), (*_ARABIC_ARTICLES, *"وبل")),
    (regex.compile(r"\p{Hebrew}{3}"), (*"הובלמש", "וה", "שה", "מה")),
)
_ARTICLE = regex.compile(rf"^(?:{'|'.join(_ARABIC_ARTICLES)})(?=\p{{Arabic}}{{3}})")


def fold(text: str) -> str:
    if text.isascii():
        return text.lower()
    decomposed = unicodedata.normalize("NFKD", text).casefold()
    bare = _OPTIONAL_MARKS.sub("", decomposed).translate(_STROKED_LETTERS)
    return unicodedata.normalize("NFC", bare)


def split(text: str) -> list[str]:
    """Folded words in order. A run of a script without spaces counts as one word."""
    folded = fold(text)
    words: list[str] = (_ASCII_WORD if folded.isascii() else _WORD).findall(folded)
    return words


def is_unspaced(word: str) -> bool:
    return not word.isascii() and _UNSPACED_START.match(word) is not None


def index_terms(text: str) -> list[str]:
    """Distinct terms to store. Unspaced runs give one per position, so any part is a prefix."""
    # Cutting at ASCII's separators first spares most words the far slower Unicode rules.
    pieces = text.encode(errors="replace").translate(_ASCII_FOLDING).decode().split()
    terms = dict.fromkeys(pieces)
    others = [] if text.isascii() else list(filterfalse(str.isascii, terms))
    if max(map(len, terms), default=0) > MAX_WORD_LENGTH:
        others += (piece for piece in terms if len(piece) > MAX_WORD_LENGTH and piece.isascii())
    if not others:
        return list(terms)
    for piece in others:
        del terms[piece]
    for word in split(" ".join(others)):
        if is_unspaced(word):
            terms.update((word[start : start + WINDOW], None) for start in range(len(word)))
        else:
            terms[word[:MAX_WORD_LENGTH]] = None
    return list(terms)


def query_prefixes(query: str) -> list[str]:
    """A text matches when each of these, in one of its `spellings`, starts an index term."""
    prefixes: list[str] = []
    for word in split(query):
        if is_unspaced(word):
            starts = range(max(1, len(word) - WINDOW + 1))
            prefixes.extend(word[start : start + WINDOW] for start in starts)
        else:
            prefixes.append(word[:MAX_WORD_LENGTH])
    return list(dict.fromkeys(prefixes))


def spellings(word: str) -> list[str]:
    """The folded word, and then its forms with and without an attached article or preposition."""
    attached = next((forms for script, forms in _ATTACHED if script.match(word)), None)
    if attached is None:
        return [word]
    stem = _ARTICLE.sub("", word)
    forms = (f"{before}{stem}"[:MAX_WORD_LENGTH] for before in ("", *attached))
    return list(dict.fromkeys([word, *forms]))


def located(text: str, start: int = 0) -> Iterator[tuple[int, str]]:
    """Yields the offset of each word, and the word as it is written."""
    return ((found.start(), found[0]) for found in _WORD.finditer(text, start))
