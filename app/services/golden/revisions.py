"""An example's earlier versions, and going back to one."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from app.errors import Invalid, NotFound
from app.models.base import db
from app.models.chats import Message
from app.models.golden import Approval, GoldenExample, Revision, State
from app.services.golden import edits, publishing
from app.services.golden import examples as golden_examples
from app.services.projects.permissions import Actor


def of(example: GoldenExample) -> Sequence[Revision]:
    query = sa.select(Revision).filter_by(example_id=example.id).order_by(Revision.version.desc())
    return db.session.scalars(query).all()


def _content_at(example: GoldenExample, version: int) -> dict[str, Any]:
    revision = (
        db.session.get(Revision, (example.id, version)) if 0 < version < example.version else None
    )
    if revision is None:
        raise NotFound("That version is no longer kept")
    # Versions stored by schema 0004 lack the later fields.
    content: dict[str, Any] = {**edits.content_of(example), "superseded_by_id": None}
    content |= revision.content
    phrasings = [
        phrasing
        for phrasing in content["phrasings"]
        if phrasing["message_id"] is None
        or db.session.get(Message, phrasing["message_id"]) is not None
    ]
    content |= {"approval": Approval(content["approval"]), "state": State(content["state"])}
    if winner_id := content["superseded_by_id"]:
        if content["approval"] is Approval.AUTO:
            # The rule decides again where an auto example stands.
            content |= {"state": State.ACTIVE, "superseded_by_id": None}
        elif db.session.get(GoldenExample, winner_id) is None:
            content["superseded_by_id"] = None
    return content | {"phrasings": phrasings}


def revert(actor: Actor, example: GoldenExample, version: int) -> None:
    """Makes an earlier version the newest one. Choosing it is a human approval."""
    content = _content_at(example, version)
    if content["answer"] is None:
        raise Invalid("That version has no answer")
    golden_examples.write(actor, example, content | {"approval": Approval.HUMAN})


def roll_back(actor: Actor, example: GoldenExample, version: int) -> None:
    """Forgets the edits since this version. The number still rises, so open editors go stale.

    The caller resolves contradictions, once all that it takes back is as it was.
    """
    edits.apply(example, _content_at(example, version))
    later = Revision.example_id == example.id, Revision.version >= version
    db.session.execute(sa.delete(Revision).where(*later))
    publishing.publish(actor, example)
