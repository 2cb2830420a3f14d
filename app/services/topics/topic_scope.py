"""The period and agent that topics are counted for."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from app.models.base import Condition
from app.models.topics import TopicAnswer, TopicVote
from app.services.votes.feedback_filter import NONE


@dataclass(frozen=True)
class Scope:
    since: datetime | None = None
    until: datetime | None = None
    agent_id: str | None = None

    def on(self, table: type[TopicAnswer | TopicVote]) -> Iterator[Condition]:
        if self.since:
            yield table.created_at >= self.since
        if self.until:
            yield table.created_at < self.until
        if self.agent_id:
            yield table.agent_id == (None if self.agent_id == NONE else self.agent_id)
