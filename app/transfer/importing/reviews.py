"""Gives imported votes the review and the signals that they had."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.lib import text
from app.models.audit import AuditEvent
from app.models.base import db
from app.models.feedback import Feedback, Signal, SignalKind, Status
from app.models.golden import Approval, GoldenExample, State
from app.services.golden import examples as golden
from app.services.golden.edits import Edit
from app.services.projects.permissions import Actor
from app.services.review import auto_approval
from app.services.review import transitions as review_state
from app.services.votes.casting import Cast, Effect

from . import ids
from .feedback_row import FeedbackRow


def restore(actor: Actor, casts: Sequence[tuple[FeedbackRow, Cast]]) -> set[int]:
    """The numbers of the rows whose review was restored."""
    for row, cast in casts:
        if row.record.signals and cast.effect is Effect.CREATED:
            _add_signals(row, cast.vote)
    decided = _open_to_review([pair for pair in casts if pair[0].status is not Status.PENDING])
    if not decided:
        return set()
    examples = _Examples(actor, decided)
    by_the_rules = []
    for row, vote in decided:
        example = examples.for_row(row, vote)
        if row.status is Status.AUTO_APPROVED and example is None:
            by_the_rules.append((row, vote))
        else:
            _mark(row, vote, example)
    db.session.flush()
    _auto_approve(by_the_rules, examples)
    return {row.record.row for row, vote in decided if vote.status is not Status.PENDING}


def _add_signals(row: FeedbackRow, vote: Feedback) -> None:
    if vote.message_id is None or vote.voter_id is None:
        return
    theirs = {"message_id": vote.message_id, "user_id": vote.voter_id}
    sent = set(db.session.scalars(sa.select(Signal.kind).filter_by(**theirs)))
    db.session.add_all(
        Signal(
            **theirs,
            project_id=vote.project_id,
            conversation_id=vote.conversation_id,
            kind=kind,
            trace_id=row.record.trace_id,
            reason=row.record.proposed_edit if kind is SignalKind.EDIT else None,
            created_at=vote.created_at,
            updated_at=vote.created_at,
        )
        for kind in dict.fromkeys(map(SignalKind, row.record.signals))
        if kind not in sent
    )


def _open_to_review(
    casts: Sequence[tuple[FeedbackRow, Cast]],
) -> list[tuple[FeedbackRow, Feedback]]:
    """A file never overrules what was decided, or taken back, in this project."""
    old = [cast.vote.id for _, cast in casts if cast.effect is Effect.UNCHANGED]
    with_history = sa.select(AuditEvent.feedback_id).where(AuditEvent.feedback_id.in_(old))
    touched = set(db.session.scalars(with_history)) if old else set()
    rows: dict[Feedback, FeedbackRow] = {}
    for row, cast in casts:
        vote = cast.vote
        undecided = cast.effect is Effect.CREATED or vote.status is Status.PENDING
        if undecided and vote.id not in touched and vote.feedback_type == row.record.feedback_type:
            rows.setdefault(vote, row)
    return [(row, vote) for vote, row in rows.items()]


def _mark(row: FeedbackRow, vote: Feedback, example: GoldenExample | None) -> None:
    record = row.record
    review_state.mark(vote, row.status, example)
    if row.status is not Status.AUTO_APPROVED:
        vote.reviewed_by, vote.reviewed_at = record.reviewer, record.reviewed_at
        vote.reviewer_email = record.reviewer if "@" in (record.reviewer or "") else None
    if row.status is Status.DISMISSED:
        vote.dismissal_note = text.none_if_blank(record.dismissal_note)


def _auto_approve(pairs: Sequence[tuple[FeedbackRow, Feedback]], examples: "_Examples") -> None:
    """The rules decide again, so that no file makes a disliked answer golden."""
    auto_approval.approve([vote for _, vote in pairs])
    for row, vote in pairs:
        if vote.golden_example:
            examples.adopt(row, vote.golden_example)


class _Examples:
    """The golden examples that a batch's rows point to."""

    def __init__(self, actor: Actor, pairs: Sequence[tuple[FeedbackRow, Feedback]]) -> None:
        self._actor = actor
        self._by_message = review_state.examples_of({v.message_id or 0 for _, v in pairs})
        query = sa.select(GoldenExample).where(
            GoldenExample.project_id == actor.project.id,
            GoldenExample.public_id.in_({row.record.golden_id or "" for row, _ in pairs}),
        )
        self._by_id = {example.public_id: example for example in db.session.scalars(query)}
        self._earlier = {*self._by_message.values(), *self._by_id.values()}

    def for_row(self, row: FeedbackRow, vote: Feedback) -> GoldenExample | None:
        """The example that a person approved, if the row has one."""
        record = row.record
        by_a_person = row.status is Status.REVIEWED or record.golden_approval == Approval.HUMAN
        if not by_a_person or text.none_if_blank(record.golden_answer) is None:
            return None
        content = Edit(
            question=text.none_if_blank(record.golden_question) or record.question,
            answer=record.golden_answer,
            approval=Approval.HUMAN,
            state=State.RETIRED if record.golden_state == State.RETIRED else State.ACTIVE,
        )
        example = self._by_message.get(vote.message_id or 0) or self._named(row)
        if example is None:
            example = golden.create(
                self._actor,
                content,
                message=vote.message,
                standalone=False,
                public_id=self._free_id(row),
            )
            self._by_id[example.public_id] = example
        elif example.is_auto:
            golden.edit(self._actor, example, content)
        if vote.message_id:
            self._by_message[vote.message_id] = example
        return example

    def adopt(self, row: FeedbackRow, example: GoldenExample) -> None:
        """Give a new auto example its old id and state, by which a golden export finds it."""
        if example in self._earlier or not example.is_auto:
            return
        if public_id := self._free_id(row):
            example.public_id, self._by_id[public_id] = public_id, example
        if row.record.golden_state == State.RETIRED and example.answer is not None:
            example.state = State.RETIRED

    def _named(self, row: FeedbackRow) -> GoldenExample | None:
        example = self._by_id.get(row.record.golden_id or "")
        if example is None or ids.is_unique_everywhere(example.public_id):
            return example
        return example if text.same(example.answer, row.record.golden_answer) else None

    def _free_id(self, row: FeedbackRow) -> str | None:
        given = row.record.golden_id
        return None if given in self._by_id else ids.addressable(given)
