"""One answer for one question: no two active examples serve one phrasing to the same agent.

The higher rank keeps the phrasing, and among equals the newest. An example that is left with no
phrasing is superseded. Auto examples also come back by themselves once their question is free.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from enum import IntEnum

import sqlalchemy as sa
from sqlalchemy.orm import aliased, selectinload

from app.database import bulk
from app.lib import text
from app.models.base import db
from app.models.golden import Approval, GoldenExample, Phrasing, State
from app.models.projects import Project
from app.services.golden import edits, publishing, question_keys
from app.services.projects.permissions import Actor, operator_actor
from app.services.webhooks import events
from app.services.webhooks.change_log import Loss

_WITH_PHRASINGS = (
    sa.select(GoldenExample)
    .where(bulk.any_of(GoldenExample.id, "ids"))
    .options(selectinload(GoldenExample.phrasings))
)
_KEYS_LOST_TO = (
    sa.select(GoldenExample.question_key)
    .where(bulk.any_of(GoldenExample.superseded_by_id, "ids"))
    .distinct()
)
_NEWEST_WAITING = (
    sa.select(GoldenExample)
    .filter_by(question_key=sa.bindparam("key"), state=State.RETIRED, approval=Approval.AUTO)
    .where(GoldenExample.superseded_by_id.is_not(None))
    .order_by(GoldenExample.id.desc())
    .limit(1)
)


class Rank(IntEnum):
    AUTO = 0
    APPROVED_UNCHANGED = 1
    WRITTEN = 2


def rank(example: GoldenExample) -> Rank:
    if example.is_auto:
        return Rank.AUTO
    unchanged = text.same(example.answer, example.original_answer)
    return Rank.APPROVED_UNCHANGED if unchanged else Rank.WRITTEN


def precedence(example: GoldenExample) -> tuple[Rank, float, int]:
    """Sorts the example that would keep a phrasing last."""
    changed_at = 0 if example.is_auto else example.updated_at.timestamp()
    return rank(example), changed_at, example.id


@contextmanager
def resolving(
    project: Project,
    examples: Collection[GoldenExample],
    actor: Actor | None = None,
    chosen: GoldenExample | None = None,
) -> Iterator[None]:
    """Applies the rule once the block has changed these. A person's `chosen` one wins any rank."""
    before = question_keys.served_by(examples)
    with events.announcing(project):
        yield
        left = [each for each in examples if each in db.session]
        after = question_keys.served_by(left)
        resolve(project, after, actor, chosen)
        waiting = {question_keys.of(e)[0] for e in left if e.is_auto and e.superseded_by_id}
        revive(project, (before - after) | waiting)


def resolve(
    project: Project,
    keys: Collection[int],
    actor: Actor | None = None,
    chosen: GoldenExample | None = None,
) -> None:
    """Leaves each of these keys with one active example."""
    holders = question_keys.holders(keys)
    counts = Counter(key for key, _ in holders)
    if not (rival_ids := list({example_id for key, example_id in holders if counts[key] > 1})):
        return
    rivals = db.session.scalars(_WITH_PHRASINGS, {"ids": rival_ids})
    winners: dict[int, GoldenExample] = {}
    for example in sorted(rivals, key=lambda e: (e is chosen, precedence(e)), reverse=True):
        if lost := {key: winners[key] for key in question_keys.of(example) if key in winners}:
            _give_up(actor or operator_actor(project), example, lost)
        winners |= dict.fromkeys(question_keys.served_by([example]), example)


def _give_up(actor: Actor, loser: GoldenExample, lost: dict[int, GoldenExample]) -> None:
    winner, content = next(iter(lost.values())), edits.content_of(loser)
    texts = loser.question, *(phrasing.text for phrasing in loser.phrasings)
    asked = next(t for t, key in zip(texts, question_keys.of(loser), strict=True) if key in lost)
    pairs = zip(content["phrasings"], loser.phrasings, strict=True)
    kept = [stored for stored, phrasing in pairs if phrasing.question_key not in lost]
    superseded = loser.is_auto or (loser.question_key in lost and not kept)
    with events.announcing(actor.project) as log:
        log.losses.append(Loss(loser.id, winner.id, asked, superseded))
    if loser.is_auto:
        _move_auto(actor.project, loser, winner.id)
    elif superseded:
        retired = {"state": State.RETIRED, "superseded_by_id": winner.id}
        publishing.revise(actor, loser, content | retired)
    else:
        if loser.question_key in lost:
            # The team's own words come first, because a user's can be erased.
            kept.remove(promoted := min(kept, key=lambda each: each["message_id"] is not None))
            content["question"] = promoted["text"]
        publishing.revise(actor, loser, content | {"phrasings": kept})


def give_way(project: Project, example: GoldenExample, winner: GoldenExample) -> None:
    """Notes that an example was stored retired, so that the winner stays served at any rank."""
    example.superseded_by_id = winner.id
    with events.announcing(project) as log:
        log.losses.append(Loss(example.id, winner.id, example.question, superseded=True))


def _move_auto(project: Project, example: GoldenExample, winner_id: int | None) -> None:
    """Likes do this all the time, so it leaves no revision, audit event or step of undo."""
    example.state = State.RETIRED if winner_id else State.ACTIVE
    example.superseded_by_id = winner_id
    example.version += 1
    with events.announcing(project) as log:
        log.reranked_examples.add(example.id)


def revive(project: Project, keys: Collection[int]) -> None:
    """Gives each of these keys that is free to the newest auto example that had lost it."""
    free = set(keys).difference(key for key, _ in question_keys.holders(keys))
    waiting = [each for key in free if (each := db.session.scalar(_NEWEST_WAITING, {"key": key}))]
    if waiting:
        project.library_version += 1
    for example in waiting:
        _move_auto(project, example, None)
        example.library_version = project.library_version
    resolve(project, question_keys.served_by(waiting))


def after_deleting(project: Project, ids: Collection[int]) -> None:
    """What those examples had superseded now points to whichever answers its question, if any."""
    keys = [key for (key,) in bulk.fetch(_KEYS_LOST_TO, ids=list(ids))]
    if not keys:
        return
    revive(project, [key for key in keys if key is not None])
    holder = aliased(GoldenExample)
    active = sa.select(holder.id).where(holder.state == State.ACTIVE).limit(1)
    by_question = active.where(holder.question_key == GoldenExample.question_key)
    by_phrasing = active.join(Phrasing, Phrasing.example_id == holder.id).where(
        Phrasing.question_key == GoldenExample.question_key
    )
    heir = sa.func.coalesce(by_question.scalar_subquery(), by_phrasing.scalar_subquery())
    orphans = bulk.any_of(GoldenExample.superseded_by_id, ids)
    db.session.execute(sa.update(GoldenExample).where(orphans).values(superseded_by_id=heir))
