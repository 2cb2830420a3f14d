"""Stores scores as they come, and casts their votes once their answers are there."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import sqlalchemy as sa

from app.database import bulk
from app.errors import GoldloopError
from app.models.audit import Action
from app.models.base import db, utc_now
from app.models.chats import EndUser, Message
from app.models.feedback import Feedback, Origin
from app.models.projects import Project
from app.models.traces import ScoreName, StoredScore
from app.services.chats.end_users import Identity, Proof, Voter
from app.services.projects.permissions import Actor
from app.services.review import transitions, vote_rows
from app.services.traces import environments, reasons, score_names, score_rows, score_targets
from app.services.traces.score_rows import ScoreRow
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

_IS_READY = sa.and_(sa.text("waiting"), score_targets.has_come())
_READY = score_rows.query(StoredScore.project_id == sa.bindparam("project"), _IS_READY)
_PLACES_OF_VOTES = (
    sa.select(Feedback.id, Feedback.public_id, EndUser.external_id, Message.external_id)
    .outerjoin(Feedback.voter)
    .outerjoin(Feedback.message)
    .where(bulk.any_of(Feedback.id, "ids"))
)


def receive(project: Project, scores: Sequence[Score]) -> None:
    """Stores the scores, and casts the votes of those whose answers are there.

    A score with a known id replaces that one, unless its sender dated it earlier.
    """
    stored = score_rows.with_ids(project, [score.id for score in scores])
    changed: dict[str, ScoreRow] = {}
    counted, void = [], []
    for score in scores:
        row = stored.get(score.id)
        if row and _is_outdated(score, row):
            continue
        if row is None:
            row = stored[score.id] = ScoreRow(score.id)
        elif score.trace_id not in (None, row.trace_id) or score.span_id not in (None, row.span_id):
            void.append(row)
        _update(row, score)
        changed[score.id] = row
        if score.by_machine:
            row.skip("A model or a program gave it")
        elif environments.is_off(project, score.environment):
            row.skip(reasons.SWITCHED_OFF)
        else:
            counted.append(score)
            if not row.has_a_value:
                row.skip(_NO_THUMB)
    names = score_names.of(project)
    widened = score_names.note(project, names, counted)
    with events.announcing(project):
        _withdraw(project, void + [row for row in changed.values() if not row.waiting])
        _apply(project, names, changed.values())
        _read_again(project, widened)


def _is_outdated(score: Score, row: ScoreRow) -> bool:
    """Of two with the same time the later arrival wins, but a copy does not undo a deletion."""
    if score.scored_at is None or score.scored_at > row.scored_at:
        return False
    return score.scored_at < row.scored_at or not row.has_a_value


def _update(row: ScoreRow, score: Score) -> None:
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
    """Withdraws a score's vote. Its row stays for a day, so that a late copy does not vote."""
    row = score_rows.with_ids(project, [score_id]).get(score_id) or ScoreRow(score_id)
    row.anonymous, row.received_at = False, utc_now()
    row.skip("It was deleted")
    _withdraw(project, [row])
    score_rows.save(project, [row])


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
    """Applies the scores of traces whose answers were just recorded, or have a new user."""
    if rows := score_rows.on(project, trace_ids, span_ids).values():
        waiting_first = sorted(rows, key=lambda row: not row.waiting)
        _apply(project, score_names.of(project), waiting_first[:PER_WRITE])


def projects_with_ready_scores() -> Sequence[int]:
    return db.session.scalars(sa.select(StoredScore.project_id).where(_IS_READY).distinct()).all()


def apply_ready(project: Project) -> bool:
    """Applies some of the scores whose answers have come. Returns True while there may be more."""
    rows = score_rows.load(project, _READY.limit(PER_WRITE))
    _apply(project, score_names.of(project), rows.values())
    return len(rows) == PER_WRITE


def _withdraw(project: Project, rows: Sequence[ScoreRow]) -> None:
    vote_ids = {row.feedback_id for row in rows if row.feedback_id}
    for row in rows:
        row.feedback_id = None
    transitions.delete_votes(project, vote_rows.with_ids(vote_ids), Action.VOTE_WITHDRAWN)


def _apply(project: Project, names: Mapping[str, ScoreName], rows: Collection[ScoreRow]) -> None:
    """Makes the votes that these scores stand for, and saves the scores."""
    # The others on the same traces and spans decide which of a voter's scores is the latest.
    live = [row for row in rows if row.has_a_value]
    trace_ids = {row.trace_id for row in live if row.trace_id}
    others = score_rows.on(project, trace_ids, {row.span_id for row in live if row.span_id})
    for row in rows:
        others.pop(row.score_id, None)
    before = {row: vars(row).copy() for row in others.values()}

    counted = []
    for row in (*live, *others.values()):
        if not row.has_a_value:
            continue
        name = names.get(row.name)
        if row.waiting and not (name and name.is_thumb):
            row.waiting, row.skipped = False, _NOT_COUNTED
        if name and row.waiting and row.value is not None:
            row.feedback_type = score_names.thumb(name, row.value, anonymous=row.anonymous)
        if row.waiting or (row.feedback_id and row.feedback_type):
            counted.append(row)

    targets = score_targets.find(project, counted)
    latest = _latest_of_each_voter(project, targets)
    undecided = [row for row in latest if row.feedback_type is None]
    for row in undecided:
        row.waiting, row.skipped = False, _NO_THUMB
    wanted = {row: _vote(row, targets[row]) for row in latest if row.feedback_type}
    with events.announcing(project):
        _withdraw(project, undecided)
        taken_over = _cast(project, wanted)

    changed = [row for row, was in before.items() if vars(row) != was]
    score_rows.save(project, [*rows, *changed])
    if taken_over:
        # The voter's vote may have come from a score on another span of this answer.
        earlier = sa.update(StoredScore).where(
            bulk.any_of(StoredScore.feedback_id, [row.feedback_id for row in taken_over]),
            ~bulk.any_of(StoredScore.score_id, [row.score_id for row in taken_over]),
        )
        db.session.connection().execute(earlier.values(feedback_id=None))


def _latest_of_each_voter(project: Project, targets: Mapping[ScoreRow, Target]) -> list[ScoreRow]:
    """Keeps one score for each voter and answer, and skips the others."""
    latest: dict[object, ScoreRow] = {}
    for row in sorted(targets, key=lambda each: (each.scored_at, each.received_at)):
        target = targets[row]
        if target is score_targets.FAILED_TURN:
            row.skip("Its turn ended in an error")
            continue
        # A browser cannot say who it is, so its thumbs on one answer are one visitor's.
        voter = _voter(row, target) or row.anonymous or row.score_id
        key = target.message_id, target.conversation_id, voter
        if key in latest:
            _replace(project, latest[key], row)
        latest[key] = row
    return list(latest.values())


def _replace(project: Project, earlier: ScoreRow, later: ScoreRow) -> None:
    if later.feedback_id is None:
        later.feedback_id, earlier.feedback_id = earlier.feedback_id, None
    elif earlier.feedback_id:
        _withdraw(project, [earlier])
    if later.comment is None and later.feedback_type is earlier.feedback_type:
        later.comment = earlier.comment
    later.waiting = True
    earlier.skip("The same voter has given a later score")


def _voter(row: ScoreRow, target: Target) -> Identity | None:
    if row.anonymous:
        return None
    name = row.user_id or (None if target.owner else row.identifier)
    if name is None or (target.owner and target.owner.user_id == name):
        return target.owner
    return Identity.of(name, None)


def _vote(row: ScoreRow, target: Target) -> VoteInput:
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


def _cast(project: Project, wanted: dict[ScoreRow, VoteInput]) -> list[ScoreRow]:
    """Casts the votes that are new or changed. Returns the scores that took over a stored vote."""
    vote_ids = [row.feedback_id for row in wanted if row.feedback_id]
    stored = bulk.fetch(_PLACES_OF_VOTES, ids=vote_ids) if vote_ids else []
    votes = {vote_id: (public_id, place) for vote_id, public_id, *place in stored}
    inputs, misplaced = {}, []
    for row, given in wanted.items():
        public_id, place = votes.get(row.feedback_id, (None, None))
        user_id = given.identity.user_id if given.identity else None
        if place and place != [user_id, given.message_id]:
            # The score turns out to have another voter or answer than its vote.
            misplaced.append(row)
            inputs[row] = given
        elif row.waiting:
            inputs[row] = replace(given, public_id=public_id)
    _withdraw(project, misplaced)

    taken_over = []
    for row, outcome in zip(inputs, casting.cast_many(project, list(inputs.values())), strict=True):
        row.waiting = False
        if isinstance(outcome, NotYours):
            row.skipped = "Its user is not the one whose chat this is"
        elif isinstance(outcome, GoldloopError):
            row.skipped = str(outcome)
        else:
            if outcome.effect is not casting.Effect.CREATED and row.feedback_id is None:
                taken_over.append(row)
            row.feedback_id = outcome.row.id
    return taken_over
