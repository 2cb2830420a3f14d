"""Which feedback a list, a count or an export is about."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Self

import sqlalchemy as sa

from app.models.base import Condition, unindexed
from app.models.chats import Conversation, Message
from app.models.feedback import Feedback, FeedbackType, Signal, SignalKind, Status
from app.models.golden import GoldenExample, State
from app.models.staff import StaffUser
from app.models.suggestions import Outcome, Suggestion
from app.retrieval import words
from app.retrieval.word_index import FEEDBACK_WORDS
from app.services.votes import search_index as feedback_words

# As an agent, model or assignee: the rows that have none.
NONE = "-"
# As an assignee: the rows that have one.
ANYONE = "*"


@dataclass(frozen=True, kw_only=True)
class FeedbackFilter:
    status: Status | None = None
    feedback_type: FeedbackType | None = None
    search: str | None = None
    agent_id: str | None = None
    model: str | None = None
    trace_id: str | None = None
    message_id: str | None = None
    conversation_id: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    has_reason: bool | None = None
    signal: SignalKind | None = None
    # A staff member's public id.
    assignee: str | None = None
    # Auto-approved negatives whose example is still a draft.
    needs_answer: bool = False
    has_example: bool = False
    decided: bool = False
    suggestion: Outcome | None = None
    # What the word index lists for the search, once `with_hits` has asked it.
    hits: str | None = field(default=None, compare=False, repr=False)

    @property
    def prefixes(self) -> list[str]:
        """What the word index is asked for."""
        return words.query_prefixes(self.search or "")

    def with_hits(self) -> Self:
        """For a list and its counts, which then share one look-up."""
        if self.hits is not None or not self.prefixes:
            return self
        return replace(self, hits=FEEDBACK_WORDS.listed_hits(self.prefixes))

    def conditions(self, project_id: int) -> list[Condition]:
        narrow = (
            *(self.prefixes, self.trace_id, self.message_id, self.conversation_id),
            *(self.signal, self.suggestion, self.assignee not in (None, NONE)),
        )
        return [
            (unindexed(Feedback.project_id) if any(narrow) else Feedback.project_id) == project_id,
            *self._on_the_vote(),
            *self._on_the_chat(project_id),
            *self._on_the_review(),
        ]

    def _on_the_vote(self) -> Iterator[Condition]:
        if self.feedback_type:
            yield Feedback.feedback_type == self.feedback_type
        if self.since:
            yield Feedback.created_at >= self.since
        if self.until:
            yield Feedback.created_at < self.until
        if self.has_reason is not None:
            yield Feedback.reason.is_not(None) if self.has_reason else Feedback.reason.is_(None)
        if self.search and not self.search.isspace():
            yield feedback_words.matches(self.search, self.hits)
        if self.signal:
            sent = sa.select(Signal.message_id, Signal.user_id).filter_by(kind=self.signal)
            yield sa.tuple_(Feedback.message_id, Feedback.voter_id).in_(sent)

    def _on_the_chat(self, project_id: int) -> Iterator[Condition]:
        for column, wanted in ((Feedback.agent_id, self.agent_id), (Feedback.model, self.model)):
            if wanted:
                yield column.is_(None) if wanted == NONE else column == wanted
        messages = sa.select(Message.id).filter_by(project_id=project_id)
        if self.message_id:
            yield Feedback.message_id.in_(messages.filter_by(external_id=self.message_id))
        if self.trace_id:
            traced = sa.select(Message.id).filter_by(trace_id=self.trace_id)
            signalled = sa.select(Signal.message_id).filter_by(trace_id=self.trace_id)
            yield Feedback.message_id.in_(sa.union_all(traced, signalled))
        if self.conversation_id:
            named = sa.select(Conversation.id).filter_by(
                project_id=project_id, external_id=self.conversation_id
            )
            yield Feedback.conversation_id.in_(named)

    def _on_the_review(self) -> Iterator[Condition]:
        if self.status:
            yield Feedback.status == self.status
        if self.assignee == NONE:
            yield Feedback.assignee_id.is_(None)
        elif self.assignee == ANYONE:
            yield Feedback.assignee_id.in_(sa.select(StaffUser.id))
        elif self.assignee:
            person = sa.select(StaffUser.id).filter_by(public_id=self.assignee)
            yield Feedback.assignee_id == person.scalar_subquery()
        if self.needs_answer:
            yield Feedback.status == Status.AUTO_APPROVED
            yield Feedback.feedback_type == FeedbackType.NEGATIVE
            yield Feedback.golden_example.has(GoldenExample.state == State.DRAFT)
        if self.has_example:
            yield Feedback.golden_example_id.is_not(None)
        if self.decided:
            yield Feedback.status.in_((Status.REVIEWED, Status.DISMISSED))
            # Always true, but with it the index by status, type and time can narrow a period.
            yield Feedback.feedback_type.in_(tuple(FeedbackType))
        if self.suggestion:
            ended_so = sa.select(Suggestion.feedback_id).filter_by(outcome=self.suggestion)
            yield Feedback.id.in_(ended_so)
