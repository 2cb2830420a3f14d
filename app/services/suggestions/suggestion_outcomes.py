"""What became of suggestions: approved as they were, edited or dropped."""

from collections import defaultdict
from collections.abc import Collection

import sqlalchemy as sa

from app.database import bulk
from app.lib import text
from app.models.base import db
from app.models.suggestions import Outcome, Progress, Suggestion
from app.retrieval import words

# The share of words that two texts have in common, from which one counts as an edit of the other.
_EDITED_FROM = 0.5
_OF_VOTES = sa.select(Suggestion).where(bulk.any_of(Suggestion.feedback_id, "votes"))


def record(vote_ids: Collection[int], approved_answer: str | None) -> None:
    """A vote's closest suggestion gets the credit for the answer, and its others were dropped."""
    finished = defaultdict(list)
    for suggestion in db.session.scalars(_OF_VOTES, {"votes": list(vote_ids)}):
        if suggestion.progress is Progress.DONE:
            suggestion.outcome = Outcome.DROPPED
            finished[suggestion.feedback_id].append(suggestion)
        elif suggestion.automatic and suggestion.is_open:
            # Nobody will read it now.
            suggestion.progress = Progress.CANCELLED
    if approved_answer is not None:
        for suggestions in finished.values():
            _credit_closest(suggestions, approved_answer)


def _credit_closest(suggestions: list[Suggestion], approved_answer: str) -> None:
    closest = max(suggestions, key=lambda suggestion: _overlap(suggestion.text, approved_answer))
    if text.same(closest.text, approved_answer):
        closest.outcome = Outcome.APPROVED_AS_IS
    elif _overlap(closest.text, approved_answer) >= _EDITED_FROM:
        closest.outcome = Outcome.EDITED


def _overlap(first: str, second: str) -> float:
    ours, theirs = set(words.index_terms(first)), set(words.index_terms(second))
    return len(ours & theirs) / max(1, min(len(ours), len(theirs)))


def forget(vote_ids: Collection[int]) -> None:
    """For votes that are undecided again."""
    theirs = sa.update(Suggestion).where(bulk.any_of(Suggestion.feedback_id, vote_ids))
    db.session.execute(theirs.values(outcome=None))
