"""How the answers that used an example were received, and flagging those that went down badly."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import sqlalchemy as sa
from sqlalchemy.orm import joinedload

from app.models.base import Condition, db
from app.models.chats import Message
from app.models.feedback import BY_A_USER, Feedback, FeedbackType, Status
from app.models.golden import GoldenExample, State, Use
from app.models.projects import AnyProject, Project
from app.retrieval import words
from app.services.golden import examples as golden_examples

_MIN_DISLIKES = 2
_ONE_VOTE_IN = 3
_LATEST_MESSAGES = 5000
_IDS_PER_QUERY = 5000
_NEGATIVE = Feedback.feedback_type == FeedbackType.NEGATIVE
_ON_THE_USE = (Feedback.message_id == Use.message_id) & BY_A_USER
_VOTES = sa.func.count(Feedback.id)
_DISLIKES = sa.func.count(Feedback.id).filter(_NEGATIVE)
_USED_BY = sa.select(GoldenExample).join(Use).where(Use.message_id == sa.bindparam("message"))


@dataclass(frozen=True)
class Usage:
    uses: int = 0
    positive_votes: int = 0
    negative_votes: int = 0


def record(project: AnyProject, named: Mapping[int, Collection[str]]) -> None:
    """Replace the uses of these messages, by id. Ids that name no example are left out."""
    if not named:
        return
    db.session.execute(sa.delete(Use).where(Use.message_id.in_(named)))
    public_ids = list({public_id for ids in named.values() for public_id in ids})
    query = sa.select(GoldenExample.public_id, GoldenExample.id).filter_by(project_id=project.id)
    known: dict[str, int] = {}
    for start in range(0, len(public_ids), _IDS_PER_QUERY):
        some = GoldenExample.public_id.in_(public_ids[start : start + _IDS_PER_QUERY])
        known.update(db.session.execute(query.where(some)).all())
    rows = [
        {"example_id": known[public_id], "message_id": message_id}
        for message_id, ids in named.items()
        for public_id in known.keys() & ids
    ]
    if rows:
        db.session.execute(sa.insert(Use), rows)


def of(examples: Iterable[GoldenExample]) -> defaultdict[int, Usage]:
    query = (
        sa.select(Use.example_id, sa.func.count(Use.message_id.distinct()), _VOTES, _DISLIKES)
        .outerjoin(Feedback, _ON_THE_USE)
        .where(Use.example_id.in_([example.id for example in examples]))
        .group_by(Use.example_id)
    )
    rows = db.session.execute(query)
    found = {key: Usage(uses, votes - down, down) for key, uses, votes, down in rows}
    return defaultdict(Usage, found)


def behind(message: Message) -> GoldenExample | None:
    """The approved example that this answer came from, or the one that has superseded it."""
    used = db.session.scalars(_USED_BY, {"message": message.id})
    said = set(words.split(message.answer or ""))

    def share_of_its_words(example: GoldenExample) -> tuple[float, int]:
        own = set(words.split(example.answer or ""))
        return len(own & said) / max(len(own), 1), example.id

    # A bot may name every match that it was given, so the likest answer counts.
    example = max(used, key=share_of_its_words, default=None)
    seen = set()
    while example and example.superseded_by_id and example.id not in seen:
        seen.add(example.id)
        example = example.superseded_by
    return example if example and example.is_served else None


def latest_dislikes(example: GoldenExample, limit: int) -> Sequence[Feedback]:
    query = (
        sa.select(Feedback)
        .join(Use, Use.message_id == Feedback.message_id)
        .where(Use.example_id == example.id, _NEGATIVE)
        .options(joinedload(Feedback.message))
        .order_by(Feedback.updated_at.desc())
    )
    return db.session.scalars(query.limit(limit)).all()


def _disliked(among: Condition) -> Sequence[sa.Row[int, int, int, int]]:
    """Only votes that someone vouches for count, cast since a person last looked."""
    checked_at = GoldenExample.checked_at
    query = (
        sa.select(GoldenExample.project_id, GoldenExample.id, _DISLIKES, _VOTES)
        .select_from(Use)
        .join(GoldenExample, GoldenExample.id == Use.example_id)
        .join(Feedback, _ON_THE_USE)
        .where(among, GoldenExample.flag.is_(None), GoldenExample.state == State.ACTIVE)
        .where(Feedback.anonymous.is_(False), Feedback.status != Status.DISMISSED)
        .where(checked_at.is_(None) | (Feedback.updated_at > checked_at))
        .group_by(GoldenExample.id)
        .having(_DISLIKES >= _MIN_DISLIKES, _DISLIKES * _ONE_VOTE_IN >= _VOTES)
    )
    return db.session.execute(query).all()


def due_for_a_flag(*, latest_only: bool) -> dict[int, list[int]]:
    """Example ids by project. Most votes are on the latest messages, which are cheap to look at."""
    newest = db.session.scalar(sa.select(sa.func.max(Use.message_id))) or 0
    oldest = newest - _LATEST_MESSAGES if latest_only else 0
    suspects = [row.id for row in _disliked(Use.message_id.between(oldest, newest))]
    due = defaultdict(list)
    for project_id, example_id, *_ in _disliked(Use.example_id.in_(suspects)) if suspects else ():
        due[project_id].append(example_id)
    return due


def flag_if_disliked(project: Project, example_ids: Collection[int]) -> None:
    reasons = {
        db.session.get_one(GoldenExample, example_id): (
            f"{dislikes:,} of {votes:,} votes on answers that used it were negative"
        )
        for _, example_id, dislikes, votes in _disliked(Use.example_id.in_(example_ids))
    }
    golden_examples.flag(project, reasons)
