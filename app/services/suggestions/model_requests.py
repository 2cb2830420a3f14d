"""The queue of rewordings and source edits that wait for the language model."""

from datetime import timedelta

import sqlalchemy as sa

from app.config import settings
from app.database import leases
from app.database.leases import Lease
from app.models.base import Condition, db, utc_now
from app.models.suggestions import ModelRequest
from app.models.todos import Task

_KEPT_FOR = {"rewording": timedelta(minutes=10), "source_edit": timedelta(days=7)}


def is_overdue(request: ModelRequest) -> bool:
    """Whether to stop waiting for it. It may have had to wait for one other request."""
    allowed = timedelta(seconds=2 * settings().llm_timeout)
    return request.is_open and request.created_at < utc_now() - allowed


def next_unclaimed() -> ModelRequest | None:
    has_a_worker = leases.is_taken(Task.ASK_MODEL, ModelRequest.id)
    query = sa.select(ModelRequest).where(ModelRequest.is_open, ~has_a_worker)
    return db.session.scalar(query.order_by(ModelRequest.id).limit(1))


def claim_next() -> tuple[ModelRequest, Lease] | None:
    """Needs the server-wide lock."""
    if request := next_unclaimed():
        return request, leases.claim(Task.ASK_MODEL, request.project_id, request.id)
    return None


def finish(lease: Lease, outcome: dict[str, object]) -> None:
    """Stores the outcome's columns, unless the request has been replaced or erased meanwhile."""
    if leases.renew(lease):
        table = db.metadata.tables[ModelRequest.__tablename__]
        ours = sa.update(table).filter_by(id=lease.subject)
        db.session.execute(ours.values(is_open=False, **outcome))


def any_expired() -> bool:
    return db.session.scalar(sa.select(ModelRequest.id).where(_is_expired()).limit(1)) is not None


def delete_expired() -> None:
    db.session.execute(sa.delete(ModelRequest).where(_is_expired()))


def _is_expired() -> Condition:
    conditions = []
    for kind, kept_for in _KEPT_FOR.items():
        is_old = ModelRequest.created_at < utc_now() - kept_for
        conditions.append((ModelRequest.kind == kind) & is_old)
    return sa.or_(*conditions)
