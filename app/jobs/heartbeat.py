"""Each job worker notes in the database that it is alive, so that any process can miss it."""

import json
import time
from dataclasses import asdict, dataclass

import sqlalchemy as sa

from app.config import settings
from app.models.base import db
from app.models.projects import ServerValue

EVERY_SECONDS = 5
MISSED_AFTER_SECONDS = 30
_PREFIX = "worker-"


@dataclass(frozen=True)
class Heartbeat:
    at: float
    # A worker whose models differ from the web processes' does the wrong work, or none.
    models: dict[str, str | None]

    @property
    def is_recent(self) -> bool:
        return time.time() - self.at < MISSED_AFTER_SECONDS


def own_models() -> dict[str, str | None]:
    chosen = settings()
    return {
        "GOLDLOOP_LLM_MODEL": chosen.llm_model,
        "GOLDLOOP_EMBEDDING_MODEL": chosen.embedding_model,
    }


def _stored() -> dict[str, Heartbeat]:
    query = sa.select(ServerValue.name, ServerValue.value)
    rows = db.session.execute(query.where(ServerValue.name.startswith(_PREFIX)))
    return {name: Heartbeat(**json.loads(value)) for name, value in rows}


def of_live_workers() -> list[Heartbeat]:
    return [heartbeat for heartbeat in _stored().values() if heartbeat.is_recent]


def note(worker_id: str) -> None:
    forget(worker_id)
    value = json.dumps(asdict(Heartbeat(time.time(), own_models())))
    db.session.add(ServerValue(name=_PREFIX + worker_id, value=value))


def forget(worker_id: str) -> None:
    """Also forgets the workers that were killed, and so could not do that themselves."""
    lost = [name for name, heartbeat in _stored().items() if not heartbeat.is_recent]
    names = [_PREFIX + worker_id, *lost]
    db.session.execute(sa.delete(ServerValue).where(ServerValue.name.in_(names)))
