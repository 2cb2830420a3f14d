"""The item half of the desk: all that a reviewer needs to decide one vote."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flask import request

from app.dashboard.guard import current_project
from app.lib import text
from app.models.audit import AuditEvent
from app.models.feedback import Feedback, SignalKind, Status
from app.models.golden import GoldenExample
from app.models.review import Draft
from app.models.staff import StaffUser
from app.models.suggestions import Suggestion
from app.services.chats import transcripts
from app.services.chats.transcripts import Transcript
from app.services.golden import examples as golden_examples
from app.services.golden.warnings import Overlap
from app.services.insights import stats
from app.services.insights.stats import Tally
from app.services.projects import audit
from app.services.review import answer_examples, drafts, inbox_actions
from app.services.suggestions import queue as suggestion_queue
from app.services.votes import queries as vote_queries
from app.services.votes import signals

_TURNS = 6
_MAX_TURNS = 4000
_VOTES = 50


@dataclass(frozen=True)
class Notice:
    """Why a decision did not go through, and which confirmation would let it."""

    message: str
    offer: str | None = None
    overlaps: Sequence[Overlap] = ()


@dataclass
class Item:
    vote: Feedback
    user: StaffUser
    notice: Notice | None = None

    @property
    def is_decidable(self) -> bool:
        return self.vote.status is not Status.REVIEWED

    @property
    def has_editor(self) -> bool:
        """On a reviewed item too, for text that lost to a colleague's or to another tab's."""
        vote = self.vote
        if self.is_decidable or self.draft is None:
            return self.is_decidable
        typed_later = vote.reviewed_at is not None and self.draft.updated_at > vote.reviewed_at
        return typed_later or vote.reviewed_by != self.user.public_id

    def is_untouched(self, question: str, answer: str) -> bool:
        texts = (self.original_question, self.original_answer), self.starting_text
        return any(all(map(text.same, (question, answer), each)) for each in texts)

    @cached_property
    def turns_shown(self) -> int:
        return min(max(request.args.get("turns", _TURNS, type=int), _TURNS), _MAX_TURNS)

    @cached_property
    def transcript(self) -> Transcript:
        return transcripts.around(self.vote, self.turns_shown)

    @property
    def original_question(self) -> str:
        return (self.vote.message.question if self.vote.message else None) or ""

    @cached_property
    def original_answer(self) -> str:
        return text.usable_answer(self.vote.message.answer if self.vote.message else None) or ""

    @cached_property
    def sources(self) -> list[dict[str, Any]]:
        return (self.vote.message.sources if self.vote.message else None) or []

    @cached_property
    def votes(self) -> list[Feedback]:
        return vote_queries.on_same_answer(self.vote, _VOTES)

    @cached_property
    def tally(self) -> Tally | None:
        return stats.tally_by_message([self.vote.message_id]).get(self.vote.message_id)

    @cached_property
    def others_awaiting(self) -> int:
        return inbox_actions.count_siblings(self.vote) if len(self.votes) > 1 else 0

    @cached_property
    def signals(self) -> dict[SignalKind, int]:
        return signals.by_message([self.vote.message_id]).get(self.vote.message_id, {})

    @cached_property
    def proposed_edits(self) -> list[str]:
        return signals.proposed_edits(self.vote) if SignalKind.EDIT in self.signals else []

    @cached_property
    def history(self) -> Sequence[AuditEvent]:
        return audit.history_of(self.vote)

    @cached_property
    def example(self) -> GoldenExample | None:
        return answer_examples.for_vote(self.vote)

    @cached_property
    def suggestion(self) -> Suggestion | None:
        return suggestion_queue.latest_for(self.vote)

    def _answering(self, question: str) -> GoldenExample | None:
        if not self.is_decidable:
            return None
        return answer_examples.already_answering(current_project(), self.vote, question)

    @cached_property
    def _answering_as_asked(self) -> GoldenExample | None:
        return self._answering(self.original_question)

    @cached_property
    def to_revise(self) -> GoldenExample | None:
        """The approved example that the main action changes."""
        question = self.editor_text[0]
        as_asked = text.same(question, self.original_question)
        return self._answering_as_asked if as_asked else self._answering(question)

    @cached_property
    def starting_text(self) -> tuple[str, str]:
        """The question and answer that the editor holds until someone types."""
        other = self._answering_as_asked
        if other and other is not self.example:
            # A liked answer stays in the editor, and approving it then asks which one to keep.
            approved = other.answer if self.vote.is_negative else None
            return self.original_question, approved or self.original_answer
        if self.example:
            return self.example.question, self.example.answer or self.original_answer
        return self.original_question, self.original_answer

    @cached_property
    def draft(self) -> Draft | None:
        """Only one that differs from the starting text."""
        draft = drafts.find(self.vote, self.user)
        unchanged = draft and all(
            map(text.same, (draft.question, draft.answer), self.starting_text)
        )
        return None if unchanged else draft

    @property
    def editor_text(self) -> tuple[str, str]:
        return (self.draft.question, self.draft.answer) if self.draft else self.starting_text

    @property
    def question_leans_on_chat(self) -> bool:
        message, question = self.vote.message, self.editor_text[0]
        if self.to_revise or not (message and question):
            return False
        return golden_examples.is_follow_up(message, question)
