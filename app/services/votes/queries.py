"""Finds and lists votes."""

import operator
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple, TypeVar

import sqlalchemy as sa
from sqlalchemy.orm import aliased, joinedload

from app.errors import NotFound
from app.lib.paging import Page
from app.models.base import Condition, db, merged
from app.models.chats import Message
from app.models.feedback import IS_MARK, Feedback, FeedbackType, Status
from app.models.projects import Project
from app.models.staff import StaffUser
from app.retrieval import common_searches
from app.services.review import team_notes
from app.services.votes import rollups
from app.services.votes.feedback_filter import FeedbackFilter

_WITH_CONTEXT = sa.select(Feedback).options(
    joinedload(Feedback.message),
    joinedload(Feedback.conversation),
    joinedload(Feedback.voter),
    joinedload(Feedback.golden_example),
    joinedload(Feedback.assignee),
)
_Ids = sa.Select[int] | sa.CompoundSelect[int, datetime]
_IN_FULL = _WITH_CONTEXT.where(Feedback.id.in_(sa.bindparam("ids")))
_Sibling = aliased(Feedback)
_ANOTHER_VOTE = sa.select(_Sibling.id).where(
    _Sibling.message_id == Feedback.message_id, _Sibling.id != Feedback.id
)
HAS_OTHER_VOTES = _ANOTHER_VOTE.exists()
# PostgreSQL would answer NOT EXISTS by joining all votes with each other, even for one page.
_IS_ALONE = _ANOTHER_VOTE.limit(1).scalar_subquery().is_(None)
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
# From this offset on, skipping whole days is quicker than skipping rows.
_DEEP = 2000
_NEARBY_PER_HIT, _MAX_NEARBY = 25, 20_000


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


def count(project: Project, wanted: FeedbackFilter) -> int:
    return rollups.by_status(project, wanted).total()


def _in_time_order(
    project_id: int,
    wanted: FeedbackFilter,
    order: Order,
    *where: Condition,
    reach: int | None = None,
) -> _Ids:
    """The index is by status, type and time, so a list of several is a merge of its parts."""
    parts = [wanted]
    if not wanted.is_narrow and (wanted.status or wanted.feedback_type):
        statuses = [wanted.status] if wanted.status else Status
        types = [wanted.feedback_type] if wanted.feedback_type else FeedbackType
        parts = [replace(wanted, status=s, feedback_type=t) for s in statuses for t in types]
    columns = sa.select(Feedback.id.label("id"), Feedback.created_at.label("created_at"))
    direction = sa.asc if order is Order.OLDEST else sa.desc
    selects = (columns.where(*part.conditions(project_id), *where) for part in parts)
    reach = reach if len(parts) > 1 else None
    return merged(selects, direction("created_at"), direction("id"), reach=reach)


def ready_to_browse(project: Project, wanted: FeedbackFilter) -> FeedbackFilter:
    """Chooses how to run a search whose total need not be exact."""
    if not wanted.is_search or wanted.row_by_row or wanted.hits is not None:
        return wanted
    others = replace(wanted, search=None)
    sample = ids_of(project, others, common_searches.SAMPLE, 0, Order.NEWEST)
    rows = count(project, rollups.kept_part(others))
    if common_searches.is_common(Feedback.id, sample, rows, wanted.is_hit(project.id)):
        return replace(wanted, row_by_row=True)
    return wanted.with_hits(project.id)


def count_up_to(project: Project, wanted: FeedbackFilter, most: int) -> int:
    found = _in_time_order(project.id, wanted, Order.NEWEST, reach=most).limit(most).subquery()
    return db.session.execute(sa.select(sa.func.count()).select_from(found)).scalar_one()


def alone_on_their_answers(
    project: Project, wanted: FeedbackFilter, limit: int, offset: int
) -> Sequence[int]:
    """Returns the ids of the newest votes whose answer has no other vote."""
    query = _in_time_order(project.id, wanted, Order.NEWEST, _IS_ALONE, reach=offset + limit)
    return db.session.scalars(query.limit(limit).offset(offset)).all()


def _paged(query: _Ids) -> _Ids:
    return query.limit(sa.bindparam("limit")).offset(sa.bindparam("offset"))


@lru_cache(maxsize=128)
def _plain_page(project_id: int, wanted: FeedbackFilter, order: Order) -> _Ids:
    """The statement is cached, since building it takes longer than running it."""
    return _paged(_in_time_order(project_id, wanted, order))


def _hits_nearby(
    project: Project, wanted: FeedbackFilter, limit: int, offset: int, order: Order
) -> Sequence[int]:
    """A common word fills its page from the first few votes, with no need to sort all its hits."""
    reach, others = _NEARBY_PER_HIT * (offset + limit), replace(wanted, search=None, hits=None)
    if not wanted.prefixes or wanted.row_by_row:
        return ()
    if reach > _MAX_NEARBY or not rollups.can_answer(others):
        return ()
    if wanted.hits is not None and wanted.hits.count(",") < reach:
        return ()
    edge = db.session.execute(
        _in_time_order(project.id, others, order).offset(reach).limit(1)
    ).first()
    where = [wanted.is_hit(project.id)]
    if edge:
        before = operator.lt if order is Order.OLDEST else operator.gt
        where.append(before(Feedback.created_at, edge.created_at))
    query = _in_time_order(project.id, others, order, *where)
    return db.session.scalars(query.limit(limit).offset(offset)).all()


def ids_of(
    project: Project, wanted: FeedbackFilter, limit: int, offset: int, order: Order
) -> Sequence[int]:
    """Returns one page of ids, so that sorting and skipping read none of the votes' text."""
    if len(ids := _hits_nearby(project, wanted, limit, offset, order)) == limit:
        return ids
    if rollups.can_answer(wanted):
        if offset >= _DEEP:
            newest_first = order is Order.NEWEST
            wanted, offset = rollups.skip_days(project, wanted, offset, newest_first=newest_first)
        query = _plain_page(project.id, wanted, order)
    else:
        query = _paged(_in_time_order(project.id, wanted, order, reach=offset + limit))
    return db.session.scalars(query, {"limit": limit, "offset": offset}).all()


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
    wanted = wanted.with_hits(project.id)
    ids = ids_of(project, wanted, limit, offset, Order.NEWEST)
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
