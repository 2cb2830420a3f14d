"""Why the answers that used a source were disliked, and how they were corrected."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import sqlalchemy as sa
from sqlalchemy.orm import joinedload

from app.database import bulk, id_lists
from app.models.base import Condition, db
from app.models.feedback import Feedback, FeedbackType, Status
from app.models.golden import CORRECTS_THE_BOT, Approval, GoldenExample, SourceLink, State
from app.models.projects import Project
from app.services.sources.sources import Source
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.tag_counts import TAGS_OF_THE_VOTE

_RECENT_VOTES = 500
_IS_DECIDED = Feedback.status.in_((Status.REVIEWED, Status.DISMISSED))


def dislikes(scope: FeedbackFilter, tag: int | None = None) -> FeedbackFilter:
    return replace(scope, source=tag, feedback_type=FeedbackType.NEGATIVE)


def causes(
    project: Project, scope: FeedbackFilter, tags: Collection[int]
) -> defaultdict[int, Counter[str]]:
    """Counts the causes that reviewers gave, for dislikes and marks alike."""
    query = sa.select(Feedback.cause, id_lists.joined(TAGS_OF_THE_VOTE)).where(
        *replace(dislikes(scope), has_cause=True).conditions(project.id), _IS_DECIDED
    )
    found: defaultdict[int, Counter[str]] = defaultdict(Counter)
    for cause, listed in bulk.fetch(query.group_by(Feedback.cause)):
        counted = Counter(id_lists.parse(listed).tolist())
        for tag in counted.keys() & tags:
            found[tag][cause] = counted[tag]
    return found


def causes_of(project: Project, scope: FeedbackFilter, tag: int) -> Counter[str]:
    """It is quicker than `causes` for one source."""
    query = sa.select(Feedback.cause, sa.func.count()).where(
        *dislikes(scope, tag).conditions(project.id), _IS_DECIDED
    )
    rows = bulk.fetch(query.group_by(Feedback.cause))
    return Counter({cause: count for cause, count in rows if cause})


def a_recent_reason(project: Project, scope: FeedbackFilter) -> dict[int, str]:
    """Gives the latest reason for each tag, looking only among the period's latest."""
    query = sa.select(Feedback.reason, TAGS_OF_THE_VOTE).where(
        *replace(dislikes(scope), has_reason=True).conditions(project.id)
    )
    latest = query.order_by(Feedback.created_at.desc(), Feedback.id.desc()).limit(_RECENT_VOTES)
    rows = reversed(bulk.fetch(latest))
    return {int(tag): reason for reason, tags in rows if tags for tag in tags.split(",")}


def with_reasons(
    project: Project, scope: FeedbackFilter, tag: int, limit: int
) -> Sequence[Feedback]:
    """Lists those on the latest answers, which an index finds without reading the others."""
    wanted = replace(dislikes(scope, tag), has_reason=True)
    ids = sa.select(Feedback.id).where(*wanted.conditions(project.id))
    newest_first = Feedback.message_id.desc(), Feedback.id.desc()
    query = sa.select(Feedback).where(Feedback.id.in_(ids.order_by(*newest_first).limit(limit)))
    return db.session.scalars(
        query.order_by(*newest_first).options(joinedload(Feedback.message))
    ).all()


def corrections(project: Project, source: Source, limit: int) -> Sequence[GoldenExample]:
    """Lists the answers that people approved in place of those that used it, the newest first."""
    corrected = replace(dislikes(FeedbackFilter(), source.tag), status=Status.REVIEWED)
    votes = sa.select(Feedback.golden_example_id).where(*corrected.conditions(project.id))
    latest = votes.order_by(Feedback.message_id.desc()).limit(_RECENT_VOTES)
    linked: Condition = GoldenExample.id.in_(latest)
    if source.document:
        # These links outlast the votes, which retention may have deleted.
        of_document = sa.select(SourceLink.example_id).filter_by(document_id=source.document.id)
        linked |= GoldenExample.id.in_(of_document) & GoldenExample.original_answer.is_not(None)
    served = GoldenExample.approval == Approval.HUMAN, GoldenExample.state == State.ACTIVE
    query = sa.select(GoldenExample).where(linked, CORRECTS_THE_BOT, *served)
    return db.session.scalars(query.order_by(GoldenExample.updated_at.desc()).limit(limit)).all()
