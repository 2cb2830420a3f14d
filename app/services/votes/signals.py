"""A user's signals on a message, and the one vote that follows from them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sqlalchemy as sa
from sqlalchemy.orm import joinedload

from app.errors import NotFound
from app.lib import text
from app.models.base import db, utc_now
from app.models.chats import Conversation, Message
from app.models.feedback import Feedback, FeedbackType, Origin, Signal, SignalKind
from app.models.projects import Project
from app.services.chats import end_users, messages
from app.services.chats import queries as chat_queries
from app.services.chats.end_users import EndUserBatch, Identity, Voter
from app.services.chats.queries import Answer, Chat
from app.services.votes import casting, ownership, vote_changes
from app.services.votes.inputs import VoteInput

_BY_MESSAGE = (
    sa.select(Signal.message_id, Signal.kind, sa.func.count())
    .where(Signal.message_id.in_(sa.bindparam("ids")))
    .group_by(Signal.message_id, Signal.kind)
)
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


def recorded_chat(project: Project, chat_id: str | None) -> Chat | None:
    chat = chat_queries.chats(project, [chat_id]).get(chat_id or "")
    return chat if chat and chat.recorded else None


def send(project: Project, voter: Voter, sent: Sent) -> Signal:
    """A user has one signal of each kind on a message. Sending it again replaces its details."""
    chat = recorded_chat(project, sent.chat_id)
    if sent.chat_id:
        if chat is None:
            raise NotFound("Chat not found")
        ownership.check(voter, chat, "Chat")
    name = sent.message_id
    answer = chat_queries.answers(project, [name]).get(name) or Answer(name)
    ownership.check(voter, answer.chat)
    if not answer.id:
        messages.save_unrecorded(project, [answer])
    users = EndUserBatch(project, [voter.identity])
    users.store([voter.identity])

    earlier = own(project, voter.identity, message_id=name)
    others = [signal for signal in earlier if signal.kind is not sent.kind]
    signal = next((signal for signal in earlier if signal.kind is sent.kind), None) or Signal(
        project_id=project.id,
        message_id=answer.id,
        user_id=users.id_of(voter.identity),
        kind=sent.kind,
    )
    signal.conversation = db.session.get(Conversation, chat.id) if chat else None
    signal.trace_id = sent.trace_id or None
    signal.reason, signal.updated_at = text.none_if_blank(sent.reason), utc_now()
    db.session.add(signal)
    db.session.flush()
    if sent.kind in _VOTE_OF:
        casting.cast(project, _vote_input(voter, [signal, *_voting(others)]))
    return signal


def own(
    project: Project, identity: Identity, message_id: str | None = None, trace_id: str | None = None
) -> Sequence[Signal]:
    """The user's signals on a message, or else with a trace id."""
    user_id = end_users.id_of(project, identity)
    if user_id is None:
        return ()
    named = sa.select(Message.id).filter_by(project_id=project.id, external_id=message_id)
    wanted = Signal.message_id.in_(named) if message_id else Signal.trace_id == trace_id
    query = sa.select(Signal).where(Signal.user_id == user_id, wanted)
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
    vote = vote_changes.own(project, voter.identity, message_id) if kind in _VOTE_OF else None
    if vote is None or vote.origin is not Origin.SIGNALS:
        return
    remaining = _voting([signal for signal in sent if signal is not cleared])
    if not remaining:
        vote_changes.withdraw(project, vote)
        return
    try:
        casting.cast(project, _vote_input(voter, remaining))
    except NotFound:
        # Someone who has since lost their say on the message can still take it back.
        vote_changes.withdraw(project, vote)


def _voting(signals: Sequence[Signal]) -> list[Signal]:
    """Those that count as a vote, the latest sent first."""
    counted = (signal for signal in signals if signal.kind in _VOTE_OF)
    return sorted(counted, key=lambda signal: (signal.updated_at, signal.id), reverse=True)


def _vote_input(voter: Voter, latest_first: Sequence[Signal]) -> VoteInput:
    latest = latest_first[0]
    feedback_type = _VOTE_OF[latest.kind]
    # An edit's text is a proposed answer, not a reason.
    reasons = (
        signal.reason
        for signal in latest_first
        if _VOTE_OF[signal.kind] is feedback_type and signal.kind is not SignalKind.EDIT
    )
    return VoteInput(
        voter=voter,
        feedback_type=feedback_type,
        origin=Origin.SIGNALS,
        reason=next(filter(None, reasons), None),
        message_id=latest.message.external_id,
        conversation_id=latest.conversation.external_id if latest.conversation else None,
        may_come_early=True,
    )


def by_message(message_ids: Iterable[int | None]) -> dict[int | None, dict[SignalKind, int]]:
    """How often each kind was sent, `unsafe` first."""
    counts: dict[int | None, Counter[SignalKind]] = {}
    for message_id, kind, count in db.session.execute(_BY_MESSAGE, {"ids": list(message_ids)}):
        counts.setdefault(message_id, Counter())[kind] = count
    return {
        message_id: {kind: sent[kind] for kind in SignalKind if sent[kind]}
        for message_id, sent in counts.items()
    }


def proposed_edits(vote: Feedback, limit: int = 3) -> list[str]:
    """Replacement texts that users sent for this answer, this voter's first."""
    query = sa.select(Signal.reason).filter_by(
        message_id=vote.message_id or 0, kind=SignalKind.EDIT
    )
    order = (Signal.user_id == (vote.voter_id or 0)).desc(), Signal.updated_at.desc()
    found = db.session.scalars(
        query.where(Signal.reason.is_not(None)).order_by(*order).limit(limit)
    )
    return [proposal for proposal in found if proposal]
