"""Which recorded answers a list is about.

An answer's row is large, so no row is read. Each condition gives its ids from an index, and numpy
intersects them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any

import numpy as np
import sqlalchemy as sa

from app.database import bulk, id_lists
from app.database.id_lists import Ids
from app.models.answer_counts import USED_EXAMPLE
from app.models.base import Condition, db
from app.models.chats import IS_INFERRED, Conversation, EndUser, Message
from app.models.counts import BLOCK, MessageBlock
from app.models.feedback import IS_MARK, Feedback, FeedbackType, Status
from app.models.golden import GoldenExample
from app.models.projects import Project
from app.models.topics import TopicAnswer, topic_named
from app.models.usage import Use
from app.retrieval import signed_words, words
from app.retrieval.word_index import MESSAGE_WORDS, among
from app.services.chats import citations

# As an agent: the answers that have none.
NO_AGENT = "-"
_MAX_AGENTS = 200
_IDS = sa.select(Message.id)


class Rated(StrEnum):
    YES = "yes"
    NO = "no"
    POSITIVE = "positive"
    NEGATIVE = "negative"
    MARKED = "marked"


_TYPES = {Rated.POSITIVE: [FeedbackType.POSITIVE], Rated.NEGATIVE: [FeedbackType.NEGATIVE]}


@dataclass(frozen=True, kw_only=True)
class MessageFilter:
    search: str | None = None
    conversation_id: str | None = None
    trace_id: str | None = None
    user_id: str | None = None
    agent_id: str | None = None
    # The public id of an example that the bot said it used.
    example_id: str | None = None
    # The public id of a topic.
    topic_id: str | None = None
    # The tag of a source that it cited.
    source: int | None = None
    used_example: bool = False
    rated: Rated | None = None
    inferred: bool | None = None
    since: datetime | None = None
    until: datetime | None = None

    def in_period(self, project: Project) -> sa.Select[int]:
        query = _IDS.filter_by(project_id=project.id)
        if self.since:
            query = query.where(Message.created_at >= self.since)
        return query.where(Message.created_at < self.until) if self.until else query

    def ids(self, project: Project) -> Ids:
        """Returns the id of every answer that matches, once each and in no order."""
        conditions = list(self._ids_by_condition(project))
        if not all(map(len, conditions)):
            return id_lists.parse(None)
        found = _recorded(project, self.agent_id, min(conditions, key=len, default=None))
        for ids in conditions:
            found = found[np.isin(found, ids)]
        if self.rated is Rated.NO:
            found = found[~np.isin(found, _voted_on(project, self.rated))]
        if self.inferred is not None:
            guesses = id_lists.fetch(_IDS.filter_by(project_id=project.id).where(IS_INFERRED))
            found = found[np.isin(found, guesses) == self.inferred]
        return found

    def _ids_by_condition(self, project: Project) -> Iterator[Ids]:
        if self.conversation_id:
            yield id_lists.fetch(_in_chat(project, self.conversation_id))
        if self.trace_id:
            yield id_lists.fetch(_IDS.filter_by(trace_id=self.trace_id))
        if self.user_id:
            yield id_lists.fetch(sa.union_all(*_of_user(project, self.user_id)))
        if self.example_id:
            example = _named(GoldenExample, project, public_id=self.example_id)
            yield id_lists.fetch(sa.select(Use.message_id).where(Use.example_id.in_(example)))
        if self.topic_id:
            its_answers = TopicAnswer.topic_id == topic_named(project.id, self.topic_id)
            yield id_lists.fetch(sa.select(TopicAnswer.message_id).where(its_answers))
        for tag in filter(None, (self.source, self.used_example and USED_EXAMPLE)):
            yield id_lists.fetch(citations.answers_with(project.id, tag))
        if self.rated and self.rated is not Rated.NO:
            yield _voted_on(project, self.rated)
        if self.since or self.until:
            yield id_lists.fetch(self.in_period(project))
        if search := (self.search or "").strip():
            yield self._hits(project, search)

    def is_hit(self, project: Project) -> Condition:
        """Checks an answer's own words against the search."""
        search = (self.search or "").strip()
        prefixes = words.query_prefixes(search)
        named = id_lists.fetch(sa.union_all(*_by_id(project, search)))
        says_it = MESSAGE_WORDS.holds("messages.id", prefixes) if prefixes else _contains(search)
        says_it = sa.and_(says_it, *_has_signed_words(search))
        return says_it | bulk.any_of(Message.id, named.tolist())

    def _hits(self, project: Project, search: str) -> Ids:
        by_id = _by_id(project, search)
        if prefixes := words.query_prefixes(search):
            hits = MESSAGE_WORDS.listed_hits(prefixes, also=sa.union_all(*by_id))
            if signed := _has_signed_words(search):
                with_signs = _IDS.where(among("messages.id", hits), *signed)
                return id_lists.fetch(sa.union_all(with_signs, *by_id))
            return id_lists.parse(hits)
        return id_lists.fetch(
            sa.union_all(self.in_period(project).where(_contains(search)), *by_id)
        )


def _contains(search: str) -> Condition:
    """Reads the text itself, for punctuation and emoji, which are not in the index."""
    columns = Message.question, Message.answer
    return sa.or_(*(column.contains(search, autoescape=True) for column in columns))


def _has_signed_words(search: str) -> list[Condition]:
    """Reads the text itself for words such as C++, whose signs are not in the index."""
    columns = Message.question, Message.answer
    return [signed_words.found_in(word, *columns) for word in signed_words.in_query(search)]


def _by_id(project: Project, name: str) -> list[sa.Select[int]]:
    return [
        _named(Message, project, external_id=name),
        _IDS.filter_by(trace_id=name),
        _in_chat(project, name),
        *_of_user(project, name),
    ]


def _named(model: Any, project: Project, **name: str) -> sa.Select[int]:
    return sa.select(model.id).filter_by(project_id=project.id, **name)


def _in_chat(project: Project, name: str) -> sa.Select[int]:
    return _IDS.where(Message.conversation_id.in_(_named(Conversation, project, external_id=name)))


def _of_user(project: Project, name: str) -> tuple[sa.Select[int], sa.Select[int]]:
    """A user's answers are those in their chats, and those whose text came with their vote."""
    users = _named(EndUser, project, external_id=name)
    chats = sa.select(Conversation.id).where(Conversation.owner_id.in_(users))
    return _IDS.where(Message.conversation_id.in_(chats)), _IDS.where(Message.sender_id.in_(users))


def _voted_on(project: Project, rated: Rated) -> Ids:
    votes = sa.select(Feedback.message_id).filter_by(project_id=project.id)
    marks = votes.where(IS_MARK)
    if rated is Rated.MARKED:
        return id_lists.fetch(marks)
    # Put this way, the index by status and type answers it, and no vote's row is read.
    by_users = votes.where(
        Feedback.status.in_(Status),
        Feedback.feedback_type.in_(_TYPES.get(rated, FeedbackType)),
        Feedback.id.not_in(marks.with_only_columns(Feedback.id).correlate(None)),
    )
    return id_lists.fetch(by_users)


def _recorded(project: Project, agent_id: str | None, near: Ids | None) -> Ids:
    """Returns the project's recorded answers, leaving out blocks beyond the ends of `near`."""
    columns = map(id_lists.joined, (MessageBlock.block, MessageBlock.members))
    query = sa.select(*columns).where(MessageBlock.project_id == project.id)
    if agent_id:
        query = query.where(MessageBlock.agent_id == ("" if agent_id == NO_AGENT else agent_id))
    if near is not None:
        first, last = int(near.min()) // BLOCK, int(near.max()) // BLOCK
        query = query.where(MessageBlock.block.between(first, last))
    blocks, members = map(id_lists.parse, db.session.execute(query).one())
    bits = np.unpackbits(members.astype("<i8").view(np.uint8), bitorder="little").view(bool)
    rows, places = np.divmod(np.flatnonzero(bits), 64)
    ids: Ids = blocks[rows] * BLOCK + places
    return ids


def agents(project: Project) -> list[str]:
    query = sa.select(MessageBlock.agent_id).filter_by(project_id=project.id)
    used = query.where(MessageBlock.members != 0, MessageBlock.agent_id != "").distinct()
    return sorted(db.session.scalars(used.limit(_MAX_AGENTS)))
