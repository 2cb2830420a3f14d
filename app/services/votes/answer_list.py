"""Lists each answer once, in the place of its first vote that matches the filter.

The list is read from the votes' own indexes, so a page is found by the number of votes before it.
A vote on a whole chat stands by itself.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.database import bulk, id_lists
from app.models.chats import Message
from app.models.counts import SEVERAL_VOTES, AnswerVotes
from app.models.feedback import Feedback, FeedbackType, Status, key_of
from app.models.projects import Project
from app.services.review import transitions
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.votes.queries import Order, Summary

_GROWTH = 4
_ANSWERS_OF = sa.select(Feedback.id, Feedback.message_id, vote_queries.HAS_OTHER_VOTES).where(
    bulk.any_of(Feedback.id, "ids")
)
_NEWEST_FIRST = Feedback.created_at.desc(), Feedback.id.desc()
_MOST_TELLING_FIRST = (
    Feedback.status != Status.PENDING,
    Feedback.feedback_type != FeedbackType.NEGATIVE,
    Feedback.reason.is_(None),
    *_NEWEST_FIRST,
)


class Entry(NamedTuple):
    # A page that starts here has this answer first.
    start: int
    first_vote_id: int
    message_id: int | None
    has_other_votes: bool

    @property
    def key(self) -> int:
        return key_of(self.first_vote_id, self.message_id)


def entries(
    project: Project, wanted: FeedbackFilter, order: Order, start: int, limit: int
) -> list[Entry]:
    if order is Order.MOST_VOTED:
        return _most_voted(project, wanted, start, limit)
    return list(islice(_onwards(project, wanted, order, start, limit), limit))


def start_before(
    project: Project, wanted: FeedbackFilter, order: Order, end: int, limit: int
) -> int:
    """Where the page starts whose entries are the last ones before `end`."""
    if order is Order.MOST_VOTED:
        return max(0, end - limit)
    found: list[Entry] = []
    firsts: dict[int | None, int] = {}
    size = limit
    while end > 0 and len(found) < limit:
        start = max(0, end - size)
        votes = _votes(project, wanted, order, start, end - start)
        found[:0] = _first_of_their_answers(project, wanted, order, votes, firsts)
        end, size = start, size * _GROWTH
    return found[-limit].start if len(found) >= limit else 0


def _onwards(
    project: Project, wanted: FeedbackFilter, order: Order, start: int, size: int
) -> Iterator[Entry]:
    """Reads ever more votes at a time, since thousands in a row may be on one answer."""
    firsts: dict[int | None, int] = {}
    from_the_top = start == 0
    while votes := _votes(project, wanted, order, start, size):
        if from_the_top:
            for vote in votes:
                firsts.setdefault(vote.message_id, vote.first_vote_id)
        yield from _first_of_their_answers(project, wanted, order, votes, firsts)
        if len(votes) < size:
            return
        start, size = start + size, size * _GROWTH


def _votes(
    project: Project, wanted: FeedbackFilter, order: Order, start: int, size: int
) -> list[Entry]:
    """Each vote, as the entry that it would be if it were the first on its answer."""
    return _as_entries(vote_queries.ids_of(project, wanted, size, start, order), start)


def _as_entries(ids: Sequence[int], start: int) -> list[Entry]:
    answers = {row[0]: row for row in bulk.fetch(_ANSWERS_OF, ids=list(ids))} if ids else {}
    # A vote that was withdrawn between the two queries keeps its place, and gets no summary.
    return [Entry(n, *answers.get(key, (key, None, False))) for n, key in enumerate(ids, start)]


def _first_of_their_answers(
    project: Project,
    wanted: FeedbackFilter,
    order: Order,
    votes: Sequence[Entry],
    firsts: dict[int | None, int],
) -> list[Entry]:
    """`firsts` has each answer's first vote as far as it is known, and gains the rest."""
    unknown = {vote.message_id for vote in votes if vote.has_other_votes} - firsts.keys()
    ranking = _NEWEST_FIRST if order is Order.NEWEST else (Feedback.created_at, Feedback.id)
    firsts |= _best_votes(project, wanted, unknown, ranking)
    return [
        v for v in votes if not v.has_other_votes or firsts.get(v.message_id) == v.first_vote_id
    ]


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
    """Answers with several votes come first, then the newest others. `start` counts answers."""
    several = sa.select(AnswerVotes.message_id).where(sa.text(SEVERAL_VOTES))
    if wanted.is_narrow:
        matching = sa.select(Feedback.message_id).where(*wanted.conditions(project.id))
        several = several.where(AnswerVotes.message_id.in_(matching))
    else:
        a_match = Feedback.message_id == AnswerVotes.message_id, *wanted.row_conditions(project.id)
        first_match = sa.select(Feedback.id).where(*a_match).limit(1).scalar_subquery()
        several = several.where(AnswerVotes.project_id == project.id, first_match.is_not(None))
    ranked = several.order_by(AnswerVotes.votes.desc(), AnswerVotes.message_id.desc())
    so_far = id_lists.fetch(ranked.limit(start + limit)).tolist()
    newest = _best_votes(project, wanted, answers := so_far[start:], _NEWEST_FIRST)
    found = [
        Entry(n, newest[key], key, True) for n, key in enumerate(answers, start) if key in newest
    ]
    if room := limit - len(answers):
        first = start + len(answers)
        alone = vote_queries.alone_on_their_answers(project, wanted, room, first - len(so_far))
        found += _as_entries(alone, first)
    return found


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
