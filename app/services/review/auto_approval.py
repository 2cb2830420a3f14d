"""When a vote makes a golden example without a reviewer, and when that is taken back."""

from collections.abc import Collection, Sequence
from typing import Any

from app.lib import text
from app.models.audit import Action
from app.models.base import db
from app.models.chats import Message, TextState
from app.models.feedback import Feedback, Status
from app.models.golden import Approval, GoldenExample, State
from app.models.projects import Project
from app.services.golden import golden_words
from app.services.projects import audit
from app.services.review import transitions as review_state


def consider(
    project: Project, votes: Sequence[Feedback], held_back: Collection[Feedback] = ()
) -> None:
    """Apply the rules to votes that are new, flipped, or have just got their text."""
    withdraw_where_disliked([vote for vote in votes if vote.is_negative])
    approve([v for v in votes if v not in held_back and is_switched_on(project, v.is_negative)])


def is_switched_on(project: Project, negative: bool) -> bool:
    return project.auto_approve_negative if negative else project.auto_approve_positive


def withdraw_where_disliked(votes: Sequence[Feedback]) -> None:
    """A disliked answer does not stay golden on the strength of other votes."""
    message_ids = {vote.message_id for vote in votes if vote.message_id}
    examples = review_state.examples_of(message_ids) if message_ids else {}
    if not examples:
        return
    for example in {examples[message_id] for message_id in review_state.disliked(set(examples))}:
        if example.is_auto and example.state is not State.DRAFT and not example.standalone:
            for supporter in review_state.supporters(example):
                review_state.return_to_pending(supporter)
                audit.record_on_vote(None, Action.AUTO_APPROVAL_WITHDRAWN, supporter)


def approve(votes: Sequence[Feedback]) -> None:
    """Auto-approve those that the rules allow, whatever the project's switches say."""
    candidates = [
        (vote, vote.message)
        for vote in votes
        if vote.status is Status.PENDING
        and vote.message
        and can_rest_on(vote.message, vote.anonymous)
    ]
    if not candidates:
        return
    message_ids = {message.id for _, message in candidates}
    disliked = review_state.disliked(message_ids)
    examples = review_state.examples_of(message_ids)
    made = []
    for vote, message in candidates:
        example = examples.get(message.id)
        if not vote.is_negative and message.id in disliked:
            continue
        if example is None:
            columns = example_columns(message, vote.is_negative)
            example = examples[message.id] = GoldenExample(**columns, phrasings=[])
            db.session.add(example)
            made.append(example)
        elif not _may_join(vote, message, example):
            continue
        vote.status, vote.golden_example = Status.AUTO_APPROVED, example
    db.session.flush()
    golden_words.index(made)


def can_rest_on(message: Message, anonymous: bool) -> bool:
    """Whether the voter and the text are ones to trust."""
    return (
        not anonymous
        and message.text_state is TextState.RECORDED
        and not message.truncated
        and text.none_if_blank(message.question) is not None
        and text.usable_answer(message.answer) is not None
    )


def _may_join(vote: Feedback, message: Message, example: GoldenExample) -> bool:
    if example.state is State.RETIRED:
        return False
    # A complaint about the very answer that a person approved needs a person.
    return not (vote.is_negative and text.same(example.answer, text.usable_answer(message.answer)))


def example_columns(message: Message, negative: bool) -> dict[str, Any]:
    """A disliked answer makes only a draft."""
    answer = text.usable_answer(message.answer)
    return {
        "project_id": message.project_id,
        "message_id": message.id,
        "approval": Approval.AUTO,
        "state": State.DRAFT if negative else State.ACTIVE,
        "question": message.question,
        "answer": None if negative else answer,
        "original_answer": answer,
    }
