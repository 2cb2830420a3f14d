"""Gives imported votes the review, the signals and the team's notes that they had."""

from collections.abc import Sequence
from datetime import datetime

import sqlalchemy as sa

from app.database import bulk
from app.lib import text
from app.models.audit import AuditEvent
from app.models.base import db
from app.models.chats import Message
from app.models.feedback import Feedback, Review, Signal, SignalKind, Status
from app.models.golden import Approval, GoldenExample, State
from app.models.projects import Project
from app.services.golden import contradictions
from app.services.golden import examples as golden_examples
from app.services.golden.edits import Edit
from app.services.projects.permissions import Actor
from app.services.review import (
    answer_examples,
    approval,
    auto_approval,
    hand_overs,
    served_answers,
    team_notes,
    transitions,
)
from app.services.review.vote_rows import VoteRow
from app.services.votes.casting import Cast, Effect

from . import ids
from .feedback_row import FeedbackRow


def restore(actor: Actor, casts: Sequence[tuple[FeedbackRow, Cast]], since: datetime) -> set[int]:
    """The numbers of the rows whose review was restored. The import has run `since` that time."""
    for row, cast in casts:
        if row.record.signals and cast.effect is Effect.CREATED:
            _add_signals(actor.project, row, cast)
    noted = [(c.row, row.notes) for row, c in casts if row.notes and c.effect is Effect.CREATED]
    team_notes.restore(actor.project, noted)
    decided = _open_to_review([pair for pair in casts if pair[0].status is not Status.PENDING])
    if actor.needs_sign_off:
        decided = [(row, vote) for row, vote in decided if not _propose(actor, row, vote)]
    if not decided:
        return set()
    examples = _Examples(actor, decided, since)
    reviews, by_the_rules = {}, []
    for row, vote in decided:
        example = examples.for_row(row, vote)
        if row.status is Status.AUTO_APPROVED and example is None:
            by_the_rules.append((row, vote))
        else:
            reviews[vote] = _review(row, example)
    transitions.move(actor.project, transitions.IMPORT, reviews)
    # The rules decide again, so that no file makes a disliked answer golden.
    auto_approval.approve(actor.project, [vote for _, vote in by_the_rules])
    examples.adopt(by_the_rules)
    return {row.record.row for row, vote in decided if vote.review.status is not Status.PENDING}


def _approved_answer(row: FeedbackRow) -> str | None:
    by_a_person = row.status is Status.REVIEWED or row.record.golden_approval == Approval.HUMAN
    return text.none_if_blank(row.record.golden_answer) if by_a_person else None


def _propose(actor: Actor, row: FeedbackRow, vote: VoteRow) -> bool:
    """Leaves a row's approved answer, if it has one, on its pending vote for a second person."""
    question = text.none_if_blank(row.record.golden_question) or row.record.question
    answer = _approved_answer(row)
    if not (question and answer) or row.record.golden_state == State.RETIRED:
        return False
    plan = approval.Plan(approval.Effect.ADD, question, answer)
    draft = hand_overs.draft_of(actor, db.session.get_one(Feedback, vote.id), plan, ())
    hand_overs.give(actor, [vote], None, drafts=[draft])
    return True


def _add_signals(project: Project, row: FeedbackRow, cast: Cast) -> None:
    vote = cast.row
    if vote.message_id is None or vote.voter_id is None:
        return
    theirs = {"message_id": vote.message_id, "user_id": vote.voter_id}
    sent = set(db.session.scalars(sa.select(Signal.kind).filter_by(**theirs)))
    db.session.add_all(
        Signal(
            **theirs,
            project_id=project.id,
            conversation_id=vote.conversation_id,
            kind=kind,
            trace_id=row.record.trace_id,
            reason=row.record.proposed_edit if kind is SignalKind.EDIT else None,
            created_at=cast.vote.created_at,
            updated_at=cast.vote.created_at,
        )
        for kind in dict.fromkeys(map(SignalKind, row.record.signals))
        if kind not in sent
    )


def _open_to_review(
    casts: Sequence[tuple[FeedbackRow, Cast]],
) -> list[tuple[FeedbackRow, VoteRow]]:
    """A file never overrules what was decided, or taken back, in this project."""
    old = [cast.row.id for _, cast in casts if cast.effect is Effect.UNCHANGED]
    with_history = sa.select(AuditEvent.feedback_id).where(AuditEvent.feedback_id.in_(old))
    touched = set(db.session.scalars(with_history)) if old else set()
    rows: dict[VoteRow, FeedbackRow] = {}
    for row, cast in casts:
        vote = cast.row
        undecided = cast.effect is Effect.CREATED or vote.review.status is Status.PENDING
        if undecided and vote.id not in touched and vote.feedback_type == row.record.feedback_type:
            rows.setdefault(vote, row)
    return [(row, vote) for vote, row in rows.items()]


def _review(row: FeedbackRow, example: GoldenExample | None) -> Review:
    record, review = row.record, Review(row.status, example.id if example else None)
    if row.status is Status.AUTO_APPROVED:
        return review
    dismissed = row.status is Status.DISMISSED
    return review._replace(
        reviewed_by=record.reviewer,
        reviewer_email=record.reviewer if "@" in (record.reviewer or "") else None,
        reviewed_at=record.reviewed_at,
        dismissal_note=text.none_if_blank(record.dismissal_note) if dismissed else None,
        cause=text.none_if_blank(record.cause),
    )


class _Examples:
    """The golden examples that a batch's rows point to."""

    def __init__(
        self, actor: Actor, pairs: Sequence[tuple[FeedbackRow, VoteRow]], since: datetime
    ) -> None:
        self._actor, self._since = actor, since
        self._by_message = answer_examples.of_answers({v.message_id or 0 for _, v in pairs})
        query = sa.select(GoldenExample).where(
            GoldenExample.project_id == actor.project.id,
            GoldenExample.public_id.in_({row.record.golden_id or "" for row, _ in pairs}),
        )
        self._by_id = {example.public_id: example for example in db.session.scalars(query)}
        self._earlier = {*self._by_message.values(), *self._by_id.values()}

    def for_row(self, row: FeedbackRow, vote: VoteRow) -> GoldenExample | None:
        """The example that a person approved, if the row has one."""
        record = row.record
        if _approved_answer(row) is None:
            return None
        content = Edit(
            question=text.none_if_blank(record.golden_question) or record.question,
            answer=record.golden_answer,
            approval=Approval.HUMAN,
            state=State.RETIRED if record.golden_state == State.RETIRED else State.ACTIVE,
        )
        example = self._by_message.get(vote.message_id or 0) or self._named(row)
        kept = self._served_before(content) if example is None or example.is_auto else None
        if kept and self._joins(vote, content) and example is None:
            example, kept = kept, None
        elif kept:
            content.state = State.RETIRED
        if example is None:
            example = golden_examples.create(
                self._actor,
                content,
                message=db.session.get(Message, vote.message_id) if vote.message_id else None,
                standalone=False,
                public_id=self._free_id(row),
            )
            self._by_id[example.public_id] = example
        elif example.is_auto:
            golden_examples.edit(self._actor, example, content)
        if kept:
            contradictions.give_way(self._actor.project, example, kept)
        if vote.message_id:
            self._by_message[vote.message_id] = example
        return example

    def _served_before(self, content: Edit) -> GoldenExample | None:
        """The question's example from before this import. Nobody has chosen the file's over it."""
        if content.state is not State.ACTIVE:
            return None
        served = served_answers.displaced_by_a_new_example(self._actor.project, content.question)
        return served if served and served.created_at < self._since else None

    def _joins(self, row: VoteRow, content: Edit) -> bool:
        vote = db.session.get_one(Feedback, row.id)
        library = served_answers.standing(self._actor.project, vote, content.question, near=None)
        choice = approval.Choice(answer=content.answer, separately=True)
        return approval.plan(vote, choice, library).effect is approval.Effect.JOIN

    def adopt(self, pairs: Sequence[tuple[FeedbackRow, VoteRow]]) -> None:
        """Gives each new auto example its old id and state, by which a golden export finds it."""
        named = {vote.example_id: row for row, vote in reversed(pairs)}
        new = sa.select(GoldenExample).where(bulk.any_of(GoldenExample.id, filter(None, named)))
        for example in db.session.scalars(new).all() if named else ():
            row = named[example.id]
            if example in self._earlier or not example.is_auto:
                continue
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
