"""Which feedback a list, a count or an export is about."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Self

import sqlalchemy as sa

from app.models.base import Condition, unindexed
from app.models.chats import IS_RECORDED, USED_AN_EXAMPLE, Conversation, Message
from app.models.counts import AnswerSource
from app.models.feedback import (
    BY_A_USER,
    NEEDS_AN_ANSWER,
    Feedback,
    FeedbackType,
    Signal,
    SignalKind,
    Status,
)
from app.models.review import AnswerMatch
from app.models.staff import StaffUser
from app.models.suggestions import Outcome, Suggestion
from app.models.topics import TopicAnswer, topic_named
from app.retrieval import word_search, words
from app.services.chats import citations
from app.services.golden import proposals
from app.services.review import already_answered, hand_overs, team_notes
from app.services.votes import vote_search

# As an agent, model, assignee or cause: the rows that have none.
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
    # The undecided votes that wait for this staff member, by their row's id.
    for_user: int | None = None
    # Whether an approved example has put the answer right, and that example's public id.
    already_answered: bool | None = None
    answered_by: str | None = None
    without_proposal: bool = False
    # Auto-approved negatives whose example is still a draft.
    needs_answer: bool = False
    has_example: bool = False
    decided: bool = False
    suggestion: Outcome | None = None
    cause: str | None = None
    has_notes: bool | None = None
    # The public id of a topic.
    topic_id: str | None = None
    # The tag of a source that the answer cited.
    source: int | None = None
    # Whether the answer used an example. Either way, it must have been recorded.
    used_example: bool | None = None
    # It leaves out reviewers' marks.
    by_users: bool = False
    has_cause: bool = False
    # The votes that were waiting for a decision at that time.
    pending_at: datetime | None = None
    # The search and the source are checked in each vote, and not looked up. See `word_search`.
    row_by_row: bool = field(default=False, compare=False)

    @property
    def is_narrow(self) -> bool:
        """Whether one of its conditions finds the votes sooner than the project's own indexes."""
        narrowing = (
            not self.row_by_row and (self.source or words.query_prefixes(self.search or "")),
            *(self.trace_id, self.message_id, self.conversation_id),
            *(self.signal, self.suggestion, self.assignee not in (None, NONE)),
            *(self.has_notes, self.topic_id, self.cause not in (None, NONE), self.has_cause),
            *(self.for_user, self.already_answered),
        )
        return any(narrowing)

    def for_paging(self, project_id: int) -> Self:
        """Chooses the way that finds a page soonest. A whole count is quicker without."""
        if self.row_by_row or not (self.search or self.source):
            return self
        if self.search and not vote_search.WORDS.is_common(self.search):
            return self
        if self.source and not word_search.has_many(
            citations.answers_with(project_id, self.source)
        ):
            return self
        return replace(self, row_by_row=True)

    def conditions(self, project_id: int) -> list[Condition]:
        scope = unindexed(Feedback.project_id) if self.is_narrow else Feedback.project_id
        return [scope == project_id, *self._within(project_id)]

    def row_conditions(self, project_id: int) -> list[Condition]:
        """For a query that has found a few votes of this project in another way."""
        return list(replace(self, row_by_row=True)._within(project_id))

    def _within(self, project_id: int) -> Iterator[Condition]:
        yield from self._on_the_vote(project_id)
        yield from self._on_the_chat(project_id)
        yield from self._on_the_answer(project_id)
        yield from self._on_the_review()
        yield from self._on_the_work_left(project_id)
        yield from self._on_notes_and_cause(project_id)
        # This is the dearest to check, so it comes last.
        if self.search and self.search.strip():
            yield vote_search.finds(project_id, self.search, row_by_row=self.row_by_row)

    def _on_the_vote(self, project_id: int) -> Iterator[Condition]:
        if self.by_users:
            yield BY_A_USER
        if self.feedback_type:
            yield Feedback.feedback_type == self.feedback_type
        if self.since:
            yield Feedback.created_at >= self.since
        if self.until:
            yield Feedback.created_at < self.until
        if self.has_reason is not None:
            yield Feedback.reason.is_not(None) if self.has_reason else Feedback.reason.is_(None)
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
        if self.topic_id:
            topic = topic_named(project_id, self.topic_id)
            grouped = sa.select(TopicAnswer.message_id).filter_by(topic_id=topic)
            yield Feedback.message_id.in_(grouped)
        if self.conversation_id:
            named = sa.select(Conversation.id).filter_by(
                project_id=project_id, external_id=self.conversation_id
            )
            yield Feedback.conversation_id.in_(named)

    def _on_the_answer(self, project_id: int) -> Iterator[Condition]:
        if self.source:
            citing = citations.answers_with(project_id, self.source)
            if self.row_by_row:
                yield citing.where(AnswerSource.message_id == Feedback.message_id).exists()
            else:
                yield Feedback.message_id.in_(citing)
        if self.used_example is not None:
            used = USED_AN_EXAMPLE if self.used_example else ~USED_AN_EXAMPLE
            yield Feedback.message.has(IS_RECORDED & used)

    def _on_the_review(self) -> Iterator[Condition]:
        if self.pending_at:
            yield Feedback.created_at < self.pending_at
            yield (Feedback.status == Status.PENDING) | (Feedback.reviewed_at >= self.pending_at)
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
            yield NEEDS_AN_ANSWER
        if self.has_example:
            yield Feedback.golden_example_id.is_not(None)
        if self.decided:
            yield Feedback.status.in_((Status.REVIEWED, Status.DISMISSED))
        if self.suggestion:
            ended_so = sa.select(Suggestion.feedback_id).filter_by(outcome=self.suggestion)
            yield Feedback.id.in_(ended_so)

    def _on_the_work_left(self, project_id: int) -> Iterator[Condition]:
        if self.for_user:
            yield Feedback.id.in_(hand_overs.votes_for(project_id, self.for_user))
        if self.without_proposal:
            yield Feedback.message_id.not_in(proposals.waiting_items())
        if self.already_answered is not None:
            answers = already_answered.answers(project_id, self.answered_by)
            if self.already_answered and not self.row_by_row:
                yield Feedback.message_id.in_(answers)
            else:
                is_answered = answers.where(AnswerMatch.message_id == Feedback.message_id).exists()
                yield is_answered if self.already_answered else ~is_answered

    def _on_notes_and_cause(self, project_id: int) -> Iterator[Condition]:
        if self.cause:
            yield Feedback.cause.is_(None) if self.cause == NONE else Feedback.cause == self.cause
        if self.has_cause:
            yield Feedback.cause > ""
        if self.has_notes is not None:
            noted = Feedback.id.in_(team_notes.noted_votes(project_id))
            yield noted if self.has_notes else ~noted
