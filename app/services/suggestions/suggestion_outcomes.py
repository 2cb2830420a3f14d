"""What became of suggestions: approved as they were, edited or dropped."""

from collections import Counter

import sqlalchemy as sa

from app.lib import text
from app.models.base import db
from app.models.feedback import Feedback
from app.models.projects import Project
from app.models.suggestions import Outcome, Progress, Suggestion
from app.retrieval import words
from app.services.votes.feedback_filter import FeedbackFilter

# The share of words that two texts have in common, from which one counts as an edit of the other.
_EDITED_FROM = 0.5
_OF_VOTE = sa.select(Suggestion).filter_by(feedback_id=sa.bindparam("vote"))


def record(vote: Feedback, approved_answer: str | None) -> None:
    """The closest suggestion gets the credit for an approved answer; the others were dropped."""
    suggestions = []
    for suggestion in db.session.scalars(_OF_VOTE, {"vote": vote.id}):
        if suggestion.progress is Progress.DONE:
            suggestion.outcome = Outcome.DROPPED
            suggestions.append(suggestion)
        elif suggestion.automatic and suggestion.is_open:
            # Nobody will read it now.
            suggestion.progress = Progress.CANCELLED
    if not suggestions or approved_answer is None:
        return
    closest = max(suggestions, key=lambda suggestion: _overlap(suggestion.text, approved_answer))
    if text.same(closest.text, approved_answer):
        closest.outcome = Outcome.APPROVED_AS_IS
    elif _overlap(closest.text, approved_answer) >= _EDITED_FROM:
        closest.outcome = Outcome.EDITED


def _overlap(first: str, second: str) -> float:
    ours, theirs = set(words.index_terms(first)), set(words.index_terms(second))
    return len(ours & theirs) / max(1, min(len(ours), len(theirs)))


def tally(project: Project, wanted: FeedbackFilter) -> Counter[Outcome]:
    query = sa.select(Suggestion.outcome, sa.func.count()).filter_by(project_id=project.id)
    # Not a join, which SQLite would start from the votes.
    own = query.where(Suggestion.feedback.has(sa.and_(*wanted.conditions(project.id))))
    rows = db.session.execute(own.group_by(Suggestion.outcome))
    return Counter({outcome: count for outcome, count in rows if outcome})


def forget(vote: Feedback) -> None:
    """The vote is undecided again."""
    db.session.execute(sa.update(Suggestion).filter_by(feedback_id=vote.id).values(outcome=None))
