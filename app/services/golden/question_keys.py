"""Finding examples by the exact wording of a question."""

import hashlib
from collections.abc import Collection, Iterable

import sqlalchemy as sa

from app.database import bulk
from app.models.base import db
from app.models.golden import GoldenExample, Phrasing, State
from app.models.projects import Project
from app.retrieval.matching.text import exact_form

_ACTIVE = GoldenExample.state == State.ACTIVE
_HOLDERS = sa.union(
    sa.select(GoldenExample.question_key, GoldenExample.id).where(
        bulk.any_of(GoldenExample.question_key, "keys"), _ACTIVE
    ),
    sa.select(Phrasing.question_key, Phrasing.example_id)
    .join(GoldenExample)
    .where(bulk.any_of(Phrasing.question_key, "keys"), _ACTIVE),
)


def key_of(project_id: int, agent_id: str | None, question: str) -> int:
    """Keys are stored, so a change to this or to `exact_form` needs a migration."""
    named = f"{project_id}\0{agent_id or ''}\0{exact_form(question)}"
    return int.from_bytes(hashlib.sha256(named.encode()).digest()[:8], signed=True)


def update(example: GoldenExample) -> None:
    scope = example.project_id, example.agent_id
    example.question_key = key_of(*scope, example.question)
    for phrasing in example.phrasings:
        phrasing.question_key = key_of(*scope, phrasing.text)


def of(example: GoldenExample) -> list[int]:
    """The question's key comes first."""
    keys = example.question_key, *(phrasing.question_key for phrasing in example.phrasings)
    return [key for key in keys if key is not None]


def served_by(examples: Iterable[GoldenExample]) -> set[int]:
    return {key for each in examples if each.state is State.ACTIVE for key in of(each)}


def holders(keys: Collection[int]) -> list[tuple[int, int]]:
    """Each key with the id of each active example that has it."""
    return list(bulk.fetch(_HOLDERS, keys=list(keys))) if keys else []


def answering(project: Project, agent_id: str | None, question: str) -> GoldenExample | None:
    """The active example that this agent is given for this very question."""
    keys = [key_of(project.id, scope, question) for scope in (agent_id, None)]
    held = dict(holders(keys))
    example_id = held.get(keys[0]) or held.get(keys[1])
    return db.session.get(GoldenExample, example_id) if example_id else None
