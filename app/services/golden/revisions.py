"""An example's earlier versions, and going back to one."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from app.errors import Invalid, NotFound
from app.lib import text
from app.models.base import db
from app.models.chats import Message
from app.models.golden import Approval, GoldenExample, Revision, State
from app.services.golden import edits, publishing
from app.services.golden import examples as golden_examples
from app.services.projects.permissions import Actor


def of(example: GoldenExample) -> Sequence[Revision]:
    query = sa.select(Revision).filter_by(example_id=example.id).order_by(Revision.version.desc())
    return db.session.scalars(query).all()


def answer_since(example: GoldenExample) -> datetime:
    """When the example got the answer that it has now."""
    since = example.updated_at
    for revision in of(example):
        if not text.same(revision.content["answer"], example.answer):
            return since
        since = revision.written_at
    return example.created_at


def _kept(example: GoldenExample, version: int) -> Revision:
    key = example.id, version
    revision = db.session.get(Revision, key) if 0 < version < example.version else None
    if revision is None:
        raise NotFound("That version is no longer kept")
    return revision


def _content_of(revision: Revision) -> dict[str, Any]:
    content = dict(revision.content)
    # These are kept for undo, and are no part of what the example says.
    del content["flag"], content["checked_at"]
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


def revert(actor: Actor, example: GoldenExample, version: int) -> GoldenExample:
    """Makes an earlier version the newest one. Choosing it is a human approval."""
    content = _content_of(_kept(example, version)) | {"approval": Approval.HUMAN}
    if content["answer"] is None:
        raise Invalid("That version has no answer")
    if content["state"] is not State.ACTIVE:
        # What it lost to then may have lost to it since, and nothing would be served.
        content |= {"state": example.state, "superseded_by_id": example.superseded_by_id}
    return golden_examples.write(actor, example, content)


def roll_back(actor: Actor, example: GoldenExample, version: int) -> None:
    """Forgets the edits since this version. The number still rises, so open editors go stale.

    The caller resolves contradictions, once all that it takes back is as it was.
    """
    revision = _kept(example, version)
    edits.apply(example, _content_of(revision))
    example.updated_at, example.updated_by = revision.written_at, revision.written_by
    example.flag = example.flag or revision.content["flag"]
    checked_at = revision.content["checked_at"]
    example.checked_at = datetime.fromisoformat(f"{checked_at}Z") if checked_at else None
    later = Revision.example_id == example.id, Revision.version >= version
    db.session.execute(sa.delete(Revision).where(*later))
    publishing.new_versions(actor.project, [example])
