"""Lists each answer once, in the place of its first vote that matches the filter.

The list is read from the votes' own indexes, so a page is found by the number of votes before it.
A vote on a whole chat stands by itself.
"""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import aliased

from app.database import bulk
from app.models.base import Condition, db, unindexed
from app.models.chats import Message
from app.models.feedback import Feedback, FeedbackType, Status, key_of
from app.models.projects import Project
from app.services.review import transitions
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.queries import Order, Summary

_GROWTH, _LARGEST_BATCH = 4, 1000
_ANSWERS_OF = sa.select(
    Feedback.id, Feedback.created_at, Feedback.message_id, vote_queries.HAS_OTHER_VOTES
).where(bulk.any_of(Feedback.id, "ids"))
_OPPOSITE = {Order.NEWEST: Order.OLDEST, Order.OLDEST: Order.NEWEST}
_NEWEST_FIRST = Feedback.created_at.desc(), Feedback.id.desc()
_MOST_TELLING_FIRST = (
    Feedback.status != Status.PENDING,
    Feedback.feedback_type != FeedbackType.NEGATIVE,
    Feedback.reason.is_(None),
    *_NEWEST_FIRST,
)


class Entry(NamedTuple):
    first_vote_id: int
    created_at: datetime
    message_id: int | None
    has_other_votes: bool
    # The number of votes before it, where that is known without counting. See `start_of`.
    start: int | None = None

    @property
    def key(self) -> int:
        return key_of(self.first_vote_id, self.message_id)

    @property
    def place(self) -> tuple[datetime, int]:
        return self.created_at, self.first_vote_id

    def is_before(self, other: "Entry", order: Order) -> bool:
        return self.place > other.place if order is Order.NEWEST else self.place < other.place


def entries(
    project: Project, wanted: FeedbackFilter, order: Order, start: int, limit: int
) -> list[Entry]:
    """Lists the answers whose first vote has at least `start` votes before it."""
    if order is Order.MOST_VOTED:
        return _most_voted(project, wanted, start, limit)
    votes = _as_entries(vote_queries.ids_of(project, wanted, limit, start, order), start)
    found: list[Entry] = []
    for met, _ in _walk(project, wanted, order, votes, limit, direction=order):
        found = [entry for entry in met if not entry.is_before(votes[0], order)]
        if len(found) >= limit:
            break
    return found[:limit]


def start_of(project: Project, wanted: FeedbackFilter, order: Order, entry: Entry) -> int:
    """Says where the page starts that has this entry first."""
    if entry.start is not None:
        return entry.start
    return vote_queries.count(project, wanted, _comes_after(entry, _OPPOSITE[order]))


def start_before(
    project: Project, wanted: FeedbackFilter, order: Order, end: int, limit: int
) -> int:
    """Says where the page starts whose entries are the last ones before `end`."""
    start = max(0, end - limit)
    if order is Order.MOST_VOTED:
        return start
    votes = _as_entries(vote_queries.ids_of(project, wanted, end - start, start, order), start)
    met: list[Entry] = []
    backwards = _walk(project, wanted, order, votes[::-1], len(votes), direction=_OPPOSITE[order])
    for met, reached in backwards:
        if len(met) >= limit and not met[-limit].is_before(reached, order):
            break
    return start_of(project, wanted, order, met[-limit]) if len(met) >= limit else 0


def _walk(
    project: Project,
    wanted: FeedbackFilter,
    order: Order,
    votes: list[Entry],
    size: int,
    direction: Order,
) -> Iterator[tuple[list[Entry], Entry]]:
    """Reads these votes, and if there are as many as `size`, batches of those beyond them.

    After each batch it yields the entries of all answers met so far, in `order`, and the last vote
    that it has read. The database skips further votes on those answers, which may be thousands.
    """
    ranking = _NEWEST_FIRST if order is Order.NEWEST else (Feedback.created_at, Feedback.id)
    met: list[Entry] = []
    shared: set[int | None] = set()
    while votes:
        answers = {vote.message_id for vote in votes if vote.has_other_votes}
        firsts = set(_best_votes(project, wanted, answers, ranking).values())
        met += [vote for vote in votes if not vote.has_other_votes or vote.first_vote_id in firsts]
        met += _as_entries(list(firsts - {vote.first_vote_id for vote in votes}))
        met.sort(key=lambda entry: entry.place, reverse=order is Order.NEWEST)
        yield met, votes[-1]
        if len(votes) < size:
            return

        shared |= answers
        skipped = sa.select(Message.id).where(bulk.any_of(Message.id, shared))
        is_new = Feedback.message_id.is_(None) | Feedback.message_id.not_in(skipped)
        size = min(size * _GROWTH, _LARGEST_BATCH)
        further = _comes_after(votes[-1], direction), is_new
        votes = _as_entries(vote_queries.ids_of(project, wanted, size, 0, direction, *further))


def _comes_after(entry: Entry, order: Order) -> Condition:
    place = sa.tuple_(Feedback.created_at, Feedback.id)
    return place < entry.place if order is Order.NEWEST else place > entry.place


def _as_entries(ids: Sequence[int], start: int | None = None) -> list[Entry]:
    """Returns each vote as the entry that it would be if it were the first on its answer."""
    rows = {row.id: row for row in bulk.fetch(_ANSWERS_OF, ids=list(ids))} if ids else {}
    found = []
    for number, vote_id in enumerate(ids):
        # It may have been withdrawn between the two queries.
        if vote_id in rows:
            found.append(
                Entry(*rows[vote_id])._replace(start=None if start is None else start + number)
            )
    return found


def _best_votes(
    project: Project,
    wanted: FeedbackFilter,
    answers: Collection[int | None],
    ranking: Sequence[Any],
) -> dict[int | None, int]:
    """For each answer, the first of its matching votes in this ranking."""
    if not answers:
        return {}
    its_votes = Feedback.message_id == Message.id, *wanted.row_conditions(project.id)
    best = sa.select(Feedback.id).where(*its_votes).order_by(*ranking).limit(1).scalar_subquery()
    found = bulk.fetch(sa.select(Message.id, best).where(bulk.any_of(Message.id, answers)))
    return {answer: vote_id for answer, vote_id in found if vote_id}


def _most_voted(project: Project, wanted: FeedbackFilter, start: int, limit: int) -> list[Entry]:
    """Lists answers with several votes first, then the newest others. `start` counts answers."""
    vote, votes = aliased(Feedback), sa.func.count()
    several = sa.select(vote.message_id).group_by(vote.message_id).having(votes > 1)
    if wanted.is_narrow:
        matching = sa.select(Feedback.message_id).where(*wanted.conditions(project.id))
        several = several.where(vote.message_id.in_(matching))
    else:
        a_match = Feedback.message_id == vote.message_id, *wanted.row_conditions(project.id)
        first_match = sa.select(Feedback.id).where(*a_match).limit(1).scalar_subquery()
        several = several.where(unindexed(vote.project_id) == project.id)
        several = several.having(first_match.is_not(None))
    ranked = several.order_by(votes.desc(), vote.message_id.desc()).limit(start + limit)
    so_far = db.session.scalars(ranked).all()

    answers = so_far[start:]
    newest = _best_votes(project, wanted, answers, _NEWEST_FIRST)
    ids = [newest[key] for key in answers if key in newest]
    if room := limit - len(answers):
        offset = start + len(answers) - len(so_far)
        ids += vote_queries.ids_of(
            project, wanted, room, offset, Order.NEWEST, vote_queries.IS_ALONE
        )
    return _as_entries(ids, start)


def summaries(project: Project, wanted: FeedbackFilter, listed: Sequence[Entry]) -> list[Summary]:
    """One vote to show and open for each entry: a pending dislike with a reason, if it has one."""
    shared = {entry.message_id for entry in listed if entry.has_other_votes}
    telling = _best_votes(project, wanted, shared, _MOST_TELLING_FIRST)
    return vote_queries.summaries_of([telling.get(e.message_id, e.first_vote_id) for e in listed])


def vote_ids(
    project: Project,
    wanted: FeedbackFilter,
    beside: Sequence[Feedback] | None = None,
    *,
    whole_rows: bool = True,
) -> list[int]:
    """All matching votes, an answer's together; or these and the matches on the same answers.

    With `whole_rows`, the other undecided votes on those answers come too.
    """
    if beside is None:
        which = sa.and_(*wanted.conditions(project.id))
    else:
        answers = bulk.any_of(Feedback.message_id, {v.message_id for v in beside if v.message_id})
        named = bulk.any_of(Feedback.id, [vote.id for vote in beside])
        which = named | sa.and_(answers, *wanted.row_conditions(project.id))
    votes = set(bulk.fetch(sa.select(Feedback.message_id, Feedback.id).where(which)))
    if whole_rows:
        answers = bulk.any_of(Feedback.message_id, {key for key, _ in votes if key})
        undecided = Feedback.status.not_in(transitions.DECIDED)
        votes.update(
            bulk.fetch(sa.select(Feedback.message_id, Feedback.id).where(answers, undecided))
        )
    return [vote_id for _, vote_id in sorted(votes, key=lambda vote: (vote[0] or 0, vote[1]))]
