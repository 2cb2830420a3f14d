"""Stores scores as they come, and casts their votes once their answers are there."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import sqlalchemy as sa
from sqlalchemy.orm import joinedload

from app.database import bulk
from app.errors import GoldloopError
from app.models.audit import Action
from app.models.base import Condition, db, unindexed, utc_now
from app.models.feedback import Feedback, Origin
from app.models.projects import Project
from app.models.traces import StoredScore
from app.services.chats.end_users import Identity, Proof, Voter
from app.services.projects.permissions import Actor
from app.services.review import transitions, vote_rows
from app.services.traces import environments, reasons, score_names, score_targets
from app.services.traces.score_targets import Target
from app.services.traces.shapes import Score
from app.services.votes import casting
from app.services.votes.inputs import VoteInput
from app.services.votes.ownership import NotYours
from app.services.webhooks import events

PER_WRITE = 200
_NOT_COUNTED = "Its name does not count as a thumb"
_NO_THUMB = "Its value is neither a thumbs-up nor a thumbs-down"
_COPIED = "trace_id", "span_id", "session_id", "user_id", "identifier", "anonymous"


def receive(project: Project, scores: Sequence[Score]) -> None:
    """A score with a known id replaces that one, unless its sender dated it earlier."""
    stored = {row.score_id: row for row in _rows(project, [score.id for score in scores])}
    changed: dict[StoredScore, None] = {}
    counted, void = [], []
    for score in scores:
        row = stored.get(score.id)
        if row and _is_outdated(score, row):
            continue
        if row is None:
            row = stored[score.id] = StoredScore(project_id=project.id, score_id=score.id)
            db.session.add(row)
        elif score.trace_id not in (None, row.trace_id) or score.span_id not in (None, row.span_id):
            void.append(row)
        _update(row, score)
        changed[row] = None
        if score.by_machine:
            _skip(row, "A model or a program gave it")
        elif environments.is_off(project, score.environment):
            _skip(row, reasons.SWITCHED_OFF)
        else:
            counted.append(score)
            if score.feedback_type is None and score.value is None:
                _skip(row, _NO_THUMB)
    widened = score_names.note(project, counted)
    with events.announcing(project):
        _withdraw(project, void + [row for row in changed if not row.waiting])
        _apply(project, list(changed))
        _read_again(project, widened)


def _is_outdated(score: Score, row: StoredScore) -> bool:
    """Of two with the same time the later arrival wins, but a copy does not undo a deletion."""
    if score.scored_at is None or score.scored_at > row.scored_at:
        return False
    return score.scored_at < row.scored_at or not _has_a_value(row)


def _has_a_value(row: StoredScore) -> bool:
    return row.feedback_type is not None or row.value is not None


def _update(row: StoredScore, score: Score) -> None:
    is_number = score.value is not None
    is_same = row.value == score.value and (is_number or row.feedback_type is score.feedback_type)
    if score.comment is not None or not is_same:
        row.comment = score.comment
    for name in _COPIED:
        setattr(row, name, getattr(score, name))
    row.feedback_type, row.value = score.feedback_type, score.value
    row.name, row.received_at = score_names.normal(score.name), utc_now()
    row.scored_at, row.waiting, row.skipped = score.scored_at or row.received_at, True, None


def delete(project: Project, score_id: str) -> None:
    """The row stays for a day, so that a late copy of the score does not vote again."""
    rows = _rows(project, [score_id])
    row = rows[0] if rows else StoredScore(project_id=project.id, score_id=score_id)
    row.name, row.anonymous, row.received_at = row.name or "", False, utc_now()
    _skip(row, "It was deleted")
    db.session.add(row)
    _withdraw(project, [row])


def switch_name(actor: Actor, name: str, is_thumb: bool) -> None:
    """Scores of the last day that were left for their name now count. Votes that exist stay."""
    score_names.switch(actor, name := score_names.normal(name), is_thumb)
    if is_thumb:
        left = sa.update(StoredScore).filter_by(
            project_id=actor.project.id, name=name, skipped=_NOT_COUNTED
        )
        db.session.execute(left.values(waiting=True, skipped=None))


def set_scale(actor: Actor, name: str, scale: int) -> None:
    score_names.set_scale(actor, name := score_names.normal(name), scale)
    _read_again(actor.project, [name])


def _read_again(project: Project, names: Collection[str]) -> None:
    """Puts these names' earlier numbers on their new scale: some now, the rest by the worker."""
    if not names:
        return
    known = score_names.of(project)
    theirs = StoredScore.project_id == project.id, StoredScore.name.in_(names)
    columns = StoredScore.name, StoredScore.value, StoredScore.anonymous, StoredScore.feedback_type
    numbers = sa.select(*columns).where(*theirs, StoredScore.value.is_not(None)).distinct()
    # Only those whose meaning changes, since a voter may have changed the others' votes elsewhere.
    changed = defaultdict(list)
    for name, value, anonymous, was in bulk.fetch(numbers):
        if score_names.thumb(known[name], value, anonymous=anonymous) is not was:
            changed[name, anonymous].append(value)
    for (name, anonymous), values in changed.items():
        alike = sa.update(StoredScore).filter_by(
            project_id=project.id, name=name, anonymous=anonymous
        )
        db.session.execute(
            alike.where(bulk.any_of(StoredScore.value, values)).values(waiting=True, skipped=None)
        )
    apply_ready(project)


def apply_to(project: Project, trace_ids: Collection[str], span_ids: Collection[str]) -> None:
    """For traces whose answers were just recorded, or may have changed their user."""
    named = bulk.any_of(StoredScore.trace_id, trace_ids)
    rows = _where(project, named | bulk.any_of(StoredScore.span_id, span_ids))
    _apply(project, sorted(rows, key=lambda row: not row.waiting)[:PER_WRITE])


def _is_ready() -> Condition:
    return sa.and_(sa.text("waiting"), score_targets.has_come())


def projects_with_ready_scores() -> Sequence[int]:
    return db.session.scalars(sa.select(StoredScore.project_id).where(_is_ready()).distinct()).all()


def apply_ready(project: Project) -> bool:
    """Returns True while there may be more."""
    ready = sa.select(StoredScore).filter_by(project_id=project.id).where(_is_ready())
    rows = db.session.scalars(ready.limit(PER_WRITE)).all()
    _apply(project, rows)
    return len(rows) == PER_WRITE


def _rows(project: Project, score_ids: Collection[str]) -> Sequence[StoredScore]:
    named = bulk.any_of(StoredScore.score_id, score_ids)
    return db.session.scalars(
        sa.select(StoredScore).filter_by(project_id=project.id).where(named)
    ).all()


def _where(project: Project, which: Condition) -> Sequence[StoredScore]:
    ours = unindexed(StoredScore.project_id) == project.id
    return db.session.scalars(sa.select(StoredScore).where(ours, which)).all()


def _skip(row: StoredScore, reason: str) -> None:
    row.feedback_type, row.value, row.comment = None, None, None
    row.waiting, row.skipped = False, reason


def _withdraw(project: Project, rows: Sequence[StoredScore]) -> None:
    vote_ids = {row.feedback_id for row in rows if row.feedback_id}
    for row in rows:
        row.feedback_id = None
    transitions.delete_votes(project, vote_rows.with_ids(vote_ids), Action.VOTE_WITHDRAWN)


def _apply(project: Project, rows: Sequence[StoredScore]) -> None:
    if not (live := list(filter(_has_a_value, rows))):
        return
    # The others on the same traces and spans decide which of a voter's scores is the latest.
    related = sa.or_(
        bulk.any_of(StoredScore.trace_id, {row.trace_id for row in live if row.trace_id}),
        bulk.any_of(StoredScore.span_id, {row.span_id for row in live if row.span_id}),
    )
    names, counted = score_names.of(project), []
    for row in filter(_has_a_value, {*live, *_where(project, related)}):
        name = names.get(row.name)
        if row.waiting and not (name and name.is_thumb):
            row.waiting, row.skipped = False, _NOT_COUNTED
        if name and row.waiting and row.value is not None:
            row.feedback_type = score_names.thumb(name, row.value, anonymous=row.anonymous)
        if row.waiting or (row.feedback_id and row.feedback_type):
            counted.append(row)

    targets = score_targets.find(project, counted)
    for row in [row for row, target in targets.items() if target is score_targets.FAILED_TURN]:
        _skip(row, "Its turn ended in an error")
        del targets[row]
    latest: dict[object, StoredScore] = {}
    for row in sorted(targets, key=lambda each: (each.scored_at, each.received_at)):
        # A browser cannot say who it is, so its thumbs on one answer are one visitor's.
        voter = _voter(row, targets[row]) or row.anonymous or row.score_id
        key = targets[row].message_id, targets[row].conversation_id, voter
        if key in latest:
            _replace(project, latest[key], row)
        latest[key] = row
    undecided = [row for row in latest.values() if row.feedback_type is None]
    for row in undecided:
        row.waiting, row.skipped = False, _NO_THUMB
    with events.announcing(project):
        _withdraw(project, undecided)
        _cast(
            project, {row: _vote(row, targets[row]) for row in latest.values() if row.feedback_type}
        )


def _replace(project: Project, earlier: StoredScore, later: StoredScore) -> None:
    if later.feedback_id is None:
        later.feedback_id, earlier.feedback_id = earlier.feedback_id, None
    elif earlier.feedback_id:
        _withdraw(project, [earlier])
    if later.comment is None and later.feedback_type is earlier.feedback_type:
        later.comment = earlier.comment
    later.waiting = True
    _skip(earlier, "The same voter has given a later score")


def _voter(row: StoredScore, target: Target) -> Identity | None:
    if row.anonymous:
        return None
    name = row.user_id or (None if target.owner else row.identifier)
    if name is None or (target.owner and target.owner.user_id == name):
        return target.owner
    return Identity.of(name, None)


def _vote(row: StoredScore, target: Target) -> VoteInput:
    assert row.feedback_type
    identity = _voter(row, target)
    return VoteInput(
        voter=Voter(identity, Proof.BACKEND) if identity else None,
        anonymous=row.anonymous,
        feedback_type=row.feedback_type,
        origin=Origin.TRACES,
        reason=row.comment,
        keeps_reason=row.comment is None,
        message_id=target.message_id,
        conversation_id=target.conversation_id,
        may_come_early=True,
        may_auto_approve=not target.is_a_guess,
    )


def _cast(project: Project, wanted: dict[StoredScore, VoteInput]) -> None:
    linked = bulk.any_of(Feedback.id, {row.feedback_id for row in wanted if row.feedback_id})
    query = sa.select(Feedback).options(joinedload(Feedback.voter), joinedload(Feedback.message))
    stored: dict[int | None, Feedback] = {v.id: v for v in db.session.scalars(query.where(linked))}
    inputs, misplaced = {}, []
    for row, given in wanted.items():
        vote = stored.get(row.feedback_id)
        if vote and not _is_in_its_place(vote, given):
            misplaced.append(row)
            inputs[row] = given
        elif row.waiting:
            inputs[row] = replace(given, public_id=vote.public_id if vote else None)
    _withdraw(project, misplaced)
    for row, outcome in zip(inputs, casting.cast_many(project, list(inputs.values())), strict=True):
        row.waiting = False
        if isinstance(outcome, NotYours):
            row.skipped = "Its user is not the one whose chat this is"
        elif isinstance(outcome, GoldloopError):
            row.skipped = str(outcome)
        else:
            # The voter's vote may have come from a score on another span of this answer.
            others = sa.update(StoredScore).filter_by(feedback_id=outcome.row.id)
            if outcome.effect is not casting.Effect.CREATED and row.feedback_id is None:
                db.session.execute(others.values(feedback_id=None))
            row.feedback_id = outcome.row.id


def _is_in_its_place(vote: Feedback, given: VoteInput) -> bool:
    """Whether the vote has the voter and the answer that its score now turns out to have."""
    voter = vote.voter.external_id if vote.voter else None
    message_id = vote.message.external_id if vote.message else None
    return (voter, message_id) == (given.identity and given.identity.user_id, given.message_id)
