"""Putting pending votes into topics, a step at a time."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

import sqlalchemy as sa

from app.lib import process_cache
from app.models.base import Condition, db, utc_now
from app.models.chats import Message
from app.models.feedback import Feedback, Status
from app.models.projects import Project
from app.models.topics import GroupedVote
from app.retrieval.matching.grouping import MEMBERS_CHECKED, QuestionGroups

LATEST_VOTES = 500
_RUSH_PER_SECOND = 100
# A question is compared with the largest topics, so its cost does not grow with the backlog.
_TOPICS_COMPARED = 10_000
_QUESTION = sa.func.substr(Message.question, 1, 2000)
_UNGROUPED = sa.and_(
    Feedback.status == Status.PENDING,
    ~sa.exists().where(GroupedVote.feedback_id == Feedback.id),
    sa.exists()
    .where(Message.id == Feedback.message_id, Message.question != "")
    .correlate(Feedback),
)


@dataclass
class _Known:
    """What this worker has in memory. It is out of date unless `last_row` is the project's."""

    groups: QuestionGroups = field(default_factory=QuestionGroups)
    last_row: int | None = None
    room: int = 0


@dataclass(frozen=True)
class Proposal:
    after_row: int
    topic_of_vote: dict[int, int]


def is_waiting(vote: Feedback) -> bool:
    query = sa.select(Feedback.id).where(Feedback.id == vote.id, _UNGROUPED)
    return db.session.scalar(query) is not None


def count_waiting(project: Project) -> int:
    query = sa.select(sa.func.count(Feedback.id)).filter_by(project_id=project.id)
    return db.session.execute(query.where(_UNGROUPED)).scalar_one()


def votes_are_pouring_in() -> bool:
    query = sa.select(Feedback.created_at).order_by(Feedback.id.desc())
    cast_at, now = db.session.scalar(query.offset(_RUSH_PER_SECOND).limit(1)), utc_now()
    return cast_at is not None and now - timedelta(seconds=1) < cast_at <= now


def waiting_among_latest() -> list[tuple[int, int]]:
    """Project and vote ids. It costs the same however many votes there are."""
    latest = sa.select(Feedback.id).order_by(Feedback.id.desc()).limit(LATEST_VOTES)
    return _waiting(Feedback.id.in_(latest), LATEST_VOTES)


def waiting_anywhere(limit: int) -> list[tuple[int, int]]:
    return _waiting(Feedback.project_id.in_(sa.select(Project.id)), limit)


def _waiting(among: Condition, limit: int) -> list[tuple[int, int]]:
    query = sa.select(Feedback.project_id, Feedback.id).where(among, _UNGROUPED)
    newest = db.session.execute(query.order_by(Feedback.id.desc()).limit(limit))
    return sorted((project_id, vote_id) for project_id, vote_id in newest)


def propose(project: Project, vote_ids: Collection[int]) -> Proposal:
    """The slow part, to be done outside the write transaction. One thread at a time."""
    known, last_row = process_cache.entry(_Known, project.id), _last_row(project)
    if known.last_row != last_row or known.room <= 0:
        known.groups, known.room = _largest_topics(project), _TOPICS_COMPARED
    # Until the proposal is stored, memory is ahead of the database.
    known.last_row = None
    query = sa.select(Feedback.id, _QUESTION).join(Feedback.message).order_by(Feedback.id)
    rows = db.session.execute(query.where(Feedback.id.in_(vote_ids), _UNGROUPED)).all()
    topics = {vote_id: known.groups.assign(question, vote_id) for vote_id, question in rows}
    known.room -= len(topics)
    return Proposal(last_row, topics)


def store(project: Project, proposal: Proposal) -> None:
    """Drops a proposal that another worker has overtaken."""
    if _last_row(project) != proposal.after_row:
        return
    topics = proposal.topic_of_vote
    alive = sa.select(Feedback.id).where(Feedback.id.in_(topics)).order_by(Feedback.id)
    db.session.add_all(
        GroupedVote(project_id=project.id, feedback_id=vote_id, topic=topics[vote_id])
        for vote_id in db.session.scalars(alive).all()
    )
    db.session.flush()
    process_cache.entry(_Known, project.id).last_row = _last_row(project)


def _last_row(project: Project) -> int:
    query = sa.select(sa.func.max(GroupedVote.id)).filter_by(project_id=project.id)
    return db.session.scalar(query) or 0


def _largest_topics(project: Project) -> QuestionGroups:
    largest = (
        sa.select(GroupedVote.topic)
        .join(Feedback)
        .where(Feedback.project_id == project.id, Feedback.status == Status.PENDING)
        .group_by(GroupedVote.topic)
        .order_by(sa.func.count().desc(), GroupedVote.topic.desc())
        .limit(_TOPICS_COMPARED)
    )
    groups = QuestionGroups()
    for topic, question in _first_members(largest):
        groups.restore(topic, [question])
    return groups


def _first_members(topics: sa.Select[int]) -> Sequence[sa.Row[int, str]]:
    place = sa.func.row_number().over(partition_by=GroupedVote.topic, order_by=GroupedVote.id)
    numbered = sa.select(GroupedVote.topic, GroupedVote.feedback_id, place.label("place"))
    members = numbered.where(GroupedVote.topic.in_(topics)).subquery()
    query = (
        sa.select(members.c.topic, _QUESTION)
        .join(Feedback, Feedback.id == members.c.feedback_id)
        .join(Feedback.message)
        .where(members.c.place <= MEMBERS_CHECKED)
    )
    return db.session.execute(query.order_by(members.c.place)).all()
