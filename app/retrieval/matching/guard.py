"""Finds the small differences that change an answer, which similarity cannot see.

It errs towards finding one: a false alarm only makes a match `related`. Each function takes an
example's phrasings, the nearest first. What another phrasing says is known to belong.
"""

from collections.abc import Sequence

from app.retrieval.matching import direction, lexicon, opposites, subject
from app.retrieval.matching.text import MAX_TERMS
from app.retrieval.matching.wording import Wording, read


def differs(question: str, phrasings: Sequence[str]) -> bool:
    asked, stored = read(question), [read(phrasing) for phrasing in phrasings]
    unread_tail = max(len(asked.terms), len(stored[0].terms)) >= MAX_TERMS
    return unread_tail or _contradicts(asked, stored) or subject.differs(asked, stored)


def is_reversal(question: str, phrasings: Sequence[str]) -> bool:
    """Nearly the same words, but for a negation, an opposite, a number or a direction."""
    asked = read(question)
    if not asked.is_near_copy(read(phrasings[0])):
        return False
    return _contradicts(asked, [read(phrasing) for phrasing in phrasings])


def is_another_matter(question: str, other: str) -> bool:
    """A looser test than `differs`, for topics, whose questions need not share one answer."""
    asked, stored = read(question), read(other)
    return _contradicts(asked, [stored]) or subject.swaps_a_name(asked, stored)


def _contradicts(asked: Wording, stored: Sequence[Wording]) -> bool:
    return (
        _negation_differs(asked, stored)
        or opposites.differ(asked, stored)
        or _numbers_differ(asked, stored)
        or direction.differs(asked, stored[0])
    )


def _negation_differs(asked: Wording, stored: Sequence[Wording]) -> bool:
    nearest = stored[0]
    if (asked.puzzled ^ nearest.puzzled).intersection(asked.terms, nearest.terms):
        return True
    now_negated = (set(asked.negated) - set(nearest.negated)) & set(nearest.senses)
    now_affirmed = (set(nearest.negated) - set(asked.negated)) & set(asked.senses)
    if len(asked.negated) == len(nearest.negated):
        return bool(now_negated and now_affirmed) and not _differ_by_inversion(asked, nearest)
    if now_negated or now_affirmed or asked.is_near_copy(nearest):
        return True
    return all(len(asked.negated) != len(wording.negated) for wording in stored)


def _differ_by_inversion(one: Wording, other: Wording) -> bool:
    """In "why didn't my card work" the subject follows the "not" that belongs to the verb."""
    clauses = (lexicon.CLAUSE_MARKS.intersection(each.terms) for each in (one, other))
    simple = (
        len(one.negated) == 1 and not any(clauses) and "not" in set(one.terms) & set(other.terms)
    )
    return simple and any(each.terms[:3:2] == ("why", "not") for each in (one, other))


def _numbers_differ(asked: Wording, stored: Sequence[Wording]) -> bool:
    # Another phrasing can vouch for a number only where it does not replace the nearest one's.
    compared = stored[:1] if asked.figures and stored[0].figures else stored
    return all(asked.figures != wording.figures for wording in compared)
