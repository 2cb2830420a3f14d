"""Stores scores as they come, and casts their votes once their answers are there."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import joinedload

from app.errors import GoldloopError
from app.models import bulk
from app.models.audit import Action
from app.models.base import Condition, db, unindexed, utc_now
from app.models.chats import Conversation, Message
from app.models.feedback import Feedback, Origin
from app.models.projects import Project
from app.models.traces import SpanAnswer, StoredScore
from app.services.chats import queries as chat_queries
from app.services.chats.end_users import IDENTITY_COLUMNS, Identity, Proof, Voter
from app.services.projects.permissions import Actor
from app.services.review import transitions, vote_rows
from app.services.traces import score_names
from app.services.traces.shapes import Score
from app.services.votes import casting
from app.services.votes.inputs import VoteInput
from app.services.votes.ownership import NotYours
from app.services.webhooks import events

PER_WRITE = 200
_NOT_COUNTED = "Its name does not count as a thumb"
_COPIED = (
    *("trace_id", "span_id", "session_id", "user_id", "identifier"),
    *("anonymous", "feedback_type", "comment"),
)
_ANSWERS = (
    sa.select(Message.external_id, *IDENTITY_COLUMNS)
    .select_from(Message)
    .outerjoin(Message.conversation)
    .outerjoin(Conversation.owner)
    .order_by(Message.created_at, Message.id)
)


class _Target(NamedTuple):
    message_id: str | None
    conversation_id: str | None
    owner: Identity | None


def receive(project: Project, scores: Sequence[Score]) -> None:
    """A score with a known id replaces that one, unless its sender dated it earlier."""
    stored = {row.score_id: row for row in _rows(project, [score.id for score in scores])}
    changed: dict[StoredScore, None] = {}
    for score in scores:
        row = stored.get(score.id)
        if row and score.scored_at and score.scored_at <= row.scored_at:
            continue
        if row is None:
            row = stored[score.id] = StoredScore(project_id=project.id, score_id=score.id)
            db.session.add(row)
        for name in _COPIED:
            setattr(row, name, getattr(score, name))
        row.name, row.received_at = score_names.normal(score.name), utc_now()
        row.scored_at, row.waiting, row.skipped = score.scored_at or row.received_at, True, None
        if score.by_machine:
            _skip(row, "A model or a program gave it")
        elif score.feedback_type is None:
            _skip(row, "Its value is neither a thumbs-up nor a thumbs-down")
        changed[row] = None
    score_names.note(project, (score_names.normal(s.name) for s in scores if not s.by_machine))
    with events.announcing(project):
        _withdraw(project, [row for row in changed if row.feedback_type is None])
        _apply(project, list(changed))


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
            project_id=actor.project.id, name=name, skipped=_NOT_COUNTED, feedback_id=None
        )
        db.session.execute(left.values(waiting=True, skipped=None))


def apply_to(project: Project, trace_ids: Collection[str], span_ids: Collection[str]) -> None:
    """For traces whose answers were just recorded, or may have changed their user."""
    if trace_ids:
        named = bulk.any_of(StoredScore.trace_id, trace_ids)
        _apply(project, _where(project, named | bulk.any_of(StoredScore.span_id, span_ids)))


def _is_ready() -> Condition:
    """An answer may also come through `POST /messages`, with the trace's id."""
    ours = Message.project_id == StoredScore.project_id
    by_trace = unindexed(Message.project_id) == StoredScore.project_id
    return sa.and_(
        sa.text("waiting"),
        sa.or_(
            sa.exists().where(by_trace, Message.trace_id == StoredScore.trace_id),
            sa.exists().where(ours, Message.external_id == StoredScore.trace_id),
            sa.exists().where(
                SpanAnswer.project_id == StoredScore.project_id,
                SpanAnswer.span_id == StoredScore.span_id,
            ),
            StoredScore.trace_id.is_(None) & StoredScore.span_id.is_(None),
        ),
    )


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
    row.feedback_type, row.comment, row.waiting, row.skipped = None, None, False, reason


def _withdraw(project: Project, rows: Sequence[StoredScore]) -> None:
    vote_ids = {row.feedback_id for row in rows if row.feedback_id}
    for row in rows:
        row.feedback_id = None
    transitions.delete_votes(project, vote_rows.with_ids(vote_ids), Action.VOTE_WITHDRAWN)


def _apply(project: Project, rows: Sequence[StoredScore]) -> None:
    if not (live := [row for row in rows if row.feedback_type]):
        return
    # The others on the same traces and spans decide which of a voter's scores is the latest.
    related = sa.or_(
        bulk.any_of(StoredScore.trace_id, {row.trace_id for row in live if row.trace_id}),
        bulk.any_of(StoredScore.span_id, {row.span_id for row in live if row.span_id}),
    )
    thumbs = {name for name, is_thumb in score_names.of(project).items() if is_thumb}
    for row in live:
        if row.waiting and row.name not in thumbs:
            row.waiting, row.skipped = False, _NOT_COUNTED
    known = {*live, *_where(project, related)}
    counted = [row for row in known if row.feedback_type and (row.waiting or row.feedback_id)]
    targets = _targets(project, counted)
    latest: dict[object, tuple[StoredScore, VoteInput]] = {}
    for row in sorted(targets, key=lambda each: (each.scored_at, each.score_id)):
        vote = _vote(row, targets[row])
        # A browser cannot say who it is, so its thumbs on one answer are one visitor's.
        voter = vote.identity or row.anonymous or row.score_id
        key = vote.message_id, vote.conversation_id, voter
        if key in latest:
            _replace(project, latest[key][0], row)
        latest[key] = row, vote
    with events.announcing(project):
        _cast(project, dict(latest.values()))


def _replace(project: Project, earlier: StoredScore, later: StoredScore) -> None:
    if later.feedback_id is None:
        later.feedback_id, earlier.feedback_id = earlier.feedback_id, None
    elif earlier.feedback_id:
        _withdraw(project, [earlier])
    later.waiting = True
    _skip(earlier, "The same voter has given a later score")


def _targets(project: Project, rows: Sequence[StoredScore]) -> dict[StoredScore, _Target]:
    def answers(query: Any, column: Any, names: set[str | None]) -> dict[Any, _Target]:
        wanted = query.add_columns(column).where(bulk.any_of(column, names - {None}))
        return {
            key: _Target(name, None, Identity(*owner) if owner[0] else None)
            for name, *owner, key in (bulk.fetch(wanted) if names - {None} else ())
        }

    spans = _ANSWERS.join(SpanAnswer, SpanAnswer.message_id == Message.id)
    spans = spans.where(SpanAnswer.project_id == project.id)
    by_span = answers(spans, SpanAnswer.span_id, {row.span_id for row in rows})
    trace_ids = {row.trace_id for row in rows}
    traced = _ANSWERS.where(unindexed(Message.project_id) == project.id)
    by_trace = answers(traced, Message.trace_id, trace_ids)
    named = _ANSWERS.where(Message.project_id == project.id)
    by_trace |= answers(named, Message.external_id, trace_ids - by_trace.keys())
    on_chats = [row for row in rows if not (row.trace_id or row.span_id)]
    chats = chat_queries.chats(project, (row.session_id for row in on_chats))
    found = {row: by_span.get(row.span_id) or by_trace.get(row.trace_id) for row in rows}
    for row in on_chats:
        chat = chats.get(row.session_id or "")
        found[row] = _Target(None, row.session_id, chat.owner if chat else None)
    return {row: target for row, target in found.items() if target}


def _vote(row: StoredScore, target: _Target) -> VoteInput:
    assert row.feedback_type
    identity = None
    if not row.anonymous:
        name = row.user_id or (None if target.owner else row.identifier)
        is_owner = name is None or (target.owner and target.owner.user_id == name)
        identity = target.owner if is_owner or name is None else Identity.of(name, None)
    return VoteInput(
        voter=Voter(identity, Proof.BACKEND) if identity else None,
        anonymous=row.anonymous,
        feedback_type=row.feedback_type,
        origin=Origin.TRACES,
        reason=row.comment,
        message_id=target.message_id,
        conversation_id=target.conversation_id,
        may_come_early=True,
    )


def _cast(project: Project, wanted: dict[StoredScore, VoteInput]) -> None:
    linked = bulk.any_of(Feedback.id, {row.feedback_id for row in wanted if row.feedback_id})
    query = sa.select(Feedback).options(joinedload(Feedback.voter), joinedload(Feedback.message))
    stored: dict[int | None, Feedback] = {v.id: v for v in db.session.scalars(query.where(linked))}
    inputs, misplaced = {}, []
    for row, given in wanted.items():
        vote = stored.get(row.feedback_id)
        # A chat that is one trace gains answers, and a vote stays on the one that it was cast on.
        if vote and not _has_the_same_voter(vote, given):
            misplaced.append(row)
            inputs[row] = given
        elif row.waiting:
            name = vote.message.external_id if vote and vote.message else given.message_id
            inputs[row] = replace(
                given, message_id=name, public_id=vote.public_id if vote else None
            )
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


def _has_the_same_voter(vote: Feedback, given: VoteInput) -> bool:
    name = given.identity.user_id if given.identity else None
    return name == (vote.voter.external_id if vote.voter else None)
