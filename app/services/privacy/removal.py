"""Deleting votes and messages with all that came from them, a batch at a time."""

from collections.abc import Collection, Iterable

import sqlalchemy as sa

from app.models.audit import AuditEvent
from app.models.base import Condition, db
from app.models.chats import Conversation, EndUser, Message, TextState
from app.models.feedback import Feedback, Signal
from app.models.golden import GoldenExample
from app.models.projects import Project
from app.services.privacy import derived_text as quotes
from app.services.privacy import examples
from app.services.review import transitions as review_state
from app.services.votes import search_index as feedback_words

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
    votes = db.session.scalars(sa.select(Feedback).where(which).limit(BATCH)).all()
    if not votes:
        return 0
    message_ids = _set(vote.message_id for vote in votes)
    supported = examples.with_ids(_set(vote.golden_example_id for vote in votes))
    # Made from a whole chat, so no message leads to these.
    from_chats = _set(vote.golden_example_id for vote in votes if vote.message_id is None)
    quotes.forget_in_deliveries(project, [vote.public_id for vote in votes])
    # A client may have chosen the vote's id.
    its_events = sa.update(AuditEvent).where(AuditEvent.feedback_id.in_([v.id for v in votes]))
    db.session.execute(its_events.values(subject=None))
    for vote in votes:
        db.session.delete(vote)
    db.session.flush()

    kept = examples.after_losing_votes(project, supported)
    if erasing:
        forget_comments(project, message_ids, also_in=kept)
    else:
        examples.drop_history(project, [example for example in kept if example.id in from_chats])
    quotes.forget_undo_steps(project, ())
    delete_leftovers(
        message_ids, _set(v.conversation_id for v in votes), _set(v.voter_id for v in votes)
    )
    return len(votes)


def forget_comments(
    project: Project, message_ids: Collection[int], also_in: Iterable[GoldenExample] = ()
) -> None:
    """An erased user's reason or edit may have been quoted by any work on the same answers."""
    quotes.forget_in_work_on(project, message_ids)
    informed = {*review_state.examples_of(message_ids).values(), *also_in}
    examples.flag_for_a_check(project, [example for example in informed if not example.is_auto])


def delete_messages(project: Project, ids: Collection[int], *, erasing: bool) -> None:
    """A message that others' votes still stand on is left as a placeholder."""
    if not ids:
        return
    messages = db.session.scalars(sa.select(Message).where(Message.id.in_(ids))).all()
    conversation_ids = _set(message.conversation_id for message in messages)
    signallers = db.session.scalars(sa.select(Signal.user_id).where(Signal.message_id.in_(ids)))
    user_ids = _set([*signallers, *(message.sender_id for message in messages)])
    examples.after_losing_messages(project, messages, erasing=erasing)
    quotes.forget_in_work_on(project, ids)
    quotes.forget_in_later_turns(conversation_ids)

    votes = db.session.scalars(sa.select(Feedback).where(Feedback.message_id.in_(ids))).all()
    voted_on = _set(vote.message_id for vote in votes)
    for message in messages:
        if message.id in voted_on:
            _blank(message)
        else:
            db.session.delete(message)
    db.session.flush()
    feedback_words.index(votes)
    quotes.forget_in_deliveries_about(voted_on)
    delete_leftovers((), conversation_ids, user_ids)


def _blank(message: Message) -> None:
    message.text_state, message.truncated = TextState.PLACEHOLDER, False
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
    unused = [~sa.exists().where(column == model.id) for column in references]
    db.session.execute(sa.delete(model).where(among, *unused))
