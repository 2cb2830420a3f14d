"""Writing, editing and deleting golden examples."""

from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa

from app.errors import Invalid, NotFound
from app.lib import text
from app.models.audit import Action
from app.models.base import db, new_public_id, utc_now
from app.models.chats import Message
from app.models.feedback import Status
from app.models.golden import Approval, GoldenExample, Revision, State
from app.models.projects import Project
from app.services.golden import edits as golden_content
from app.services.golden import golden_words
from app.services.golden.edits import Edit, content_of
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.review import transitions as review_state


def get(project: Project, public_id: str) -> GoldenExample:
    query = sa.select(GoldenExample).filter_by(project_id=project.id, public_id=public_id)
    example = db.session.scalar(query)
    if example is None:
        raise NotFound("Golden example not found")
    return example


def create(
    actor: Actor,
    content: Edit,
    *,
    message: Message | None = None,
    standalone: bool = True,
    public_id: str | None = None,
) -> GoldenExample:
    """A human-approved example, written on its own or made by resolving a vote."""
    if content.question is None or content.answer is None:
        raise Invalid("question and answer: both are required")
    example = GoldenExample(
        project_id=actor.project.id,
        public_id=public_id or new_public_id(),
        message=message,
        standalone=standalone,
        approval=Approval.HUMAN,
        state=State.ACTIVE,
        time_sensitive=False,
        original_answer=text.usable_answer(message.answer) if message else None,
        phrasings=[],
    )
    golden_content.apply(example, golden_content.edited(example, content))
    db.session.add(example)
    _publish(actor, example)
    audit.record(actor, Action.GOLDEN_CREATED, example.public_id)
    return example


def edit(actor: Actor, example: GoldenExample, changes: Edit) -> None:
    _write(actor, example, golden_content.edited(example, changes))


def find_fine(actor: Actor, example: GoldenExample) -> None:
    """Clear the flag with no edit."""
    if example.flag:
        _note_checked(example)
        audit.record(actor, Action.GOLDEN_EDITED, example.public_id, changed="flag")


def _note_checked(example: GoldenExample) -> None:
    example.flag, example.checked_at = None, utc_now()


def add_phrasings(actor: Actor, example: GoldenExample, asked: Iterable[Message]) -> None:
    """Take end users' questions as further ways to ask the example's."""
    content = content_of(example)
    offered = [
        {"text": " ".join((message.question or "").split()), "message_id": message.id}
        for message in asked
    ]
    content["phrasings"] = golden_content.distinct(example.question, content["phrasings"] + offered)
    _write(actor, example, content, checked=False)


def _write(
    actor: Actor, example: GoldenExample, content: dict[str, Any], *, checked: bool = True
) -> None:
    before = content_of(example)
    changed = [name for name in content if content[name] != before[name]]
    if not changed:
        return
    db.session.add(
        Revision(
            example_id=example.id,
            version=example.version,
            written_at=example.updated_at,
            written_by=example.updated_by,
            content=before,
        )
    )
    golden_content.apply(example, content)
    example.version += 1
    if checked:
        _note_checked(example)
    _publish(actor, example)
    audit.record(actor, Action.GOLDEN_EDITED, example.public_id, changed=", ".join(changed))


def _publish(actor: Actor, example: GoldenExample) -> None:
    actor.project.library_version += 1
    example.library_version = actor.project.library_version
    example.updated_at, example.updated_by = utc_now(), actor.name
    db.session.flush()
    golden_words.index([example])


def revisions(example: GoldenExample) -> Sequence[Revision]:
    query = sa.select(Revision).filter_by(example_id=example.id).order_by(Revision.version.desc())
    return db.session.scalars(query).all()


def _content_at(example: GoldenExample, version: int) -> dict[str, Any]:
    revision = (
        db.session.get(Revision, (example.id, version)) if 0 < version < example.version else None
    )
    if revision is None:
        raise NotFound("That version is no longer kept")
    content = revision.content
    phrasings = [
        phrasing
        for phrasing in content["phrasings"]
        if phrasing["message_id"] is None
        or db.session.get(Message, phrasing["message_id"]) is not None
    ]
    typed = {"approval": Approval(content["approval"]), "state": State(content["state"])}
    return content | typed | {"phrasings": phrasings}


def revert(actor: Actor, example: GoldenExample, version: int) -> None:
    """Make an earlier version the newest one. Choosing it is a human approval."""
    content = _content_at(example, version)
    if content["answer"] is None:
        raise Invalid("That version has no answer")
    _write(actor, example, content | {"approval": Approval.HUMAN})


def roll_back(actor: Actor, example: GoldenExample, version: int) -> None:
    """Forget the versions after this one, as if they had not been written."""
    golden_content.apply(example, _content_at(example, version))
    later = Revision.example_id == example.id, Revision.version >= version
    db.session.execute(sa.delete(Revision).where(*later))
    example.version = version
    _publish(actor, example)


def delete(actor: Actor, example: GoldenExample) -> None:
    """Votes that only the example had settled go back to the queue."""
    for vote in review_state.supporters(example):
        vote.golden_example = None
        if vote.status is Status.AUTO_APPROVED:
            vote.status = Status.PENDING
            audit.record_on_vote(actor, Action.AUTO_APPROVAL_WITHDRAWN, vote)
    actor.project.library_version += 1
    audit.record(actor, Action.GOLDEN_DELETED, example.public_id)
    db.session.delete(example)
    db.session.flush()
