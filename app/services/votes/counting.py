"""Brings the counts by tag up to date with the answers that triggers have listed as changed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.database import bulk
from app.models.answer_counts import (
    ALL,
    RATED,
    SPANS,
    USED_EXAMPLE,
    AnswerTag,
    CountedAnswer,
    TagCount,
    UncountedAnswer,
)
from app.models.base import db, unindexed
from app.models.chats import Message, TextState
from app.models.counts import DAY, ORIGIN
from app.models.feedback import IS_MARK, Feedback, FeedbackType
from app.models.projects import Project
from app.services.chats import citations

BATCH = 250


class _Counted(NamedTuple):
    message_id: int
    created_at: datetime
    agent_id: str
    tags: str
    votes: list[list[int]] | None

    def tag_list(self) -> list[int]:
        return list(map(int, self.tags.split(",")))


def _among(model: type[UncountedAnswer | CountedAnswer]) -> sa.ColumnElement[bool]:
    return (model.project_id == sa.bindparam("project")) & bulk.any_of(model.message_id, "ids")


_WAITING = sa.select(UncountedAnswer.message_id).filter_by(project_id=sa.bindparam("project"))
_NEWEST = _WAITING.order_by(UncountedAnswer.message_id.desc()).limit(BATCH)
_COUNTED = sa.select(*(getattr(CountedAnswer, name) for name in _Counted._fields)).where(
    _among(CountedAnswer)
)
_ANSWERS = sa.select(
    Message.id, Message.created_at, Message.agent_id, Message.sources, Message.golden_example_ids
).where(
    bulk.any_of(Message.id, "ids"),
    # SQLite may have given a deleted answer's id to another project.
    unindexed(Message.project_id) == sa.bindparam("project"),
    Message.text_state == TextState.RECORDED,
)
_VOTES = sa.select(
    Feedback.message_id,
    Feedback.created_at,
    Feedback.feedback_type == FeedbackType.NEGATIVE,
    IS_MARK,
).where(bulk.any_of(Feedback.message_id, "ids"))
_UNTAG = sa.delete(AnswerTag).filter_by(
    project_id=sa.bindparam("project"), tag=sa.bindparam("old"), message_id=sa.bindparam("answer")
)


def day_of(moment: datetime) -> int:
    return (moment - ORIGIN) // DAY


def projects_waiting() -> Sequence[Project]:
    waiting = sa.exists().where(UncountedAnswer.project_id == Project.id)
    return db.session.scalars(sa.select(Project).where(waiting)).all()


def count_waiting(project: Project) -> int:
    query = _WAITING.with_only_columns(sa.func.count(UncountedAnswer.message_id))
    return db.session.execute(query, {"project": project.id}).scalar_one()


def count_some(project: Project) -> bool:
    """Counts the newest answers that are waiting, and returns whether there may be more."""
    ids = [message_id for (message_id,) in bulk.fetch(_NEWEST, project=project.id)]
    these = {"project": project.id, "ids": ids}
    old = [_Counted(*row) for row in bulk.fetch(_COUNTED, **these)]
    votes = defaultdict(list)
    for message_id, *vote in bulk.fetch(_VOTES, ids=ids):
        votes[message_id].append(vote)
    new = [_counted(answer, votes[answer.id]) for answer in bulk.fetch(_ANSWERS, **these)]

    for model in (CountedAnswer, UncountedAnswer):
        db.session.connection().execute(sa.delete(model).where(_among(model)), these)
    bulk.insert(CountedAnswer, [{"project_id": project.id, **each._asdict()} for each in new])
    _replace_tags(project, old, new, votes)
    bulk.add(TagCount, _differences(project, old, new))
    return len(ids) == BATCH


def _counted(answer: Any, votes: Iterable[Any]) -> _Counted:
    days: dict[int, list[int]] = {}
    for cast_at, is_negative, is_mark in votes:
        if not is_mark:
            day = day_of(cast_at)
            days.setdefault(day, [day, 0, 0])[2 if is_negative else 1] += 1
    tags = [ALL, *citations.by_tag(answer.sources)]
    if days:
        tags.append(RATED)
    if answer.golden_example_ids:
        tags.append(USED_EXAMPLE)
    listed = ",".join(map(str, tags))
    return _Counted(
        answer.id, answer.created_at, answer.agent_id or "", listed, list(days.values()) or None
    )


def _replace_tags(
    project: Project, old: list[_Counted], new: list[_Counted], votes: dict[int, list[Any]]
) -> None:
    def listed(answers: list[_Counted]) -> Iterable[tuple[int, int]]:
        return sorted((t, a.message_id) for a in answers for t in a.tag_list() if t > RATED)

    if gone := [{"project": project.id, "old": tag, "answer": id_} for tag, id_ in listed(old)]:
        db.session.connection().execute(_UNTAG, gone)
    thumbs = {id_: {bool(is_negative) for _, is_negative, _ in cast} for id_, cast in votes.items()}
    rows = [
        {"project_id": project.id, "tag": tag, "message_id": id_}
        | {"liked": False in thumbs[id_], "disliked": True in thumbs[id_]}
        for tag, id_ in listed(new)
    ]
    bulk.insert(AnswerTag, rows)


def _differences(project: Project, old: list[_Counted], new: list[_Counted]) -> list[bulk.Columns]:
    changes: dict[tuple[int, int, int, str], list[int]] = defaultdict(lambda: [0, 0, 0])
    for sign, answers in ((-1, old), (1, new)):
        for answer in answers:
            tags = answer.tag_list()
            events = [(day, 0, up, down) for day, up, down in answer.votes or ()]
            for day, given, up, down in (*events, (day_of(answer.created_at), 1, 0, 0)):
                for span in SPANS:
                    for tag in tags:
                        change = changes[span, day - day % span, tag, answer.agent_id]
                        change[0] += sign * given
                        change[1] += sign * up
                        change[2] += sign * down
    names = TagCount.__table__.columns.keys()
    return [
        dict(zip(names, (project.id, *key, *change), strict=True))
        for key, change in changes.items()
        if any(change)
    ]
