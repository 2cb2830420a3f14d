"""Recording answers, together with what that changes for the votes already cast on them."""

from collections.abc import Mapping, Sequence

import sqlalchemy as sa

from app.database import bulk
from app.database.transactions import lock_names
from app.errors import GoldloopError
from app.lib.outcomes import attempt_each, unwrap
from app.models.base import db, unreferenced
from app.models.chats import Conversation, Message
from app.models.feedback import Feedback
from app.models.projects import AnyProject, Project
from app.services.chats.messages import MessageBatch, MessageInput, Recorded
from app.services.chats.queries import Answer, trusted_text
from app.services.golden import recorded_questions
from app.services.golden import usage as example_usage
from app.services.review import already_answered, auto_approval, changed_answers, vote_rows
from app.services.votes import ownership, vote_search
from app.services.webhooks import events


def record(project: Project, given: MessageInput) -> Recorded:
    return unwrap(record_many(project, [given])[0])


def record_many(project: Project, inputs: Sequence[MessageInput]) -> list[Recorded | GoldloopError]:
    batch = MessageBatch(project, inputs)
    outcomes = attempt_each(batch.add, inputs)
    batch.store()
    example_usage.record(project, batch.examples_used())
    if batch.earlier or batch.claimed:
        with events.announcing(project):
            _update_votes(project, batch.earlier, {chat.id for chat in batch.claimed})
    return outcomes


def record_new(
    project: AnyProject, inputs: Sequence[MessageInput]
) -> list[Recorded | GoldloopError | None]:
    """Stores the answers that cannot bear on any vote, which a shared writer may do.

    The others get None, and need `record_many` under the project's own lock.
    """
    names = (
        f"{field} {name}"
        for given in inputs
        for field in ("id", "conversation_id", "user_id")
        if (name := getattr(given, field))
    )
    lock_names(project, names)
    batch = MessageBatch(project, inputs)
    outcomes = attempt_each(lambda given: batch.add(given) if batch.is_new(given) else None, inputs)
    batch.store()
    example_usage.record(project, batch.examples_used())
    return outcomes


def _update_votes(project: Project, earlier: Mapping[Answer, Answer], claimed: set[int]) -> None:
    """`earlier` has each answer that was stored before, as it is now and as it was."""
    _copy_labels([now for now, was in earlier.items() if _labels(now) != _labels(was)])
    moved = {now: was.chat for now, was in earlier.items() if now.chat is not was.chat}
    claimed |= {now.chat.id for now in moved if now.chat and now.chat.owner}
    vouched_for = ownership.enforce(project, claimed)
    delete_empty_chats([chat.id for chat in moved.values() if chat])

    rewritten = {now: was for now, was in earlier.items() if _text(now) != _text(was)}
    if rewritten:
        vote_search.index_again(bulk.any_of(Feedback.message_id, (now.id for now in rewritten)))
        recorded_questions.forget([now.id for now in rewritten])
        already_answered.note_changed_text([now.id for now in rewritten])
        changed_answers.update_examples(project, rewritten)

    doubted = [now.id for now, was in earlier.items() if now.inferred and not was.inferred]
    auto_approval.withdraw_where_guessed(project, doubted)

    now_trusted = [
        now.id for now, was in earlier.items() if trusted_text(now) and not trusted_text(was)
    ]
    on_them = vote_rows.query(bulk.any_of(Feedback.message_id, now_trusted))
    waiting = [*vouched_for, *(vote_rows.load(on_them) if now_trusted else ())]
    auto_approval.consider(project, list({vote.id: vote for vote in waiting}.values()))


def _labels(answer: Answer) -> tuple[object, ...]:
    return answer.chat, answer.agent_id, answer.model


def _text(answer: Answer) -> tuple[object, ...]:
    return answer.question, answer.answer


def _copy_labels(answers: Sequence[Answer]) -> None:
    if ids := [answer.id for answer in answers if answer.has_votes]:
        labels = {name: getattr(Message, name) for name in ("conversation_id", "agent_id", "model")}
        on_them = Feedback.message_id == Message.id, bulk.any_of(Message.id, ids)
        change = sa.update(Feedback).where(*on_them).values(labels)
        db.session.execute(change.execution_options(synchronize_session="fetch"))


def delete_empty_chats(chat_ids: Sequence[int | None]) -> None:
    if chat_ids:
        unused = unreferenced(Conversation.id, Message.conversation_id, Feedback.conversation_id)
        db.session.execute(sa.delete(Conversation).where(Conversation.id.in_(chat_ids), unused))
