"""A period's totals of votes, examples and suggestions."""

from collections import Counter

import sqlalchemy as sa

from app.database import bulk
from app.models.base import db, unindexed
from app.models.counts import Dimension
from app.models.feedback import IS_MARK, Feedback, Status
from app.models.projects import Project
from app.models.suggestions import Outcome, Suggestion
from app.services.counts import daily_counts
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.tallies import Tally

EVERYTHING = FeedbackFilter()


def tally(project: Project, scope: FeedbackFilter = EVERYTHING) -> Tally:
    found = Tally()
    for counts in daily_counts.by(project, Dimension.MODEL, scope).values():
        found.positive += counts.positive
        found.negative += counts.negative
    for status, counts in daily_counts.by(project, Dimension.STATUS, scope).items():
        found.statuses[Status(status)] = counts.votes
    # The subquery has the planner start from the marks' own index.
    marks = sa.select(Feedback.id).where(IS_MARK).correlate(None)
    within = unindexed(Feedback.project_id) == project.id, *scope.row_conditions(project.id)
    found.marks = bulk.count(sa.select(Feedback.id).where(Feedback.id.in_(marks), *within))
    return found


def examples(project: Project, scope: FeedbackFilter = EVERYTHING) -> int:
    """Counts the examples that votes point to, drafts included, each at its earliest vote."""
    return daily_counts.by(project, Dimension.FIRST_FOR_AN_EXAMPLE, scope)[""].votes


def suggestion_outcomes(project: Project, wanted: FeedbackFilter) -> Counter[Outcome]:
    query = sa.select(Suggestion.outcome, sa.func.count()).filter_by(project_id=project.id)
    # Not a join, which SQLite would start from the votes.
    own = query.where(Suggestion.feedback.has(sa.and_(*wanted.conditions(project.id))))
    rows = db.session.execute(own.group_by(Suggestion.outcome))
    return Counter({outcome: count for outcome, count in rows if outcome})
