"""Notices that a question is about another name or thing than the stored ones."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from app.retrieval.builtin_embedder import unit_length
from app.retrieval.matching import lexicon
from app.retrieval.matching.text import sense, stem
from app.retrieval.matching.word_vectors import word_vectors
from app.retrieval.matching.wording import Wording, is_rare

_IMPLIED_NEGATIONS = frozenset(map(stem, lexicon.IMPLIED_NEGATIONS))
_SHORTEST_TYPO = 6
# Words of one kind, such as two colours or two opposites, are at least this alike.
_SAME_KIND = 0.3
_FEW_CHANGES = 4
_SHORT_QUESTION = 3


def differs(asked: Wording, stored: Sequence[Wording]) -> bool:
    nearest = stored[0]
    added, dropped = _unmatched(asked, [nearest]), _unmatched(nearest, [asked])
    new = _unmatched(asked, stored)
    missing = {term for term in dropped if all(nearest.content[term] in w.senses for w in stored)}
    changes = len(added) + len(dropped)
    # A looser rewording leaves out or replaces many words, so fewer of them count as a difference.
    is_close = changes <= _FEW_CHANGES
    if (
        new & asked.names
        or missing & nearest.names
        or (added & asked.names and dropped & nearest.names)
    ):
        return True
    if any(map(is_rare, new | missing if is_close else new)):
        return True
    if _IMPLIED_NEGATIONS.intersection(map(stem, new | missing)):
        return True
    # Unlisted opposites, and names that are also words ("apple", "gold"), are caught from here on.
    substituted = bool(_places(asked, new) & _places(nearest, dropped))
    if is_close and substituted and _of_one_kind(new, dropped):
        return True
    if _asks_something_else(asked, stored, new):
        return True
    if changes > 2:
        return False
    if substituted or _asks_otherwise(asked, new) or _asks_otherwise(nearest, missing):
        return True
    return _narrows(asked, new) or _narrows(nearest, missing)


def swaps_a_name(asked: Wording, stored: Wording) -> bool:
    return bool(
        _unmatched(asked, [stored]) & asked.names and _unmatched(stored, [asked]) & stored.names
    )


def _asks_something_else(asked: Wording, stored: Sequence[Wording], new: set[str]) -> bool:
    """A short question can score high on its subject alone, as in "return a gift card"."""
    new = new - lexicon.LIGHT_WORDS
    if not new or len(asked.content) > _SHORT_QUESTION:
        return False
    lacking = [_unmatched(wording, [asked]) for wording in stored]
    return all(lacking) and not _of_one_kind(new, set().union(*lacking))


def _asks_otherwise(wording: Wording, terms: set[str]) -> bool:
    """Whether a term is a question word, other than in "where do I" and "a fee when paying"."""
    line = ["", *wording.terms, "", ""]
    for before, term, after, further in zip(line, line[1:], line[2:], line[3:], strict=False):
        like_how = term == "where" and after in lexicon.AUXILIARIES and further == "i"
        joins = term == "when" and before in wording.content and after not in lexicon.AUXILIARIES
        if term in terms and term in lexicon.QUESTION_WORDS and not (like_how or joins):
            return True
    return False


def _of_one_kind(terms: set[str], others: set[str]) -> bool:
    likeness = unit_length(word_vectors(terms)) @ unit_length(word_vectors(others)).T
    return bool(likeness.max() > _SAME_KIND)


def _places(wording: Wording, terms: set[str]) -> set[tuple[str, str]]:
    """Where the terms stand, told by the word on either side."""
    line = ["", *(term for term in wording.terms if term not in lexicon.DETERMINERS), ""]
    after = {("after", sense(left)) for left, right in pairwise(line) if right in terms}
    return after | {("before", sense(right)) for left, right in pairwise(line) if left in terms}


def _narrows(wording: Wording, terms: set[str]) -> bool:
    """Whether a term adds a condition, as in "pay with points" and "a business account"."""
    terms = terms - lexicon.LIGHT_WORDS
    line = [term for term in wording.terms if term not in lexicon.DETERMINERS]
    if any(before in lexicon.CONDITIONS and term in terms for before, term in pairwise(line)):
        return True
    threes = zip(wording.terms, wording.terms[1:], wording.terms[2:], strict=False)
    return any(
        term in terms
        and after in wording.content
        and (before in lexicon.DETERMINERS or before in wording.content)
        for before, term, after in threes
    )


def _unmatched(wording: Wording, others: Sequence[Wording]) -> set[str]:
    """Content words that the others lack, allowing for typos and "log in" against "login"."""
    senses = {each for other in others for each in other.senses}
    spellings = {term for other in others for term in other.terms}
    respaced = {a + b for other in others for a, b in pairwise(other.terms)}
    respaced.update(*(pair for pair in pairwise(wording.terms) if "".join(pair) in spellings))
    return {
        term
        for term, its_sense in wording.content.items()
        if its_sense not in senses
        and term not in respaced
        and (term in wording.names or not _is_typo(term, spellings))
    }


def _is_typo(term: str, spellings: Iterable[str]) -> bool:
    """One inner letter is missing or extra, or two are exchanged, and one side is no known word."""
    if len(term) < _SHORTEST_TYPO:
        return False
    return any(
        (other[0], other[-1]) == (term[0], term[-1])
        and (other in _slips(term) or term in _slips(other))
        and (is_rare(term) or is_rare(other))
        for other in spellings
    )


def _slips(word: str) -> set[str]:
    missing = {word[:at] + word[at + 1 :] for at in range(1, len(word) - 1)}
    exchanged = {
        word[:at] + word[at + 1] + word[at] + word[at + 2 :] for at in range(len(word) - 1)
    }
    return missing | exchanged
