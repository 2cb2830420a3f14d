"""A user's signals on a message, and the one vote that follows from them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import joinedload

from app.database import bulk
from app.errors import GoldloopError, NotFound
from app.lib import text
from app.lib.outcomes import attempt_each, unwrap
from app.models.base import db, new_public_id, utc_now
from app.models.chats import Conversation, Message
from app.models.feedback import Feedback, FeedbackType, Origin, Signal, SignalKind
from app.models.projects import Project
from app.services.chats import end_users, messages
from app.services.chats import queries as chat_queries
from app.services.chats.end_users import Identity, Voter
from app.services.chats.queries import Answer, Chat
from app.services.votes import casting, ownership, vote_changes
from app.services.votes.inputs import VoteInput

_BY_MESSAGE = (
    sa.select(Signal.message_id, Signal.kind, sa.func.count())
    .where(Signal.message_id.in_(sa.bindparam("ids")))
    .group_by(Signal.message_id, Signal.kind)
)
_STORED = (
    sa.select(
        *(Signal.id, Signal.public_id, Signal.message_id, Signal.user_id),
        *(Signal.kind, Signal.reason, Signal.updated_at),
        Message.external_id.label("message_name"),
        Conversation.external_id.label("chat_name"),
    )
    .join(Signal.message)
    .outerjoin(Signal.conversation)
    .where(bulk.any_of(Signal.message_id, "messages"), bulk.any_of(Signal.user_id, "users"))
)
_NEW_DETAILS = (
    "conversation_id = excluded.conversation_id, trace_id = excluded.trace_id, "
    "reason = excluded.reason, updated_at = excluded.updated_at"
)
# `regenerate` is only counted.
_VOTE_OF = {
    SignalKind.HELPFUL: FeedbackType.POSITIVE,
    SignalKind.NOT_HELPFUL: FeedbackType.NEGATIVE,
    SignalKind.INACCURATE: FeedbackType.NEGATIVE,
    SignalKind.UNSAFE: FeedbackType.NEGATIVE,
    SignalKind.EDIT: FeedbackType.NEGATIVE,
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Sent:
    voter: Voter
    message_id: str
    kind: SignalKind
    chat_id: str | None = None
    trace_id: str | None = None
    reason: str | None = None


def recorded_chat(project: Project, chat_id: str | None) -> Chat | None:
    chat = chat_queries.chats(project, [chat_id]).get(chat_id or "")
    return chat if chat and chat.recorded else None


def send_many(project: Project, sent: Sequence[Sent]) -> list[str | GoldloopError]:
    """Stores the signals and the votes that follow from them. Gives each its id, or its refusal.

    A user has one signal of each kind on a message. Sending it again replaces its details.
    """
    chats = chat_queries.chats(project, (each.chat_id for each in sent))
    answers = chat_queries.answers(project, (each.message_id for each in sent))

    def admit(given: Sent) -> Sent:
        if given.chat_id:
            chat = chats.get(given.chat_id)
            if not (chat and chat.recorded):
                raise NotFound("Chat not found")
            ownership.check(given.voter, chat, "Chat")
        answer = answers.get(given.message_id) or Answer(given.message_id)
        ownership.check(given.voter, answer.chat)
        answers[given.message_id] = answer
        return given

    outcomes = attempt_each(admit, sent)
    admitted = [each for each in outcomes if isinstance(each, Sent)]
    messages.save_unrecorded(project, [answer for answer in answers.values() if not answer.id])
    user_ids = end_users.store(project, (each.voter.identity for each in admitted))
    keys = {each: (answers[each.message_id].id, user_ids[each.voter.identity]) for each in admitted}

    rows = {}
    for each, (message_id, user_id) in keys.items():
        now = utc_now()
        rows[message_id, user_id, each.kind] = {
            "project_id": project.id,
            "public_id": new_public_id(),
            "message_id": message_id,
            "user_id": user_id,
            "kind": each.kind,
            "conversation_id": chats[each.chat_id].id if each.chat_id else None,
            "trace_id": each.trace_id or None,
            "reason": text.none_if_blank(each.reason),
            "created_at": now,
            "updated_at": now,
        }
    bulk.upsert(Signal, list(rows.values()), "message_id, user_id, kind", _NEW_DETAILS)

    stored = _stored(keys.values())
    voters = {keys[each]: each.voter for each in admitted if each.kind in _VOTE_OF}
    votes = [_vote_input(voter, _voting(stored[key].values())) for key, voter in voters.items()]
    for outcome in casting.cast_many(project, votes):
        unwrap(outcome)
    return [
        stored[keys[each]][each.kind].public_id if isinstance(each, Sent) else each
        for each in outcomes
    ]


def _stored(keys: Collection[tuple[int, int]]) -> dict[tuple[int, int], dict[SignalKind, Any]]:
    """Loads each user's signals on a message. It takes and gives them by message and user id."""
    message_ids, user_ids = [key[0] for key in keys], [key[1] for key in keys]
    found: dict[tuple[int, int], dict[SignalKind, Any]] = defaultdict(dict)
    for signal in bulk.fetch(_STORED, messages=message_ids, users=user_ids):
        found[signal.message_id, signal.user_id][signal.kind] = signal
    return found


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
    key = cleared.message_id, cleared.user_id
    remaining = _voting(_stored([key])[key].values())
    if not remaining:
        vote_changes.withdraw(project, vote)
        return
    try:
        casting.cast(project, _vote_input(voter, remaining))
    except NotFound:
        # Someone who has since lost their say on the message can still take it back.
        vote_changes.withdraw(project, vote)


def _voting(signals: Iterable[Any]) -> list[Any]:
    """Keeps those that count as a vote, the latest sent first."""
    counted = (signal for signal in signals if signal.kind in _VOTE_OF)
    return sorted(counted, key=lambda signal: (signal.updated_at, signal.id), reverse=True)


def _vote_input(voter: Voter, latest_first: Sequence[Any]) -> VoteInput:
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
        message_id=latest.message_name,
        conversation_id=latest.chat_name,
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
