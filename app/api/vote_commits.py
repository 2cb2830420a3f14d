"""Stores the votes that arrive together in one transaction, with their rate limits.

A vote may come as itself, as a signal, or as a score on a trace.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Generic, NamedTuple

from app.api import throttle
from app.api.group_commit import GroupCommit, Result, Work
from app.errors import GoldloopError
from app.models.projects import AnyProject, Project
from app.services.auth import rate_limits
from app.services.auth.rate_limits import Allowance
from app.services.projects import projects
from app.services.traces import scores
from app.services.traces.shapes import Score
from app.services.votes import casting, signals
from app.services.votes.inputs import StoredVote, VoteInput


class _Limited(NamedTuple, Generic[Work]):
    work: Work
    allowances: list[Allowance]


def _within_limits(
    store: Callable[[Project, list[Work]], Sequence[Result | Exception]],
    project: AnyProject,
    requests: Sequence[_Limited[Work]],
) -> list[Result | Exception]:
    """Counts each request against its voter's limits, and stores the work of those allowed."""
    refusals = rate_limits.spend_each([request.allowances for request in requests])
    allowed = [each.work for each, refusal in zip(requests, refusals, strict=True) if not refusal]
    results = iter(store(projects.in_full(project), allowed))
    return [refusal or next(results) for refusal in refusals]


def _store_votes(project: Project, votes: list[VoteInput]) -> list[StoredVote | Exception]:
    outcomes = casting.cast_many(project, votes)
    return [each if isinstance(each, GoldloopError) else each.vote for each in outcomes]


def _store_scores(project: Project, lists: list[Sequence[Score]]) -> list[bool]:
    scores.receive(project, [score for given in lists for score in given])
    return [True] * len(lists)


VOTES: GroupCommit[_Limited[VoteInput], StoredVote]
VOTES = GroupCommit(partial(_within_limits, _store_votes))
SIGNALS: GroupCommit[_Limited[signals.Sent], str]
SIGNALS = GroupCommit(partial(_within_limits, signals.send_many))
SCORES: GroupCommit[_Limited[Sequence[Score]], bool]
SCORES = GroupCommit(partial(_within_limits, _store_scores))


def cast(project: AnyProject, vote: VoteInput) -> StoredVote:
    return VOTES.submit(project, _Limited(vote, throttle.take_unspent()))


def send_signal(project: AnyProject, sent: signals.Sent) -> str:
    """Stores a signal and the vote that follows from it. Returns the signal's id."""
    return SIGNALS.submit(project, _Limited(sent, throttle.take_unspent()))


def send_scores(project: AnyProject, given: Sequence[Score]) -> None:
    SCORES.submit(project, _Limited(given, throttle.take_unspent()))
