"""Finds a word whose opposite is stored, by list or by its form."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from app.retrieval.matching import lexicon
from app.retrieval.matching.text import stem
from app.retrieval.matching.wording import Wording

_SHORTEST_ROOT = 3
# These are counted as negations, so that "unable" is no opposite of "not able".
_NEGATIONS = frozenset(map(stem, lexicon.NEGATIONS))


def _listed() -> dict[str, set[str]]:
    listed: dict[str, set[str]] = defaultdict(set)
    for one, other in lexicon.OPPOSITES:
        for side, against in ((one, other), (other, one)):
            for word in side:
                listed[stem(word)].update(map(stem, against))
    return dict(listed)


_LISTED = _listed()


def differ(asked: Wording, stored: Sequence[Wording]) -> bool:
    nearest = stored[0].stems - _NEGATIONS
    known = nearest.union(*(wording.stems for wording in stored)) - _NEGATIONS
    for term in asked.terms:
        if stem(term) in nearest or stem(term) in _NEGATIONS:
            continue
        opposed = _LISTED.get(stem(term), set()) & nearest
        opposed |= _opposed_by_form(term) & (nearest if stem(term) in known else known)
        if not asked.is_near_copy(stored[0]):
            # In a looser rewording, "in" and "out" turn up by chance.
            opposed = set() if term in lexicon.GRAMMAR else opposed - lexicon.GRAMMAR
        if opposed - asked.stems:
            return True
    return _particle_changed(asked, stored[0])


def _particle_changed(asked: Wording, stored: Wording) -> bool:
    """As in "sign in" and "sign up". "In" and "on" stand in for each other."""
    now, before = _particles(asked), _particles(stored)
    changes = ({now[verb], before[verb]} for verb in now.keys() & before.keys())
    return any(len(pair) > 1 and pair != {"in", "on"} for pair in changes)


def _particles(wording: Wording) -> dict[str, str]:
    pairs = pairwise(wording.senses)
    return {verb: after for verb, after in pairs if after in lexicon.PARTICLES}


@lru_cache(maxsize=4096)
def _opposed_by_form(term: str) -> frozenset[str]:
    """Includes forms that are no words; they never meet a match."""
    forms = {
        other + term.removeprefix(prefix)
        for pair in lexicon.OPPOSED_PREFIXES
        for prefix, other in (pair, pair[::-1])
        if term.startswith(prefix) and len(term) - len(prefix) >= _SHORTEST_ROOT
    }
    if term.endswith("less"):
        forms.add(term.removesuffix("less"))
    forms.add(term + "less")
    return frozenset(map(stem, forms))
