"""The item half of the desk: all that a reviewer needs to decide one vote."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from flask import request

from app.dashboard.guard import current_actor, current_project
from app.lib import text
from app.models.audit import AuditEvent
from app.models.feedback import Feedback, SignalKind
from app.models.golden import GoldenExample
from app.models.review import Draft
from app.models.staff import StaffUser
from app.models.suggestions import Suggestion
from app.services.chats import transcripts
from app.services.chats.transcripts import Transcript
from app.services.golden import examples as golden_examples
from app.services.golden import proposals
from app.services.golden.warnings import Overlap
from app.services.projects import audit
from app.services.review import (
    answer_examples,
    approval,
    decisions,
    drafts,
    hand_overs,
    served_answers,
    transitions,
    vote_rows,
)
from app.services.review.approval import Choice, Plan
from app.services.review.served_answers import Near, Standing
from app.services.review.vote_rows import VoteRow
from app.services.suggestions import queue as suggestion_queue
from app.services.votes import queries as vote_queries
from app.services.votes import signals, tallies
from app.services.votes.tallies import Tally

_TURNS = 6
_MAX_TURNS = 4000
_VOTES = 50


@dataclass(frozen=True)
class Notice:
    """Why a decision did not go through, and which confirmation would let it."""

    message: str
    offer: str | None = None
    overlaps: Sequence[Overlap] = ()
    # What the approval would do to a served answer.
    plan: Plan | None = None


@dataclass
class Item:
    vote: Feedback
    user: StaffUser
    notice: Notice | None = None

    @property
    def is_decidable(self) -> bool:
        return transitions.RESOLVE.allows(VoteRow.of(self.vote))

    @property
    def is_undecided(self) -> bool:
        return self.vote.status in transitions.UNDECIDED

    @property
    def has_editor(self) -> bool:
        """On a reviewed item too, for text that lost to a colleague's or to another tab's."""
        vote = self.vote
        if self.is_decidable or self.draft is None:
            return self.is_decidable
        typed_later = vote.reviewed_at is not None and self.draft.updated_at > vote.reviewed_at
        return typed_later or vote.reviewed_by != self.user.public_id

    def is_untouched(self, question: str, answer: str) -> bool:
        texts = [self.starting_text]
        if not self.proposal:
            texts.append((self.original_question, self.original_answer))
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
        return tallies.by_message([self.vote.message_id]).get(self.vote.message_id)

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

    @cached_property
    def proposal(self) -> GoldenExample | None:
        """The draft that was handed over with the item."""
        return proposals.for_item(self.vote.item_key)

    @property
    def hand_over(self) -> AuditEvent | None:
        return hand_overs.latest(self.vote, self.history)

    @cached_property
    def _near(self) -> Near | None:
        return served_answers.nearest(current_project(), self.vote, None)

    @cached_property
    def _library(self) -> Standing:
        return served_answers.standing(current_project(), self.vote, None, self._near)

    def _is_as_asked(self, typed: str | None) -> bool:
        return not typed or text.same(typed, self._library.question)

    def near(self, typed: str | None) -> Near | None:
        """The match for the editor's question. It is not for use inside a write transaction."""
        if self._is_as_asked(typed):
            return self._near
        return served_answers.nearest(current_project(), self.vote, typed)

    @cached_property
    def starting_text(self) -> tuple[str, str]:
        """The question and answer that the editor holds until someone types."""
        if self.proposal:
            return self.proposal.question, self.proposal.answer or ""
        # A liked answer stays in the editor, for a reviewer who prefers it to the approved one.
        start = (self._library.served if self.vote.is_negative else None) or self.example
        answer = (start.answer if start else None) or self.original_answer
        return self._library.question or "", answer

    @cached_property
    def draft(self) -> Draft | None:
        """The reviewer's own typing, unless a proposal has been handed over since."""
        draft = drafts.find(self.vote, self.user)
        if draft is None or (self.proposal and draft.updated_at <= self.proposal.created_at):
            return None
        return None if self.is_untouched(draft.question, draft.answer) else draft

    @property
    def editor_text(self) -> tuple[str, str]:
        return (self.draft.question, self.draft.answer) if self.draft else self.starting_text

    def plan_for(self, choice: Choice) -> Plan:
        typed, library = choice.question, self._library
        if not self._is_as_asked(typed):
            library = served_answers.standing(current_project(), self.vote, typed, self.near(typed))
        return approval.plan(self.vote, approval.as_proposed(choice, self.proposal), library)

    @cached_property
    def plan(self) -> Plan:
        """What the main button would do with the editor's text, now that the page shows it all."""
        question, answer = self.editor_text
        choice = Choice(answer=answer, question=question)
        plan = self.plan_for(choice)
        if plan.example and plan.asks_first:
            return self.plan_for(replace(choice, seen=approval.edition(plan.example)))
        return plan

    def is_from_before(self, example: GoldenExample) -> bool:
        return example is self._library.corrected

    def bot_gave(self, example: GoldenExample) -> bool:
        return served_answers.gave(self.vote.message, example)

    def may_add_beside(self, example: GoldenExample) -> bool:
        """An answer gets no second example of its own."""
        return self.is_decidable and example is not self._library.own

    def waits_for_sign_off(self, plan: Plan) -> bool:
        return decisions.waits_for_sign_off(current_actor(), self.proposal, plan, ())

    @cached_property
    def reopening_retires(self) -> bool:
        resting = decisions.examples_resting_on(vote_rows.row_of([self.vote]))
        return not current_actor().needs_sign_off and any(each.is_served for each in resting)

    @property
    def question_leans_on_chat(self) -> bool:
        message, question = self.vote.message, self.editor_text[0]
        if self.plan.example or not (message and question):
            return False
        return golden_examples.is_follow_up(message, question)
