"""Reads the word lists of lexicon.toml, which says what each is for."""

import tomllib
from itertools import product
from pathlib import Path

from app.retrieval.words import fold

_LISTS: dict[str, str] = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def _words(text: str) -> frozenset[str]:
    return frozenset(fold(text).split())


def _mapping(name: str) -> dict[str, str]:
    return dict(entry.split("=") for entry in _words(_LISTS[name]))


def _opposed(name: str) -> list[tuple[frozenset[str], frozenset[str]]]:
    lines = (line.split("|") for line in _LISTS[name].splitlines())
    return [(_words(one), _words(other)) for one, other in lines]


FOREIGN_GRAMMAR = _words(_LISTS["foreign_grammar"])
GRAMMAR = FOREIGN_GRAMMAR | _words(_LISTS["grammar"])
NEGATIONS = _words(_LISTS["negations"])
IMPLIED_NEGATIONS = _words(_LISTS["implied_negations"])
PUZZLEMENT = _words(_LISTS["puzzlement"])
ASKING = _words(_LISTS["asking"])
LIGHT_WORDS = _words(_LISTS["light_words"])
AUXILIARIES = _words(_LISTS["auxiliaries"])
DETERMINERS = _words(_LISTS["determiners"])
QUESTION_WORDS = _words(_LISTS["question_words"])
PARTICLES = _words(_LISTS["particles"])
CLAUSE_MARKS = _words(_LISTS["clause_marks"])
LISTING = _words(_LISTS["listing"])
CONDITIONS = _words(_LISTS["conditions"])
SOURCE_MARKS = _words(_LISTS["source_marks"])
GOAL_MARKS = _words(_LISTS["goal_marks"])
BEFORE_PRONOUN_ONE = _words(_LISTS["before_pronoun_one"])
PERSONS = _mapping("persons")
NUMBER_WORDS = _mapping("number_words")
SYNONYMS = [_words(line) for line in _LISTS["synonyms"].splitlines()]
OPPOSITES = _opposed("opposites")
OPPOSED_PREFIXES = [
    *(("", prefix) for prefix in _words(_LISTS["negating_prefixes"])),
    *(pair for sides in _opposed("opposed_prefixes") for pair in product(*sides)),
]
