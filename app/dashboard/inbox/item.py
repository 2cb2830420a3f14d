"""The item half of the desk: all that a reviewer needs to decide one vote."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flask import request

from app.lib import text
from app.models.audit import AuditEvent
from app.models.feedback import Feedback, SignalKind, Status
from app.models.golden import GoldenExample
from app.models.review import Draft
from app.models.staff import StaffUser
from app.models.suggestions import Suggestion
from app.services.chats import follow_ups as standalone
from app.services.chats import transcripts
from app.services.chats.transcripts import Transcript
from app.services.insights import stats
from app.services.insights.stats import Tally
from app.services.projects import audit
from app.services.review import decisions as review
from app.services.review import drafts
from app.services.review import transitions as review_state
from app.services.suggestions import queue as suggestions
from app.services.votes import answer_signals
from app.services.votes import queries as feedback

_TURNS = 6
_MAX_TURNS = 4000
_VOTES = 50


@dataclass(frozen=True)
class Notice:
    """Why a decision did not go through, and which confirmation would let it."""

    message: str
    offer: str | None = None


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
        """On a reviewed item too, for someone whose own text lost to a colleague's."""
        lost = self.draft is not None and self.vote.reviewed_by != self.user.public_id
        return self.is_decidable or lost

    @property
    def needs_writing(self) -> bool:
        approved = self.example is not None and not self.example.is_auto
        disliked = self.vote.is_negative and self.vote.status in review.UNDECIDED
        return not approved and (
            disliked or not self.original_answer or self.question_leans_on_chat
        )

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
        return feedback.on_same_answer(self.vote, _VOTES)

    @cached_property
    def tally(self) -> Tally | None:
        return stats.tally_by_message([self.vote.message_id]).get(self.vote.message_id)

    @cached_property
    def others_awaiting(self) -> int:
        return review.count_others_awaiting(self.vote) if len(self.votes) > 1 else 0

    @cached_property
    def signals(self) -> dict[SignalKind, int]:
        return answer_signals.by_message([self.vote.message_id]).get(self.vote.message_id, {})

    @cached_property
    def proposed_edits(self) -> list[str]:
        return answer_signals.proposed_edits(self.vote) if SignalKind.EDIT in self.signals else []

    @cached_property
    def history(self) -> Sequence[AuditEvent]:
        return audit.history_of(self.vote)

    @cached_property
    def example(self) -> GoldenExample | None:
        return review_state.example_for(self.vote)

    @cached_property
    def suggestion(self) -> Suggestion | None:
        return suggestions.latest_for(self.vote)

    @cached_property
    def starting_text(self) -> tuple[str, str]:
        """The question and answer that the editor holds until someone types."""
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
        question = self.editor_text[0]
        in_a_chat = any(turn["role"] != "system" for turn in self.transcript.before)
        as_asked = self.vote.message is not None and text.same(question, self.vote.message.question)
        return in_a_chat and as_asked and standalone.leans_on_earlier_turns(question)
