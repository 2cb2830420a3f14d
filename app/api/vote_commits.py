"""Casts the votes that arrive together in one transaction, with their rate limits."""

from collections.abc import Sequence
from typing import NamedTuple

from app.api import throttle
from app.api.group_commit import GroupCommit
from app.errors import GoldloopError
from app.models.projects import AnyProject, Project
from app.services.auth import rate_limits
from app.services.auth.rate_limits import Allowance
from app.services.votes import casting
from app.services.votes.inputs import StoredVote, VoteInput


class _Vote(NamedTuple):
    given: VoteInput
    allowances: list[Allowance]


def _store(project: Project, votes: Sequence[_Vote]) -> list[StoredVote | Exception]:
    refusals = rate_limits.spend_each([vote.allowances for vote in votes])
    allowed = [vote.given for vote, refusal in zip(votes, refusals, strict=True) if not refusal]
    results = iter(casting.cast_many(project, allowed))
    outcomes = (refusal or next(results) for refusal in refusals)
    return [each if isinstance(each, GoldloopError) else each.vote for each in outcomes]


VOTES = GroupCommit(_store)


def cast(project: AnyProject, vote: VoteInput) -> StoredVote:
    return VOTES.submit(project, _Vote(vote, throttle.take_unspent()))
