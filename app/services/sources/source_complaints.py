"""Why the answers that used a source were disliked, and how they were corrected."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import sqlalchemy as sa
from sqlalchemy.orm import joinedload

from app.database import bulk
from app.models.base import Condition, db, unindexed
from app.models.counts import AnswerSource
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.golden import CORRECTS_THE_BOT, Approval, GoldenExample, SourceLink, State
from app.models.projects import Project
from app.services.sources.sources import Source
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.queries import Order

_RECENT_VOTES = 500
_IS_DECIDED = Feedback.status.in_((Status.REVIEWED, Status.DISMISSED))


def dislikes(scope: FeedbackFilter, tag: int | None = None) -> FeedbackFilter:
    return replace(scope, source=tag, feedback_type=FeedbackType.NEGATIVE)


def causes(
    project: Project, scope: FeedbackFilter, tags: Collection[int]
) -> defaultdict[int, Counter[str]]:
    """Counts the causes that reviewers gave, for dislikes and marks alike."""
    with_a_cause = replace(dislikes(scope), has_cause=True).conditions(project.id)
    query = (
        sa.select(AnswerSource.tag, Feedback.cause, sa.func.count())
        .where(*with_a_cause, _IS_DECIDED, AnswerSource.message_id == Feedback.message_id)
        .where(bulk.any_of(unindexed(AnswerSource.tag), tags))
        .group_by(AnswerSource.tag, Feedback.cause)
    )
    found: defaultdict[int, Counter[str]] = defaultdict(Counter)
    for tag, cause, count in bulk.fetch(query):
        found[tag][cause] = count
    return found


def a_recent_reason(project: Project, scope: FeedbackFilter) -> dict[int, str]:
    """Gives the latest reason for each tag, looking only among the period's latest."""
    latest = vote_queries.ids_of(
        project, replace(dislikes(scope), has_reason=True), _RECENT_VOTES, 0, Order.NEWEST
    )
    query = sa.select(AnswerSource.tag, Feedback.reason).where(
        bulk.any_of(Feedback.id, latest), AnswerSource.message_id == Feedback.message_id
    )
    return dict(bulk.fetch(query.order_by(Feedback.created_at, Feedback.id)))


def with_reasons(
    project: Project, scope: FeedbackFilter, tag: int, limit: int
) -> Sequence[Feedback]:
    """Lists the latest dislikes that have a reason."""
    wanted = replace(dislikes(scope, tag), has_reason=True).for_paging(project.id)
    ids = vote_queries.ids_of(project, wanted, limit, 0, Order.NEWEST)
    query = sa.select(Feedback).where(Feedback.id.in_(ids)).options(joinedload(Feedback.message))
    return db.session.scalars(query.order_by(Feedback.created_at.desc(), Feedback.id.desc())).all()


def corrections(project: Project, source: Source, limit: int) -> Sequence[GoldenExample]:
    """Lists the answers that people approved in place of those that used it, the newest first."""
    corrected = replace(dislikes(FeedbackFilter(), source.tag), status=Status.REVIEWED)
    latest = vote_queries.ids_of(
        project, corrected.for_paging(project.id), _RECENT_VOTES, 0, Order.NEWEST
    )
    examples = sa.select(Feedback.golden_example_id).where(bulk.any_of(Feedback.id, latest))
    linked: Condition = GoldenExample.id.in_(examples)
    if source.document:
        # These links outlast the votes, which retention may have deleted.
        of_document = sa.select(SourceLink.example_id).filter_by(document_id=source.document.id)
        linked |= GoldenExample.id.in_(of_document) & GoldenExample.original_answer.is_not(None)
    served = GoldenExample.approval == Approval.HUMAN, GoldenExample.state == State.ACTIVE
    query = sa.select(GoldenExample).where(linked, CORRECTS_THE_BOT, *served)
    return db.session.scalars(query.order_by(GoldenExample.updated_at.desc()).limit(limit)).all()
