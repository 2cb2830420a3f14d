"""Deleting votes and messages with all that came from them, a batch at a time."""

from collections.abc import Collection, Iterable

import sqlalchemy as sa

from app.models.audit import AuditEvent
from app.models.base import Condition, db, unreferenced
from app.models.chats import Conversation, EndUser, Message, TextState
from app.models.feedback import Feedback, Signal
from app.models.golden import FormerLink, GoldenExample
from app.models.projects import Project
from app.services.golden import recorded_questions
from app.services.privacy import derived_text, examples, topics
from app.services.review import already_answered, answer_examples, transitions, vote_rows
from app.services.votes import vote_search

BATCH = 200

_CONTENT = (
    *("question", "answer", "history", "sources", "client_metadata", "golden_example_ids"),
    *("trace_id", "sender_id", "conversation_id"),
)


def _set(ids: Iterable[int | None]) -> set[int]:
    return set(filter(None, ids))


def some_messages(*conditions: Condition) -> list[int]:
    return list(db.session.scalars(sa.select(Message.id).where(*conditions).limit(BATCH)))


def delete_votes(project: Project, which: Condition, *, erasing: bool) -> int:
    """Returns how many. A full batch means that there may be more."""
    votes = vote_rows.load(vote_rows.query(which).limit(BATCH))
    if not votes:
        return 0
    message_ids = _set(vote.message_id for vote in votes)
    supported = examples.with_ids(_set(vote.example_id for vote in votes))
    # Made from a whole chat, so no message leads to these.
    from_chats = _set(vote.example_id for vote in votes if vote.message_id is None)
    derived_text.forget_in_deliveries(project, [vote.public_id for vote in votes])
    # A client may have chosen the vote's id.
    its_events = sa.update(AuditEvent).where(AuditEvent.feedback_id.in_([v.id for v in votes]))
    db.session.execute(its_events.values(subject=None))
    transitions.delete_votes(project, votes, action=None)

    kept = examples.after_votes_deleted(project, supported)
    if erasing:
        forget_comments(project, message_ids, also_in=kept)
    else:
        chats = _set(vote.conversation_id for vote in votes if vote.message_id is None)
        former = examples.approved_for(FormerLink.conversation_id.in_(chats))
        examples.drop_history(project, {*former, *(e for e in kept if e.id in from_chats)})
    derived_text.forget_undo_steps(project, ())
    delete_leftovers(
        message_ids, _set(v.conversation_id for v in votes), _set(v.voter_id for v in votes)
    )
    return len(votes)


def forget_comments(
    project: Project, message_ids: Collection[int], also_in: Iterable[GoldenExample] = ()
) -> None:
    """An erased user's reason or edit may have been quoted by any work on the same answers."""
    derived_text.forget_in_work_on(project, message_ids)
    informed = {*answer_examples.of_answers(message_ids).values(), *also_in}
    examples.flag_for_a_check(project, [example for example in informed if not example.is_auto])


def delete_messages(project: Project, ids: Collection[int], *, erasing: bool) -> None:
    """A message that others' votes still stand on is left as a placeholder."""
    if not ids:
        return
    messages = db.session.scalars(sa.select(Message).where(Message.id.in_(ids))).all()
    conversation_ids = _set(message.conversation_id for message in messages)
    signallers = db.session.scalars(sa.select(Signal.user_id).where(Signal.message_id.in_(ids)))
    user_ids = _set([*signallers, *(message.sender_id for message in messages)])
    examples.after_messages_deleted(project, messages, erasing=erasing)
    topics.before_messages_deleted(project, messages, erasing=erasing)
    derived_text.forget_in_work_on(project, ids)
    derived_text.forget_in_later_turns(conversation_ids)

    on_them = Feedback.message_id.in_(ids)
    voted_on = _set(db.session.scalars(sa.select(Feedback.message_id).where(on_them)))
    for message in messages:
        if message.id in voted_on:
            _blank(message)
        else:
            db.session.delete(message)
    vote_search.index_again(on_them)
    recorded_questions.forget(voted_on)
    already_answered.note_changed_text(voted_on)
    derived_text.forget_in_deliveries_about(voted_on)
    delete_leftovers((), conversation_ids, user_ids)


def _blank(message: Message) -> None:
    message.text_state, message.truncated, message.inferred = TextState.PLACEHOLDER, False, False
    for name in _CONTENT:
        setattr(message, name, None)


def delete_leftovers(
    message_ids: Collection[int], conversation_ids: Collection[int], user_ids: Collection[int]
) -> None:
    """Of these, the rows that are now only a name that nothing uses."""
    _delete_unused(
        Message,
        Message.id.in_(message_ids) & (Message.text_state == TextState.PLACEHOLDER),
        [Feedback.message_id, Signal.message_id],
    )
    among = Conversation.id.in_(conversation_ids)
    owners = _set(db.session.scalars(sa.select(Conversation.owner_id).where(among)))
    _delete_unused(Conversation, among, [Message.conversation_id, Feedback.conversation_id])
    _delete_unused(
        EndUser,
        EndUser.id.in_(owners.union(user_ids)),
        [Conversation.owner_id, Feedback.voter_id, Signal.user_id, Message.sender_id],
    )


def _delete_unused(
    model: type[Message | Conversation | EndUser],
    among: Condition,
    references: Iterable[sa.SQLColumnExpression[int | None]],
) -> None:
    db.session.execute(sa.delete(model).where(among, unreferenced(model.id, *references)))
