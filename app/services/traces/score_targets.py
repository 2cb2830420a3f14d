"""Finds the answer or the chat that a score is about."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.database import bulk
from app.models.base import Condition, unindexed, utc_now
from app.models.chats import Conversation, Message
from app.models.feedback import Feedback
from app.models.projects import Project
from app.models.traces import SpanAnswer, StoredScore, Trace
from app.services.chats import queries as chat_queries
from app.services.chats.end_users import IDENTITY_COLUMNS, Identity
from app.services.review import transitions
from app.services.traces import reasons, sessions
from app.services.traces.score_rows import ScoreRow

# An SDK sends a score at once, and its spans in batches, within this time.
_SPANS_LAG = timedelta(minutes=1)
_LONGEST_TURN = timedelta(minutes=2)
_IS_UNREAD = Trace.due_at.is_not(None)
_HAS_SPANS = sa.exists().where(SpanAnswer.message_id == Message.id).correlate(Message)
_ANSWERS = (
    sa.select(Message.external_id, Message.created_at, _HAS_SPANS, *IDENTITY_COLUMNS)
    .select_from(Message)
    .outerjoin(Message.conversation)
    .outerjoin(Conversation.owner)
    .order_by(Message.created_at, Message.id)
)
_PROJECT: sa.BindParameter[int] = sa.bindparam("project")


def _by(column: Any, answers: sa.Select[*tuple[Any, ...]]) -> sa.Executable:
    """Narrows a query to the answers whose `column` is among the parameter `keys`."""
    return answers.add_columns(column).where(bulk.any_of(column, "keys"))


_BY_VOTE = _by(Feedback.id, _ANSWERS.join(Feedback, Feedback.message_id == Message.id))
_BY_SPAN = _by(
    SpanAnswer.span_id,
    _ANSWERS.join(SpanAnswer, SpanAnswer.message_id == Message.id).where(
        SpanAnswer.project_id == _PROJECT
    ),
)
_BY_TRACE = _by(Message.trace_id, _ANSWERS.where(unindexed(Message.project_id) == _PROJECT))
_BY_NAME = _by(Message.external_id, _ANSWERS.where(Message.project_id == _PROJECT))
_TRACES = sa.select(Trace.trace_id, _IS_UNREAD, Trace.skipped).where(
    Trace.project_id == _PROJECT, bulk.any_of(Trace.trace_id, "keys")
)
_UNDECIDED_VOTES = sa.select(Feedback.id, Feedback.created_at).where(
    bulk.any_of(Feedback.id, "keys"), Feedback.status.in_(transitions.UNDECIDED)
)


class Target(NamedTuple):
    message_id: str | None
    conversation_id: str | None
    owner: Identity | None
    # The score may as well be about a later turn.
    is_a_guess: bool = False


# The turn that a score is about ended in an error.
FAILED_TURN = Target(None, None, None)


class _Answer(NamedTuple):
    target: Target
    created_at: datetime
    # It came from a trace, and not through `POST /messages`.
    has_spans: bool


def find(project: Project, rows: Sequence[ScoreRow]) -> dict[ScoreRow, Target]:
    """Gives each score's target. It leaves out the scores whose answers have not come."""
    trace_ids = {row.trace_id for row in rows}
    by_vote = _answers(project, _BY_VOTE, {row.feedback_id for row in rows})
    by_span = _answers(project, _BY_SPAN, {row.span_id for row in rows})
    by_trace = _answers(project, _BY_TRACE, trace_ids)
    by_name = _answers(project, _BY_NAME, trace_ids - by_trace.keys())
    traces = _fetch(project, _TRACES, trace_ids)
    unread = {trace_id for trace_id, is_unread, _ in traces if is_unread}
    failed = {trace_id for trace_id, _, skipped in traces if skipped == reasons.FAILED}
    provisional = _provisional_votes(project, rows)

    found = _chats(project, [row for row in rows if not (row.trace_id or row.span_id)])
    for row in rows:
        answers = by_trace.get(row.trace_id) or by_name.get(row.trace_id, [])
        if row.span_id:
            # A span that has not come yet may be a new turn.
            answers = [each for each in answers if not each.has_spans]
        latest = _latest_before(row, answers) if answers else None
        if voted_on := by_vote.get(row.feedback_id):
            found[row] = _stays_or_moves(row, voted_on[0], latest, row.feedback_id in provisional)
        elif of_its_span := by_span.get(row.span_id):
            found[row] = of_its_span[0].target
        elif latest and row.trace_id not in unread:
            has_failed = row.trace_id in failed and latest is answers[-1] and latest.has_spans
            found[row] = FAILED_TURN if has_failed else latest.target
    return found


def _provisional_votes(project: Project, rows: Sequence[ScoreRow]) -> set[int]:
    """Returns the votes that these scores have just made, and that nobody has touched since."""
    recent = [row for row in rows if row.feedback_id and row.received_at > utc_now() - _SPANS_LAG]
    received = {row.feedback_id: row.received_at for row in recent}
    votes = _fetch(project, _UNDECIDED_VOTES, received)
    return {key for key, created_at in votes if created_at >= received[key]}


def _stays_or_moves(
    row: ScoreRow, voted_on: _Answer, latest: _Answer | None, is_provisional: bool
) -> Target:
    """A vote stays on its answer, unless its score has only overtaken the spans of its turn."""
    if latest is None or latest.created_at <= voted_on.created_at:
        return voted_on.target
    is_dated = row.scored_at != row.received_at and not row.anonymous
    if (
        is_provisional
        and is_dated
        and timedelta(0) < row.scored_at - latest.created_at < _LONGEST_TURN
    ):
        return latest.target
    return voted_on.target._replace(is_a_guess=True)


def has_come() -> Condition:
    """Whether `find` would find a score's target, as a condition on the stored scores."""
    ours = unindexed(Message.project_id) == StoredScore.project_id
    traced = ours, Message.trace_id == StoredScore.trace_id
    named = (
        Message.project_id == StoredScore.project_id,
        Message.external_id == StoredScore.trace_id,
    )
    fits = StoredScore.span_id.is_(None) | ~_HAS_SPANS
    its_trace = Trace.project_id == StoredScore.project_id, Trace.trace_id == StoredScore.trace_id
    its_span = SpanAnswer.span_id == StoredScore.span_id
    has_answer = sa.or_(
        sa.exists().where(*traced, fits),
        ~sa.exists().where(*traced) & sa.exists().where(*named, fits),
    )
    return sa.or_(
        StoredScore.feedback_id.is_not(None),
        StoredScore.trace_id.is_(None) & StoredScore.span_id.is_(None),
        sa.exists().where(SpanAnswer.project_id == StoredScore.project_id, its_span),
        has_answer & ~sa.exists().where(*its_trace, _IS_UNREAD),
    )


def _fetch(project: Project, query: sa.Executable, keys: Iterable[Any]) -> Sequence[Any]:
    """Runs the query, unless there is no key to look for."""
    wanted = [key for key in keys if key is not None]
    return bulk.fetch(query, project=project.id, keys=wanted) if wanted else []


def _answers(
    project: Project, query: sa.Executable, keys: Iterable[Any]
) -> dict[Any, list[_Answer]]:
    found = defaultdict(list)
    for name, created_at, has_spans, *owner, key in _fetch(project, query, keys):
        target = Target(name, None, Identity(*owner) if owner[0] else None)
        found[key].append(_Answer(target, created_at, has_spans))
    return dict(found)


def _latest_before(row: ScoreRow, answers: Sequence[_Answer]) -> _Answer:
    """A score that names only its trace is about what the user had just read."""
    # A browser's clock may be far off.
    moment = row.received_at if row.anonymous else row.scored_at
    return next((each for each in reversed(answers) if each.created_at <= moment), answers[0])


def _chats(project: Project, rows: Sequence[ScoreRow]) -> dict[ScoreRow, Target]:
    own = {row: sessions.own_chat(row.session_id or "", row.user_id) for row in rows if row.user_id}
    chats = chat_queries.chats(project, [*own.values(), *(row.session_id for row in rows)])
    found = {}
    for row in rows:
        chat = chats.get(own.get(row, "")) or chats.get(row.session_id or "")
        found[row] = (
            Target(None, chat.name, chat.owner) if chat else Target(None, row.session_id, None)
        )
    return found
