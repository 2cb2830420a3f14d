"""Spots a question that makes sense only inside its conversation."""

from app.retrieval import words

_POINTING = {
    *("it", "its", "that", "this", "these", "those", "one", "ones", "same", "above"),
    *("they", "them", "their", "he", "him", "his", "she", "her"),
    *("also", "else", "instead", "again"),
}
_CONTINUING = ("and ", "but ", "so ", "or ", "then ", "what about ", "how about ")
_SHORT = 6


def leans_on_earlier_turns(question: str) -> bool:
    """A hint for the reviewer, so it errs towards yes. Shortness covers other languages."""
    terms = words.split(question)
    length = sum(len(term) / 2 if words.is_unspaced(term) else 1 for term in terms)
    pointing = length < 30 and not _POINTING.isdisjoint(terms)
    return length < _SHORT or pointing or " ".join(terms).startswith(_CONTINUING)
