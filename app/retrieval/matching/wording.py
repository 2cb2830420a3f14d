"""What the guard needs to know about one question."""

import re
from functools import cached_property, lru_cache

import regex

from app.retrieval import builtin_embedder, words
from app.retrieval.matching import lexicon
from app.retrieval.matching.text import SYNONYM_SENSES, is_latin, sense, stem, terms

_NUMBER = re.compile(r"(?:(?<![\w-])-)?\d+(?:[.,:/-]\d+)*")
_THOUSANDS = re.compile(r",(?=\d{3}\b)")
# Currencies and operators. A dash, slash or "!" is one only beside a number.
_SYMBOL = regex.compile(
    r"[\p{Sc}%]|!?[\p{Sm}*^]+|&&|(?<=\w)#+|(?<=[\d)])!+|(?<=[\d)] )[-/x](?= [\d(])"
)
_MID_SENTENCE_CAPITAL = regex.compile(r"(?<=[\w,] +)\p{Ll}?\p{Lu}\w*")
_GRAMMAR_AS_NAME = re.compile(r"(?<=\w )a(?=\W*$)|(?<=\bthe )us\b|(?<=\b(?:in|of|by) )may\b")


class Wording:
    """Most are only tested for being a near copy, so the rest is worked out when it is needed."""

    def __init__(self, text: str) -> None:
        self.terms = tuple(terms(text))
        self._folded = words.fold(text)
        self._marked = _capitalised(text).union(_GRAMMAR_AS_NAME.findall(self._folded))
        # The sense of each term that is more than grammar.
        self.content = {t: sense(t) for t in self.terms if _is_content(t) or t in self._marked}

    def is_near_copy(self, other: "Wording") -> bool:
        """At most two words of content are in one and not in the other."""
        return len(set(self.content.values()) ^ set(other.content.values())) <= 2

    @cached_property
    def stems(self) -> frozenset[str]:
        return frozenset(map(stem, self.terms))

    @cached_property
    def senses(self) -> tuple[str, ...]:
        """The terms, with inflections and synonyms made equal."""
        return tuple(map(sense, self.terms))

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(term for term in self.content if term in self._marked or _is_name(term))

    @cached_property
    def figures(self) -> tuple[str, ...]:
        """Numbers in order, then signs such as "€", "%" and "=="."""
        return *_numbers(self._folded, self.terms), *_SYMBOL.findall(self._folded)

    @cached_property
    def negated(self) -> tuple[str, ...]:
        """For each negation, the sense that follows it."""
        return tuple(
            next((self.content[term] for term in rest if term in self.content), "")
            for rest in self._after_negations()
            if not _opens_a_question(rest[:3])
        )

    @cached_property
    def puzzled(self) -> frozenset[str]:
        """Negated words that only open a question, as in "not sure how"."""
        return frozenset(rest[0] for rest in self._after_negations() if _opens_a_question(rest[:3]))

    def _after_negations(self) -> list[tuple[str, ...]]:
        places = (at for at, term in enumerate(self.terms) if term in lexicon.NEGATIONS)
        return [self.terms[at + 1 :] for at in places]


@lru_cache(maxsize=512)
def read(text: str) -> Wording:
    return Wording(text)


def _opens_a_question(following: tuple[str, ...]) -> bool:
    puzzled = not lexicon.PUZZLEMENT.isdisjoint(following[:1])
    return puzzled and not lexicon.ASKING.isdisjoint(following)


@lru_cache(maxsize=20_000)
def is_rare(term: str) -> bool:
    """Outside the model's everyday vocabulary, as most brands, products and jargon are."""
    forms = [term, stem(term), stem(term) + "e"]
    return (
        sense(term) not in SYNONYM_SENSES and min(map(len, builtin_embedder.token_ids(forms))) > 1
    )


@lru_cache(maxsize=20_000)
def _is_name(term: str) -> bool:
    """The tokenizer has shorter and earlier tokens for common spellings: "Spain", not "spain".

    Codes, single letters and words of other scripts count too: nothing here can judge them.
    """
    if not (is_latin(term) and term.isalpha() and len(term) > 1):
        return True
    lower, capital = builtin_embedder.token_ids([term, term.capitalize()])
    return len(capital) == 1 and (len(lower) > 1 or capital < lower)


@lru_cache(maxsize=20_000)
def _is_content(term: str) -> bool:
    if words.is_unspaced(term) and len(term) > 1:
        return False
    lists = (lexicon.GRAMMAR, lexicon.NEGATIONS, lexicon.NUMBER_WORDS)
    return not (term.isdecimal() or any(term in listed for listed in lists))


def _capitalised(text: str) -> set[str]:
    found = _MID_SENTENCE_CAPITAL.findall(text)
    is_heading = len(found) > 0.6 * len(text.split())
    # A run-on sentence starts with a word of grammar; "US" and "May" are meant as names.
    names = (w for w in found if w.lower() not in lexicon.GRAMMAR or w.isupper() or w == "May")
    return set() if is_heading else set(words.split(" ".join(names))) - {"i"} - lexicon.NEGATIONS


def _numbers(folded: str, found: tuple[str, ...]) -> tuple[str, ...]:
    digits = _NUMBER.findall(_THOUSANDS.sub("", folded))
    spelled = [
        lexicon.NUMBER_WORDS[term]
        for before, term, after in zip(("", *found), found, (*found[1:], "of"), strict=False)
        if term in lexicon.NUMBER_WORDS
        and not (term == "one" and ("another" in found or _is_pronoun(before, after)))
    ]
    return (*digits, *spelled)


def _is_pronoun(before: str, after: str) -> bool:
    """Whether "one" stands for a thing between these words, as in "a new one"."""
    return before in lexicon.BEFORE_PRONOUN_ONE or (after == "of" and not _is_content(before))
