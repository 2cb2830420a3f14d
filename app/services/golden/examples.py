"""Writing, editing and deleting golden examples."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.database import bulk
from app.errors import Invalid, NotFound
from app.lib import text
from app.lib.limits import MAX_PHRASINGS
from app.models.audit import Action
from app.models.base import db, new_public_id, utc_now
from app.models.chats import Message
from app.models.feedback import Feedback
from app.models.golden import RETIRED_BY_A_PERSON, Approval, GoldenExample, State
from app.models.projects import Project
from app.retrieval.word_index import GOLDEN_WORDS
from app.services.chats import follow_ups
from app.services.golden import (
    contradictions,
    edits,
    proposals,
    publishing,
    question_keys,
)
from app.services.golden.edits import Edit, content_of
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.webhooks import events
from app.services.webhooks.change_log import DeletedExample

HAS_VOTES = sa.exists().where(Feedback.golden_example_id == GoldenExample.id)
# A retired one stays, or the next like would make its answer an example again.
GOES_WITH_ITS_VOTES = sa.and_(
    GoldenExample.approval == Approval.AUTO,
    ~RETIRED_BY_A_PERSON,
    ~GoldenExample.standalone,
)
_DELETE = (
    sa.delete(GoldenExample)
    .where(bulk.any_of(GoldenExample.id, "ids"))
    .returning(*(getattr(GoldenExample, name) for name in DeletedExample._fields))
)
_DELETE_UNSUPPORTED = _DELETE.where(GOES_WITH_ITS_VOTES, ~HAS_VOTES)


class AutoExample(NamedTuple):
    message_id: int
    question: str
    answer: str
    # A disliked answer makes only a draft.
    disliked: bool
    # The answer is the recorded one as it stands, with no reasoning taken out.
    is_verbatim: bool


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
    chosen: bool = False,
) -> GoldenExample:
    """A person's example, written on its own or made by approving a vote."""
    if content.question is None or content.answer is None:
        raise Invalid("question and answer: both are required")
    example = unsaved(actor.project, content, public_id)
    example.message_id, example.standalone = message.id if message else None, standalone
    if message:
        example.original_answer = text.usable_answer(message.answer)
        example.needs_context |= is_follow_up(message, example.question)
    add(actor, example, chosen=chosen)
    return example


def unsaved(project: Project, content: Edit, public_id: str | None = None) -> GoldenExample:
    example = GoldenExample(
        project_id=project.id,
        public_id=public_id or new_public_id(),
        standalone=True,
        approval=Approval.HUMAN,
        state=content.state or State.ACTIVE,
        time_sensitive=False,
        phrasings=[],
    )
    edits.apply(example, edits.edited(example, content))
    return example


def add(actor: Actor, example: GoldenExample, *, chosen: bool = False) -> None:
    """Stores a new example, as a proposal if it is a person's draft or has to be signed off."""
    if example.is_proposal or (example.is_served and actor.needs_sign_off):
        proposals.add(actor, example)
        return
    with events.announcing(actor.project) as log:
        db.session.add(example)
        with contradictions.resolving(actor.project, [example], actor, example if chosen else None):
            publishing.publish(actor, example)
            log.created_examples.add(example.id)
            audit.record(actor, Action.GOLDEN_CREATED, example.public_id)


def is_follow_up(message: Message, question: str) -> bool:
    """Whether a question that is approved for this answer leans on its chat."""
    if text.same(question, message.question):
        return bool(follow_ups.among([(message.id, question)]))
    return follow_ups.refers_back(question)


def create_auto(
    project: Project, answers: Sequence[AutoExample], former: Mapping[int, bulk.Columns]
) -> dict[int, int]:
    """Returns the new examples' ids, by their messages' ids.

    `former` has the columns of those that undo brings back, which take their old place and id.
    """
    now = utc_now()
    leaning = follow_ups.among([(each.message_id, each.question) for each in answers])
    rows: list[bulk.Columns] = [
        {
            "project_id": project.id,
            "message_id": each.message_id,
            "approval": Approval.AUTO,
            "state": State.DRAFT if each.disliked else State.ACTIVE,
            "question": each.question,
            "question_key": question_keys.key_of(project.id, None, each.question),
            "needs_context": each.message_id in leaning,
            "answer": None if each.disliked else each.answer,
            "original_answer": each.answer,
            "created_at": now,
            "updated_at": now,
        }
        for each in answers
    ]
    again = [row | former[row["message_id"]] for row in rows if row["message_id"] in former]
    # The match index finds new auto examples by their rising ids, and these by the version.
    project.library_version += bool(again)
    for row in again:
        row["library_version"] = project.library_version
        row["question_key"] = question_keys.key_of(project.id, row["agent_id"], row["question"])
    new = [row for row in rows if row["message_id"] not in former]
    with events.announcing(project) as log:
        ids = bulk.insert(GoldenExample, new, "message_id")
        ids |= bulk.insert(GoldenExample, again, "message_id")
        log.created_examples.update(ids.values())
        # The others are found by the words of their recorded answers.
        GOLDEN_WORDS.store(
            {
                ids[row["message_id"]]: (row["question"], row["answer"])
                for each, row in zip(answers, rows, strict=True)
                if each.disliked or not each.is_verbatim or each.message_id in former
            }
        )
        contradictions.resolve(project, {row["question_key"] for row in (*new, *again)})
    return ids


def edit(
    actor: Actor, example: GoldenExample, changes: Edit, *, chosen: bool = False
) -> GoldenExample:
    """With `chosen`, it keeps its phrasings even against an example of a higher rank."""
    content = edits.edited(example, changes)
    revived = example.state is State.RETIRED and content["state"] is State.ACTIVE
    unbacked = revived and example.is_auto and not (example.standalone or _has_votes(example))
    if chosen or unbacked:
        # Only this person's choice stands behind it now.
        content["approval"] = Approval.HUMAN
    return write(actor, example, content, chosen=chosen)


def edit_in_library(actor: Actor, example: GoldenExample, changes: Edit) -> GoldenExample:
    """Making a superseded example active is a choice between it and the one that outranks it."""
    restores = example.superseded_by_id is not None and changes.state is State.ACTIVE
    return edit(actor, example, changes, chosen=restores)


def revise_with(actor: Actor, example: GoldenExample, new: Edit) -> GoldenExample:
    """Takes what was written for a new example into one that exists, which keeps its phrasings."""
    asked = [*(each.text for each in example.phrasings), new.question or "", *(new.phrasings or ())]
    given = {name: value for name, value in new.model_dump(exclude={"question"}).items() if value}
    return edit(actor, example, Edit.model_validate(given | {"phrasings": asked[:MAX_PHRASINGS]}))


def _has_votes(example: GoldenExample) -> bool:
    return bool(db.session.scalar(sa.select(HAS_VOTES).where(GoldenExample.id == example.id)))


def flag(project: Project, reasons: Mapping[GoldenExample, str]) -> None:
    """Asks a person to look at each example again."""
    with events.announcing(project) as log:
        for example, reason in reasons.items():
            log.versions_before.setdefault(example.id, example.version)
            example.flag = reason


def clear_flag(actor: Actor, example: GoldenExample) -> None:
    """Clear the flag with no edit."""
    if example.flag:
        with events.announcing(actor.project) as log:
            log.versions_before.setdefault(example.id, example.version)
            _note_checked(example)
        audit.record(actor, Action.GOLDEN_EDITED, example.public_id, changed="flag")


def _note_checked(example: GoldenExample) -> None:
    example.flag, example.checked_at = None, utc_now()


def add_phrasings(
    actor: Actor, example: GoldenExample, phrasings: Sequence[dict[str, Any]]
) -> GoldenExample:
    """Adds further ways to ask its question, each a `text` with its `message_id` or None."""
    if not phrasings:
        return example
    content = content_of(example) | {"approval": Approval.HUMAN}
    content["phrasings"] = edits.distinct(example.question, [*content["phrasings"], *phrasings])
    return write(actor, example, content, checked=False)


def write(
    actor: Actor,
    example: GoldenExample,
    content: dict[str, Any],
    *,
    checked: bool = True,
    chosen: bool = False,
) -> GoldenExample:
    """Stores a person's change, and returns the example or else the proposal that holds it.

    Every edit passes here, so no door can get round a sign-off.
    """
    if example.is_proposal and content["state"] is State.RETIRED:
        raise Invalid("state: a proposal is not served, so approve it or delete it")
    if example.is_proposal and (content["state"] is State.DRAFT or actor.needs_sign_off):
        return proposals.edit(actor, example, content)
    if actor.needs_sign_off and proposals.changes_what_is_served(example, content):
        return proposals.propose_change(actor, example, content)
    if example.is_proposal:
        proposals.make_an_example(actor, example)
    before = content_of(example)
    with contradictions.resolving(actor.project, [example], actor, example if chosen else None):
        if publishing.revise(actor, example, content) and checked:
            _note_checked(example)
        if actor.project.require_sign_off:
            proposals.follow(actor, example, before)
    return example


def republish(project: Project, examples: Collection[GoldenExample]) -> None:
    """For examples that were changed directly, and must keep no earlier version."""
    with contradictions.resolving(project, examples):
        publishing.new_versions(project, examples)


def delete(project: Project, ids: Collection[int]) -> None:
    """For examples that no vote points to. `transitions.delete_examples` takes any."""
    changes = sa.select(GoldenExample.id).where(bulk.any_of(GoldenExample.replaces_id, ids))
    _delete(project, _DELETE, [*ids, *db.session.scalars(changes.filter_by(item_key=None))])
    project.library_version += 1


def delete_unsupported(project: Project, ids: Collection[int]) -> None:
    """Of these, deletes the auto examples that have lost their last vote."""
    _delete(project, _DELETE_UNSUPPORTED, ids)


def _delete(project: Project, statement: sa.Executable, ids: Collection[int]) -> None:
    if ids:
        with events.announcing(project) as log:
            deleted = list(map(DeletedExample._make, bulk.fetch(statement, ids=list(ids))))
            log.deleted_examples += deleted
            if gone := {example.id for example in deleted}:
                bulk.expunge(GoldenExample, gone)
                contradictions.after_deleting(project, gone)
