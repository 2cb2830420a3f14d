"""The period and agent that topics are counted for."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from app.models.base import Condition
from app.models.feedback import Feedback
from app.models.topics import TopicAnswer
from app.services.votes.feedback_filter import NONE


@dataclass(frozen=True)
class Scope:
    """An answer counts on the day that it was given, and a vote on the day that it was cast."""

    since: datetime | None = None
    until: datetime | None = None
    agent_id: str | None = None

    def answers(self, *columns: Any) -> sa.Select[*tuple[Any, ...]]:
        """A query of the grouped answers within the scope."""
        return sa.select(*columns).select_from(TopicAnswer).where(*self._on(TopicAnswer))

    def votes(self, *columns: Any) -> sa.Select[*tuple[Any, ...]]:
        """A query of the votes within the scope, each joined to its answer's place in a topic."""
        on_the_answer = Feedback.message_id == TopicAnswer.message_id
        query = sa.select(*columns).join_from(Feedback, TopicAnswer, on_the_answer)
        return query.where(*self._on(Feedback))

    def _on(self, table: type[TopicAnswer | Feedback]) -> Iterator[Condition]:
        if self.since:
            yield table.created_at >= self.since
        if self.until:
            yield table.created_at < self.until
        if self.agent_id:
            yield table.agent_id == (None if self.agent_id == NONE else self.agent_id)


ALL_TIME = Scope()
