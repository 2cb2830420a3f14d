"""Putting answers into topics by their questions, a step at a time."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from app.database import bulk, todos
from app.lib import process_cache
from app.models.base import db, unindexed
from app.models.chats import Message, TextState
from app.models.feedback import Feedback
from app.models.projects import Project
from app.models.todos import Task, Todo
from app.models.topics import Topic, TopicAnswer
from app.retrieval import embedders, embeddings
from app.retrieval.embedders import Embedder
from app.retrieval.embeddings import Embedded
from app.retrieval.encoders import EmbeddingFailed
from app.retrieval.matching.grouping import MEMBERS_AVERAGED, MEMBERS_CHECKED, QuestionGroups
from app.services.golden import recorded_questions
from app.services.golden.recorded_questions import QUESTION
from app.services.topics import sampling, topic_search

_ANSWERS_PER_STEP = 100
# The sample leaves most of these out on a busy day, at little cost.
_LOOKED_AT_PER_STEP = 1000
# A question is compared with the busiest topics of the latest answers, so its cost has a limit.
_TOPICS_COMPARED, _LATEST_ANSWERS = 10_000, 100_000
# Answers with a vote go first.
_TASKS = Task.GROUP_RATED_ANSWER, Task.GROUP_ANSWER
_HAS_VOTES = sa.exists().where(Feedback.message_id == Message.id)
_HAS_A_TOPIC = sa.exists().where(TopicAnswer.message_id == Message.id)


@dataclass
class _Known:
    """What this worker has in memory. It is out of date unless `last_row` is the project's."""

    groups: QuestionGroups = field(default_factory=QuestionGroups)
    # A group that was started here is numbered with minus its first answer's id.
    topic_of_group: dict[int, int] = field(default_factory=dict)
    last_row: int | None = None
    room: int = 0
    model_key: Hashable = None


@dataclass(frozen=True)
class Proposal:
    """Its mappings are by the ids of answers."""

    after_row: int
    # It has every entry of the queue that was looked at.
    weights: Mapping[int, int]
    questions: Mapping[int, str]
    groups: Mapping[int, int]
    embedded: Embedded | None


def is_waiting(vote: Feedback) -> bool:
    query = sa.select(Todo.subject).filter_by(
        task=Task.GROUP_RATED_ANSWER, project_id=vote.project_id, subject=vote.message_id
    )
    return db.session.scalar(query) is not None


def count_waiting(project: Project, at_most: int) -> int:
    waiting = {key for task in _TASKS for key in todos.newest(task, project, at_most)}
    return min(len(waiting), at_most)


def projects_waiting() -> Sequence[Project]:
    return todos.projects_with(*_TASKS)


def propose(project: Project) -> Proposal:
    """The slow part, to be done outside the write transaction. One thread at a time."""
    known, last_row = process_cache.entry(_Known, project.id), _last_row(project)
    weights, questions = _next_answers(project)
    if not questions:
        return Proposal(last_row, weights, {}, {}, None)
    embedder = embedders.configured()
    model_key = embeddings.model_key(embedder)
    if (known.last_row, known.model_key) != (last_row, model_key) or known.room <= 0:
        known.groups, known.topic_of_group = _busiest_topics(project, embedder), {}
        known.room = _TOPICS_COMPARED
    # Until the proposal is stored, memory is ahead of the database.
    known.last_row, known.model_key = None, model_key
    embedded = _embed(project, embedder, questions)
    vectors = recorded_questions.vectors_in(embedded) if embedded else {}
    groups = {
        key: known.groups.assign(question, -key, vectors.get(key))
        for key, question in questions.items()
    }
    known.room -= len(groups)
    return Proposal(last_row, weights, questions, groups, embedded)


def _next_answers(project: Project) -> tuple[dict[int, int], dict[int, str]]:
    """Gives weights, and the questions to place: those with votes first, and then the newest."""
    ids: list[int] = []
    for task in _TASKS:
        ids += todos.newest(task, project, _LOOKED_AT_PER_STEP - len(ids))
    asked_at = sa.select(Message.id, Message.created_at).where(bulk.any_of(Message.id, ids))
    weights = dict.fromkeys(ids, 0) | sampling.weights(project, dict(bulk.fetch(asked_at)))
    questions = _to_be_placed(project, weights)
    first = [key for key in weights if key in questions][:_ANSWERS_PER_STEP]
    return weights, {key: questions[key] for key in sorted(first)}


def _to_be_placed(project: Project, weights: Mapping[int, int]) -> dict[int, str]:
    sampled = bulk.any_of(Message.id, (key for key, weight in weights.items() if weight))
    query = sa.select(Message.id, QUESTION).where(
        bulk.any_of(Message.id, weights),
        # SQLite may have given a deleted answer's id to another project's.
        unindexed(Message.project_id) == project.id,
        ~_HAS_A_TOPIC,
        sampled | _HAS_VOTES,
    )
    return {key: question for key, question in bulk.fetch(query) if question and question.strip()}


def _embed(project: Project, embedder: Embedder, message_ids: Collection[int]) -> Embedded | None:
    """Gives None while the model is missing or down, and questions then go by their words."""
    if embeddings.model_key(embedder) and not embedder.is_builtin and not embeddings.is_resting():
        with suppress(EmbeddingFailed):
            return recorded_questions.embed(project, embedder, message_ids)
    return None


def store(project: Project, proposal: Proposal) -> None:
    """Drops a proposal that another worker, an edit or a deletion has overtaken."""
    if proposal.embedded:
        recorded_questions.store(project, proposal.embedded)
    known = process_cache.entry(_Known, project.id)
    is_current = (
        _last_row(project) == proposal.after_row
        and recorded_questions.questions_of(proposal.questions) == proposal.questions
    )
    if not is_current or not _place(project, proposal, known.topic_of_group):
        return
    weights = sa.select(TopicAnswer.id, TopicAnswer.message_id, TopicAnswer.weight).where(
        bulk.any_of(TopicAnswer.message_id, proposal.weights)
    )
    changed = [
        {"id": row_id, "weight": proposal.weights[key]}
        for row_id, key, weight in bulk.fetch(weights)
        if weight != proposal.weights[key]
    ]
    bulk.update(TopicAnswer, changed)
    _leave_the_queue(project, proposal)
    if proposal.groups:
        known.last_row = _last_row(project)


def _leave_the_queue(project: Project, proposal: Proposal) -> None:
    """An answer stays if its turn has not come, or it has had a vote or a question meanwhile."""
    done = proposal.weights.keys() - _to_be_placed(project, proposal.weights)
    for task in _TASKS:
        todos.remove(task, project, done)


def _place(project: Project, proposal: Proposal, topic_of_group: dict[int, int]) -> bool:
    """Returns False, having stored nothing, if one of the topics has gone."""
    started = {-key for key, group in proposal.groups.items() if group == -key}
    joined = {topic_of_group.get(group, group) for group in {*proposal.groups.values()} - started}
    if len(_topics(joined)) < len(joined):
        return False
    query = sa.select(Message.id, Message.created_at, Message.agent_id, Message.text_state)
    answers = {r.id: r for r in bulk.fetch(query.where(bulk.any_of(Message.id, proposal.groups)))}
    new = [
        {
            "project_id": project.id,
            "message_id": -group,
            "first_asked_at": answers[-group].created_at,
            "search_text": topic_search.text_for(None, proposal.questions[-group]),
        }
        for group in sorted(started, reverse=True)
    ]
    made = bulk.insert(Topic, new, key="message_id")
    topic_of_group |= {-key: topic_id for key, topic_id in made.items()}
    topics = _topics({*joined, *made.values()})
    topics |= _topics({topic.merged_into_id for topic in topics.values()})
    rows = []
    for key, group in proposal.groups.items():
        answer, own = answers[key], topics[topic_of_group.get(group, group)]
        listed = topics[own.merged_into_id or own.id]
        for topic in (own, listed):
            topic.first_asked_at = min(topic.first_asked_at, answer.created_at)
        rows.append(
            {
                "project_id": project.id,
                "message_id": key,
                "topic_id": listed.id,
                "own_topic_id": own.id,
                "created_at": answer.created_at,
                "agent_id": answer.agent_id,
                "recorded": answer.text_state is TextState.RECORDED,
                "weight": proposal.weights[key],
            }
        )
    bulk.insert(TopicAnswer, rows)
    return True


def _topics(ids: Collection[int | None]) -> dict[int, Topic]:
    query = sa.select(Topic).where(bulk.any_of(Topic.id, filter(None, ids)))
    return {t.id: t for t in db.session.scalars(query.execution_options(populate_existing=True))}


def _last_row(project: Project) -> int:
    query = sa.select(sa.func.max(TopicAnswer.id)).filter_by(project_id=project.id)
    return db.session.scalar(query) or 0


def _busiest_topics(project: Project, embedder: Embedder) -> QuestionGroups:
    latest = sa.select(TopicAnswer.own_topic_id).filter_by(project_id=project.id)
    topic = latest.order_by(TopicAnswer.id.desc()).limit(_LATEST_ANSWERS).subquery().c.own_topic_id
    busiest = sa.select(topic).group_by(topic).order_by(sa.func.count().desc(), topic.desc())
    members = _first_members(busiest.limit(_TOPICS_COMPARED))
    vectors = recorded_questions.vectors_of(
        embedder, [row.message_id for row in members if row.place <= MEMBERS_AVERAGED]
    )
    # A topic from before the model, or one whose first answers have gone, has no stored vector.
    missing = [r.message_id for r in members if r.place == 1 and r.message_id not in vectors]
    if missing and (embedded := _embed(project, embedder, missing)):
        vectors |= recorded_questions.vectors_in(embedded)
    groups = QuestionGroups(embeddings.scale_of(embedder))
    for row in members:
        groups.restore(row.own_topic_id, row.text, vectors.get(row.message_id))
    return groups


def _first_members(topics: sa.Select[int]) -> Sequence[Any]:
    own = TopicAnswer.own_topic_id
    place = sa.func.row_number().over(partition_by=own, order_by=TopicAnswer.id).label("place")
    members = sa.select(own, TopicAnswer.message_id, place).where(own.in_(topics)).subquery()
    query = sa.select(members, QUESTION.label("text")).where(
        Message.id == members.c.message_id, members.c.place <= MEMBERS_CHECKED
    )
    return bulk.fetch(query.order_by(members.c.place))
