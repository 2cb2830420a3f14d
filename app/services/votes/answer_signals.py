"""The signals on answers, as reviewers see them."""

from collections import Counter
from collections.abc import Iterable

import sqlalchemy as sa

from app.models.base import db
from app.models.feedback import Feedback, Signal, SignalKind

_BY_MESSAGE = (
    sa.select(Signal.message_id, Signal.kind, sa.func.count())
    .where(Signal.message_id.in_(sa.bindparam("ids")))
    .group_by(Signal.message_id, Signal.kind)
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
