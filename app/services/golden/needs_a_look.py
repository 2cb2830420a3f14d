"""The examples that a person should look at again, and how each is settled."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import aliased

from app.errors import Conflict
from app.lib import text
from app.models.audit import Action
from app.models.base import db, unindexed, utc_now
from app.models.golden import WATCHED, Approval, GoldenExample, SimilarPair, SourceLink, State
from app.models.knowledge import Document
from app.models.projects import Project
from app.services.golden import contradictions, edits, revisions
from app.services.golden import examples as golden_examples
from app.services.golden.edits import Edit
from app.services.projects import audit
from app.services.projects.permissions import Actor
from app.services.webhooks import events

NEXT_REVIEW = timedelta(days=90)

_ACTIVE = GoldenExample.state == State.ACTIVE
_Proposal = aliased(GoldenExample)
# Someone has acted on these, and the card is back only if their proposal is discarded.
_AWAITING_SIGN_OFF = sa.select(_Proposal.replaces_id).where(_Proposal.replaces_id.is_not(None))
_CHANGED_SOURCES = (
    sa.select(SourceLink.example_id)
    .join(Document, Document.id == SourceLink.document_id)
    .join(GoldenExample, GoldenExample.id == SourceLink.example_id)
    .where(_ACTIVE)
    .where(
        Document.updated_at > sa.func.coalesce(GoldenExample.checked_at, GoldenExample.created_at)
    )
)


@dataclass(frozen=True)
class Single:
    example: GoldenExample
    changed_sources: Sequence[Document]

    @property
    def needs_context(self) -> bool:
        return self.example.is_served and self.example.needs_context

    @property
    def is_due(self) -> bool:
        return self.example.is_served and (self.example.review_by or date.max) <= _today()


class Pair(NamedTuple):
    """The first is the one that the library's rule would prefer."""

    first: GoldenExample
    second: GoldenExample


def _today() -> date:
    return utc_now().date()


def _singles(project: Project) -> sa.Subquery:
    unsettled = GoldenExample.id.not_in(_AWAITING_SIGN_OFF)
    ours = sa.select(GoldenExample.id).filter_by(project_id=project.id).where(unsettled)
    due = GoldenExample.needs_context | (GoldenExample.review_by <= _today())
    return sa.union(
        ours.where(GoldenExample.flag.is_not(None)),
        ours.where(sa.text(WATCHED), _ACTIVE, due),
        _CHANGED_SOURCES.where(Document.project_id == project.id, unsettled),
    ).subquery()


def _pairs(project: Project) -> sa.Select[int, int]:
    first, second = aliased(GoldenExample), aliased(GoldenExample)
    return (
        sa.select(SimilarPair.first_id, SimilarPair.second_id)
        .join(first, first.id == SimilarPair.first_id)
        .join(second, second.id == SimilarPair.second_id)
        .where(~SimilarPair.is_distinct, unindexed(first.project_id) == project.id)
        .where(first.state == State.ACTIVE, second.state == State.ACTIVE)
        .where(first.id.not_in(_AWAITING_SIGN_OFF), second.id.not_in(_AWAITING_SIGN_OFF))
        .where(first.approval == Approval.HUMAN, second.approval == Approval.HUMAN)
        .where(first.answer != second.answer, ~first.needs_context, ~second.needs_context)
    )


def count(project: Project) -> int:
    parts = _singles(project), _pairs(project).subquery()
    singles, pairs = (sa.select(sa.func.count()).select_from(p).scalar_subquery() for p in parts)
    return int(db.session.execute(sa.select(singles + pairs)).scalar_one())


def place_of(entries: Sequence[Single | Pair], public_ids: Set[str]) -> int | None:
    """Where the card about just these examples is."""
    for place, entry in enumerate(entries):
        examples = entry if isinstance(entry, Pair) else [entry.example]
        if {example.public_id for example in examples} == public_ids:
            return place
    return None


def first(project: Project, limit: int) -> list[Single | Pair]:
    """What may be served wrongly comes before the follow-ups, which are only background."""
    ids = sa.select(_singles(project))
    query = sa.select(GoldenExample).where(GoldenExample.id.in_(ids))
    urgency = GoldenExample.flag.is_(None), GoldenExample.needs_context, GoldenExample.id.desc()
    singles = [_single(each) for each in db.session.scalars(query.order_by(*urgency).limit(limit))]
    newest = _pairs(project).order_by(SimilarPair.second_id.desc(), SimilarPair.first_id.desc())
    pairs = [_pair(*ids) for ids in db.session.execute(newest.limit(limit)).all()]
    later = [each for each in singles if each.needs_context and not each.example.flag]
    entries: list[Single | Pair] = [*(e for e in singles if e not in later), *pairs, *later]
    return entries[:limit]


def _single(example: GoldenExample) -> Single:
    changed = _CHANGED_SOURCES.with_only_columns(Document).where(GoldenExample.id == example.id)
    return Single(example, db.session.scalars(changed.order_by(Document.id)).all())


def _pair(*ids: int) -> Pair:
    examples = (db.session.get_one(GoldenExample, each) for each in ids)
    return Pair(*sorted(examples, key=contradictions.precedence, reverse=True))


def reasons_of(example: GoldenExample) -> Single | None:
    single = _single(example)
    return (
        single
        if example.flag or single.changed_sources or single.needs_context or single.is_due
        else None
    )


def confirm(actor: Actor, example: GoldenExample) -> GoldenExample:
    """A person has found it right as it is, which settles each of its reasons."""
    single = _single(example)
    changes: dict[str, object] = {"needs_context": False} if single.needs_context else {}
    if single.is_due:
        changes["review_by"] = _today() + NEXT_REVIEW
    with events.announcing(actor.project):
        written = golden_examples.edit(actor, example, Edit.model_validate(changes))
        golden_examples.clear_flag(actor, example)
    example.checked_at = utc_now()
    return written


def _check(kept: GoldenExample, other: GoldenExample) -> None:
    if kept is other or not (kept.is_served and other.is_served):
        raise Conflict("One of the two has been retired meanwhile. Reload the page")


def mark_distinct(actor: Actor, one: GoldenExample, other: GoldenExample) -> None:
    _check(one, other)
    first_id, second_id = sorted((one.id, other.id))
    db.session.merge(SimilarPair(first_id=first_id, second_id=second_id, is_distinct=True))
    audit.record(actor, Action.GOLDEN_EDITED, one.public_id, changed="near-duplicates")


def unmark_distinct(actor: Actor, one: GoldenExample, other: GoldenExample) -> None:
    pair = db.session.get(SimilarPair, tuple(sorted((one.id, other.id))))
    if not (pair and pair.is_distinct):
        raise Conflict("That cannot be undone, because the pair has changed since")
    pair.is_distinct = False
    audit.record(actor, Action.GOLDEN_EDITED, one.public_id, changed="undo")


def keep_one(actor: Actor, kept: GoldenExample, other: GoldenExample) -> None:
    _check(kept, other)
    golden_examples.edit(actor, other, Edit(state=State.RETIRED))


def merge(actor: Actor, kept: GoldenExample, other: GoldenExample) -> None:
    """The kept example takes over the other's phrasings, which supersedes the other."""
    _check(kept, other)
    content, theirs = edits.content_of(kept), edits.content_of(other)
    as_asked = other.message and text.same(other.question, other.message.question)
    question = {"text": other.question, "message_id": other.message_id if as_asked else None}
    joined = [*content["phrasings"], question, *theirs["phrasings"]]
    content["phrasings"] = edits.distinct(kept.question, joined)
    written = golden_examples.write(actor, kept, content, chosen=True)
    if written.is_proposal:
        written.note = "This is a merge: the example that has these phrasings now would be retired."


def take_back(actor: Actor, versions: Mapping[GoldenExample, int]) -> None:
    """Undoes the actor's own last change to each, given the version that it had before."""
    if any((e.version, e.updated_by) != (v + 1, actor.name) for e, v in versions.items()):
        raise Conflict("That cannot be undone, because the example has changed since")
    if actor.needs_sign_off:
        raise Conflict("That cannot be undone without a second person. Edit the example instead")
    with contradictions.resolving(actor.project, versions, actor):
        for example, version in versions.items():
            revisions.roll_back(actor, example, version)
            audit.record(actor, Action.GOLDEN_EDITED, example.public_id, changed="undo")
