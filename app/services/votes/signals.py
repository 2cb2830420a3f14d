"""A user's signals on a message, and the one vote that follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa
from sqlalchemy.orm import joinedload

from app.errors import NotFound
from app.lib import text
from app.models.base import db, utc_now
from app.models.chats import Conversation, Message
from app.models.feedback import FeedbackType, Origin, Signal, SignalKind
from app.models.projects import Project
from app.services.chats import end_users
from app.services.chats import queries as lookup
from app.services.chats.end_users import Directory, Identity, Voter
from app.services.votes import casting as votes
from app.services.votes import ownership, vote_changes
from app.services.votes.inputs import Ballot

# `regenerate` is only counted.
_VOTE_OF = {
    SignalKind.HELPFUL: FeedbackType.POSITIVE,
    SignalKind.NOT_HELPFUL: FeedbackType.NEGATIVE,
    SignalKind.INACCURATE: FeedbackType.NEGATIVE,
    SignalKind.UNSAFE: FeedbackType.NEGATIVE,
    SignalKind.EDIT: FeedbackType.NEGATIVE,
}


@dataclass(frozen=True, kw_only=True)
class Sent:
    message_id: str
    kind: SignalKind
    chat_id: str | None = None
    trace_id: str | None = None
    reason: str | None = None


def recorded_chat(project: Project, chat_id: str | None) -> Conversation | None:
    chat = lookup.conversations(project, [chat_id]).get(chat_id or "")
    return chat if chat and chat.recorded else None


def send(project: Project, voter: Voter, sent: Sent) -> Signal:
    """A user has one signal of each kind on a message. Sending it again replaces its details."""
    users = Directory(project, [voter.identity])
    user_id = users.id_of(voter.identity)
    chat = recorded_chat(project, sent.chat_id)
    if sent.chat_id:
        if chat is None:
            raise NotFound("Chat not found")
        ownership.check(voter, user_id, chat, "Chat")
    message = lookup.messages(project, [sent.message_id]).get(sent.message_id)
    ownership.check(voter, user_id, message.conversation if message else None)

    earlier = own(project, voter.identity, message_id=sent.message_id) if message else ()
    others = [signal for signal in earlier if signal.kind is not sent.kind]
    signal = next((signal for signal in earlier if signal.kind is sent.kind), None) or Signal(
        project_id=project.id,
        message=message or Message(project_id=project.id, external_id=sent.message_id),
        kind=sent.kind,
    )
    signal.user = users.find_or_add(voter.identity)
    signal.conversation, signal.trace_id = chat, sent.trace_id or None
    signal.reason, signal.updated_at = text.none_if_blank(sent.reason), utc_now()
    db.session.add(signal)
    db.session.flush()
    if sent.kind in _VOTE_OF:
        votes.cast(project, _ballot(voter, [signal, *_voting(others)]))
    return signal


def own(
    project: Project, identity: Identity, message_id: str | None = None, trace_id: str | None = None
) -> Sequence[Signal]:
    """The user's signals on a message, or else with a trace id."""
    user = end_users.find(project, identity)
    if user is None:
        return ()
    named = sa.select(Message.id).filter_by(project_id=project.id, external_id=message_id)
    wanted = Signal.message_id.in_(named) if message_id else Signal.trace_id == trace_id
    query = sa.select(Signal).where(Signal.user_id == user.id, wanted)
    return db.session.scalars(
        query.options(joinedload(Signal.message), joinedload(Signal.conversation))
    ).all()


def clear(project: Project, voter: Voter, message_id: str, kind: SignalKind) -> None:
    """A vote that signals made falls back to the latest one left, or goes with the last."""
    sent = own(project, voter.identity, message_id=message_id)
    cleared = next((signal for signal in sent if signal.kind is kind), None)
    if cleared is None:
        return
    db.session.delete(cleared)
    vote = votes.own(project, voter.identity, message_id) if kind in _VOTE_OF else None
    if vote is None or vote.origin is not Origin.SIGNALS:
        return
    remaining = _voting([signal for signal in sent if signal is not cleared])
    if not remaining:
        vote_changes.withdraw(vote)
        return
    try:
        votes.cast(project, _ballot(voter, remaining))
    except NotFound:
        # Someone who has since lost their say on the message can still take it back.
        vote_changes.withdraw(vote)


def _voting(signals: Sequence[Signal]) -> list[Signal]:
    """Those that count as a vote, the latest sent first."""
    counted = (signal for signal in signals if signal.kind in _VOTE_OF)
    return sorted(counted, key=lambda signal: (signal.updated_at, signal.id), reverse=True)


def _ballot(voter: Voter, latest_first: Sequence[Signal]) -> Ballot:
    latest = latest_first[0]
    feedback_type = _VOTE_OF[latest.kind]
    # An edit's text is a proposed answer, not a reason.
    reasons = (
        signal.reason
        for signal in latest_first
        if _VOTE_OF[signal.kind] is feedback_type and signal.kind is not SignalKind.EDIT
    )
    return Ballot(
        voter=voter,
        feedback_type=feedback_type,
        origin=Origin.SIGNALS,
        reason=next(filter(None, reasons), None),
        message_id=latest.message.external_id,
        conversation_id=latest.conversation.external_id if latest.conversation else None,
        may_come_early=True,
    )
