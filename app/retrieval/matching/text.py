"""The forms of a question that matching compares."""

import re
import unicodedata
from functools import lru_cache

import regex
import Stemmer

from app.retrieval import words
from app.retrieval.matching import lexicon

MAX_TERMS = 200

_END_PUNCTUATION = " .,;:!?…。、，；：！？．؟।¿¡"
# One mark that touches the first word is a part of it, as in ".5", ".env" and "!=".
_OPENING_SIGN = re.compile(r"(?<!\.)[.:!]$")
# Factorials, as in "5!", "n!" and "(n-1)!", and the parent folder, as in "cd ..".
_CLOSING_SIGN = re.compile(r"(?:(?<=[\d)])|(?<=(?<![\w'])[kmnx]))!+| \.\.(?!\.)")
_UNSPACED = r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]"
_OPTIONAL_SPACE = regex.compile(rf" (?=[,;:!?]|{_UNSPACED})|(?<=[^\d][,;]|{_UNSPACED}) ")
_LATIN = regex.compile(r"[\p{Latin}\d]+")
_CONTRACTED_NOT = re.compile(
    r"\b(do|does|did|is|are|was|were|has|have|had|could|would|should|must|need|ca|wo|ai)"
    r"n['’`´]?t\b|\b(ca)nnot\b",
    re.IGNORECASE,
)
_MAY_BE_CONTRACTED = re.compile(r"[nN](?:['’`´]?[tT]\b|not|NOT)")
_SHORTENED = {"ca": "can", "wo": "will", "ai": "is"}
_BRITISH_ISE = re.compile(r"(?<=\w{4})is(?=(?:e[sd]?|ing|ations?)$)")
_CLITIC = re.compile(r"['’`´](?<=\w.)(?:s|m|d|re|ve|ll)\b", re.IGNORECASE)


def exact_form(text: str) -> str:
    """Equal for texts that differ only in case, spacing and end punctuation that means nothing."""
    plain = " ".join(unicodedata.normalize("NFC", text.casefold()).replace("’", "'").split())
    start, end = (
        len(plain) - len(plain.lstrip(_END_PUNCTUATION)),
        len(plain.rstrip(_END_PUNCTUATION)),
    )
    if start >= end:
        return _OPTIONAL_SPACE.sub("", plain)
    if opening := _OPENING_SIGN.search(plain, 0, start):
        start = opening.start()
    if closing := _CLOSING_SIGN.match(plain, end):
        end = closing.end()
    return _OPTIONAL_SPACE.sub("", plain[start:end])


def terms(text: str) -> list[str]:
    """Words in order, "can't" as "can not". An unspaced run gives its characters and pairs."""
    if _MAY_BE_CONTRACTED.search(text):  # Spares most texts the slower pattern.
        text = _CONTRACTED_NOT.sub(_spell_out, text)
    found = words.split(_CLITIC.sub("", text))
    if not text.isascii():
        found = [part for word in found[:MAX_TERMS] for part in _parts(word)]
    return [term[: words.MAX_WORD_LENGTH] for term in found[:MAX_TERMS]]


def _spell_out(contraction: re.Match[str]) -> str:
    verb = (contraction[1] or contraction[2]).lower()
    return f"{_SHORTENED.get(verb, verb)} not"


def _parts(word: str) -> list[str]:
    if not words.is_unspaced(word):
        return [word]
    spans = ((start, start + size) for start in range(min(len(word), MAX_TERMS)) for size in (1, 2))
    return [word[start:end] for start, end in spans if end <= len(word)]


def is_latin(term: str) -> bool:
    return term.isascii() or _LATIN.fullmatch(term) is not None


def latin_share(text: str) -> float:
    """The share of its words, numbers aside, that are in the Latin script."""
    found = [term for term in terms(text) if not term.isdecimal()]
    return sum(map(is_latin, found)) / max(1, len(found))


@lru_cache(maxsize=20_000)
def stem(term: str) -> str:
    # A stemmer is cheap to make, and not safe to share between threads.
    stemmed: str = Stemmer.Stemmer("english", 0).stemWord(term)
    return stemmed


SYNONYM_SENSES = {stem(word): stem(min(group)) for group in lexicon.SYNONYMS for word in group}


@lru_cache(maxsize=50_000)
def sense(term: str) -> str:
    """Equal for the inflections and the listed synonyms of a word."""
    root = stem(_BRITISH_ISE.sub("iz", term.replace("ification", "ify")))
    return SYNONYM_SENSES.get(root, root)
