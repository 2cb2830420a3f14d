"""Which recorded answers a list is about."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from app.models.base import Condition, unindexed
from app.models.chats import (
    IS_INFERRED,
    IS_RECORDED,
    USED_AN_EXAMPLE,
    Conversation,
    EndUser,
    Message,
)
from app.models.feedback import BY_A_USER, IS_DISLIKE, IS_LIKE, IS_MARK, Feedback
from app.models.golden import GoldenExample, Use
from app.models.projects import Project
from app.models.topics import TopicAnswer, topic_named
from app.retrieval import signed_words, words
from app.retrieval.word_index import MESSAGE_WORDS
from app.retrieval.word_search import WordSearch
from app.services.chats import citations

WORDS = WordSearch(Message.id, MESSAGE_WORDS)
# As an agent: the answers that have none.
NO_AGENT = "-"
_IDS = sa.select(Message.id).correlate(None)
_TEXTS = Message.question, Message.answer


class Rated(StrEnum):
    YES = "yes"
    NO = "no"
    POSITIVE = "positive"
    NEGATIVE = "negative"
    MARKED = "marked"


_A_VOTE = sa.exists().where(Feedback.message_id == Message.id)
_RATED = {
    Rated.YES: _A_VOTE.where(BY_A_USER),
    Rated.NO: ~_A_VOTE.where(BY_A_USER),
    Rated.POSITIVE: _A_VOTE.where(IS_LIKE),
    Rated.NEGATIVE: _A_VOTE.where(IS_DISLIKE),
}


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

    def conditions(self, project: Project, *, row_by_row: bool = False) -> list[Condition]:
        """Gives the WHERE clauses. See `word_search` for `row_by_row`."""
        lists = list(self._lists_of_ids(project, row_by_row))
        # A list of ids finds the answers sooner than the project's own index.
        scope = unindexed(Message.project_id) if lists else Message.project_id
        return [
            scope == project.id,
            IS_RECORDED,
            *(Message.id.in_(ids) for ids in lists),
            *self._on_each_answer(),
            *self._on_the_text(project, row_by_row),
        ]

    def _lists_of_ids(self, project: Project, row_by_row: bool) -> Iterator[sa.SelectBase]:
        if self.conversation_id:
            yield _in_chat(project, self.conversation_id)
        if self.trace_id:
            yield _IDS.filter_by(trace_id=self.trace_id)
        if self.user_id:
            yield sa.union_all(*_of_user(project, self.user_id))
        if self.example_id:
            example = _named(GoldenExample, project, public_id=self.example_id)
            yield sa.select(Use.message_id).where(Use.example_id.in_(example))
        if self.topic_id:
            topic = topic_named(project.id, self.topic_id)
            yield sa.select(TopicAnswer.message_id).filter_by(topic_id=topic)
        if self.source:
            yield citations.answers_with(project.id, self.source)
        if self.rated is Rated.MARKED:
            yield sa.select(Feedback.message_id).where(Feedback.project_id == project.id, IS_MARK)
        search = (self.search or "").strip()
        if not row_by_row and (prefixes := words.query_prefixes(search)):
            yield sa.union_all(*WORDS.hits(prefixes), *_by_id(project, search))

    def _on_each_answer(self) -> Iterator[Condition]:
        if self.since:
            yield Message.created_at >= self.since
        if self.until:
            yield Message.created_at < self.until
        if self.agent_id:
            yield Message.agent_id == (None if self.agent_id == NO_AGENT else self.agent_id)
        if self.used_example:
            yield USED_AN_EXAMPLE
        if self.rated in _RATED:
            yield _RATED[self.rated]
        if self.inferred is not None:
            yield IS_INFERRED if self.inferred else ~Message.inferred

    def _on_the_text(self, project: Project, row_by_row: bool) -> Iterator[Condition]:
        if not (search := (self.search or "").strip()):
            return
        is_named = Message.id.in_(sa.union_all(*_by_id(project, search)))
        prefixes = words.query_prefixes(search)
        if not prefixes:
            # Punctuation and emoji are not in the index.
            yield sa.or_(*(each.contains(search, autoescape=True) for each in _TEXTS), is_named)
        elif row_by_row:
            yield WORDS.is_hit(prefixes) | is_named
        for word in signed_words.in_query(search):
            yield signed_words.found_in(word, *_TEXTS) | is_named


def _by_id(project: Project, name: str) -> list[sa.Select[int]]:
    """Queries for the answers that have this whole id, or whose trace, chat or user has."""
    return [
        _IDS.filter_by(project_id=project.id, external_id=name),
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
