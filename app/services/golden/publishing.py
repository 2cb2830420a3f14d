"""Storing a change to an example, so that its history, bots, searches and webhooks see it."""

from collections.abc import Collection
from typing import Any

from app.models.audit import Action
from app.models.base import as_stored_text, db, utc_now
from app.models.golden import GoldenExample, Revision
from app.models.projects import Project
from app.services.golden import edits, golden_words, question_keys
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.webhooks import events


def revise(actor: Actor, example: GoldenExample, content: dict[str, Any]) -> bool:
    """Keeps the present version in the history. Returns False if nothing changes."""
    before = edits.content_of(example)
    changed = [name for name in content if content[name] != before[name]]
    if not changed:
        return False
    db.session.add(
        Revision(
            example_id=example.id,
            version=example.version,
            written_at=example.updated_at,
            written_by=example.updated_by,
            content=before
            | {"flag": example.flag, "checked_at": as_stored_text(example.checked_at)},
        )
    )
    edits.apply(example, content)
    publish(actor, example)
    audit.record(actor, Action.GOLDEN_EDITED, example.public_id, changed=", ".join(changed))
    return True


def publish(actor: Actor, example: GoldenExample) -> None:
    example.updated_at, example.updated_by = utc_now(), actor.name
    new_versions(actor.project, [example])


def new_versions(project: Project, examples: Collection[GoldenExample]) -> None:
    if not examples:
        return
    with events.announcing(project) as log:
        with db.session.no_autoflush:
            project.library_version += 1
            for example in examples:
                example.library_version, example.examined = project.library_version, False
                question_keys.update(example)
                if example.id:
                    log.versions_before.setdefault(example.id, example.version)
                    example.version += 1
        db.session.flush()
        golden_words.index(examples)
