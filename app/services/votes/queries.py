"""Finds and lists votes."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple, TypeVar

import sqlalchemy as sa
from sqlalchemy.orm import aliased, joinedload

from app.database import bulk
from app.errors import NotFound
from app.lib.paging import Page
from app.models.base import Condition, db, merged
from app.models.chats import Message
from app.models.feedback import IS_MARK, Feedback, FeedbackType, Status
from app.models.projects import Project
from app.models.staff import StaffUser
from app.services.review import team_notes
from app.services.votes.feedback_filter import FeedbackFilter

_WITH_CONTEXT = sa.select(Feedback).options(
    joinedload(Feedback.message),
    joinedload(Feedback.conversation),
    joinedload(Feedback.voter),
    joinedload(Feedback.golden_example),
    joinedload(Feedback.assignee),
)
_IN_FULL = _WITH_CONTEXT.where(Feedback.id.in_(sa.bindparam("ids")))
_Sibling = aliased(Feedback)
_ANOTHER_VOTE = sa.select(_Sibling.id).where(
    _Sibling.message_id == Feedback.message_id, _Sibling.id != Feedback.id
)
HAS_OTHER_VOTES = _ANOTHER_VOTE.exists()
# PostgreSQL would answer NOT EXISTS by joining all votes with each other, even for one page.
IS_ALONE = _ANOTHER_VOTE.limit(1).scalar_subquery().is_(None)
_IN_BRIEF = (
    sa.select(
        *(Feedback.id, Feedback.public_id, Feedback.message_id, Feedback.feedback_type),
        *(Feedback.status, Feedback.reason, Feedback.agent_id, Feedback.created_at),
        *(Message.external_id, Message.question, Message.answer, StaffUser.email, HAS_OTHER_VOTES),
        *(Feedback.cause, sa.exists().where(team_notes.ON_THE_VOTE), IS_MARK),
    )
    .outerjoin(Feedback.message)
    .outerjoin(Feedback.assignee)
    .where(Feedback.id.in_(sa.bindparam("ids")))
)
_BY_PUBLIC_ID = _WITH_CONTEXT.where(
    Feedback.project_id == sa.bindparam("project"), Feedback.public_id == sa.bindparam("id")
)
_WITH_CHAT = _BY_PUBLIC_ID.options(joinedload(Feedback.message).undefer_group("context"))
_BY_PUBLIC_IDS = _WITH_CONTEXT.where(
    Feedback.project_id == sa.bindparam("project"), Feedback.public_id.in_(sa.bindparam("ids"))
)
_ON_SAME_ANSWER = (
    sa.select(Feedback)
    .options(joinedload(Feedback.voter))
    .where(Feedback.message_id == sa.bindparam("message"), Feedback.id != sa.bindparam("vote"))
    .order_by(Feedback.reason.is_(None), Feedback.created_at, Feedback.id)
    .limit(sa.bindparam("limit"))
    .offset(sa.bindparam("offset"))
)


class Order(StrEnum):
    NEWEST = "newest"
    OLDEST = "oldest"
    # Only `answer_list` has this order.
    MOST_VOTED = "most_voted"


class Summary(NamedTuple):
    """What a list shows of a vote, at a fraction of the cost of loading it."""

    id: int
    public_id: str
    message_id: int | None
    feedback_type: FeedbackType
    status: Status
    reason: str | None
    agent_id: str | None
    created_at: datetime
    message_external_id: str | None
    question: str | None
    answer: str | None
    assignee: str | None
    has_other_votes: bool
    cause: str | None
    has_notes: bool
    is_mark: bool


Listed = TypeVar("Listed", Feedback, Summary)


def find_all(project: Project, public_ids: Collection[str]) -> Sequence[Feedback]:
    named = {"project": project.id, "ids": list(public_ids)}
    return db.session.scalars(_BY_PUBLIC_IDS, named).all()


def find(project: Project, public_id: str, *, with_chat: bool = False) -> Feedback | None:
    """`with_chat` loads its message's history and sources now, not when they are first used."""
    query = _WITH_CHAT if with_chat else _BY_PUBLIC_ID
    return db.session.scalar(query, {"project": project.id, "id": public_id})


def get(project: Project, public_id: str, *, with_chat: bool = False) -> Feedback:
    vote = find(project, public_id, with_chat=with_chat)
    if vote is None:
        raise NotFound("Feedback not found")
    return vote


def count(
    project: Project, wanted: FeedbackFilter, *where: Condition, cap: int | None = None
) -> int:
    """Counts the votes that match, exactly or else up to the `cap`."""
    query = sa.select(Feedback.id).where(*wanted.conditions(project.id), *where)
    if not wanted.is_narrow:
        # With every status and type named, their index can narrow a period, and spares the rows.
        query = query.where(Feedback.status.in_([wanted.status] if wanted.status else Status))
        if not wanted.feedback_type:
            query = query.where(Feedback.feedback_type.in_(FeedbackType))
    return bulk.count(query, cap)


def count_by_status(project: Project, wanted: FeedbackFilter) -> Counter[Status]:
    query = sa.select(Feedback.status, sa.func.count()).where(*wanted.conditions(project.id))
    return Counter(dict(bulk.fetch(query.group_by(Feedback.status))))


def ids_of(
    project: Project,
    wanted: FeedbackFilter,
    limit: int,
    offset: int,
    order: Order,
    *where: Condition,
) -> Sequence[int]:
    """Returns one page of ids, so that sorting and skipping read none of the votes' text.

    The index is by status, type and time, so a list of several is a merge of its parts.
    """
    parts = [wanted]
    if not wanted.is_narrow and (wanted.status or wanted.feedback_type):
        statuses = [wanted.status] if wanted.status else Status
        types = [wanted.feedback_type] if wanted.feedback_type else FeedbackType
        parts = [replace(wanted, status=s, feedback_type=t) for s in statuses for t in types]
    columns = sa.select(Feedback.id.label("id"), Feedback.created_at.label("created_at"))
    selects = (columns.where(*part.conditions(project.id), *where) for part in parts)
    direction = sa.asc if order is Order.OLDEST else sa.desc
    reach = offset + limit if len(parts) > 1 else None
    query = merged(selects, direction("created_at"), direction("id"), reach=reach)
    return db.session.scalars(query.limit(limit).offset(offset)).all()


def summaries(
    project: Project, wanted: FeedbackFilter, limit: int, offset: int, order: Order = Order.NEWEST
) -> list[Summary]:
    return summaries_of(ids_of(project, wanted, limit, offset, order))


def summaries_of(ids: Sequence[int]) -> list[Summary]:
    found = db.session.connection().execute(_IN_BRIEF, {"ids": ids}).all()
    return _in_order(map(Summary._make, found), ids)


def _in_order(votes: Iterable[Listed], ids: Sequence[int]) -> list[Listed]:
    by_id = {vote.id: vote for vote in votes}
    return [by_id[row_id] for row_id in ids if row_id in by_id]


def page(project: Project, wanted: FeedbackFilter, limit: int, offset: int) -> Page[Feedback]:
    """Lists the newest votes first, each with its answer, voter and example loaded."""
    ids = ids_of(project, wanted.for_paging(project.id), limit, offset, Order.NEWEST)
    votes = _in_order(db.session.scalars(_IN_FULL, {"ids": ids}), ids)
    return Page(votes, count(project, wanted), limit, offset)


def on_same_answer(vote: Feedback, limit: int) -> list[Feedback]:
    """This vote, then the others on its message: those with a reason first."""
    if vote.message_id is None:
        return [vote]
    return [vote, *others_on_answer(vote, limit - 1)]


def others_on_answer(vote: Feedback, limit: int, offset: int = 0) -> Sequence[Feedback]:
    values = {"message": vote.message_id, "vote": vote.id, "limit": limit, "offset": offset}
    return db.session.scalars(_ON_SAME_ANSWER, values).all()
