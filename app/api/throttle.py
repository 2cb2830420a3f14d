"""Holds each authenticated request to its rate limits."""

from collections.abc import Iterator
from contextlib import contextmanager

from flask import Response, after_this_request, request

from app.api import credentials, errors
from app.database.transactions import writing
from app.errors import Busy
from app.models.projects import AnyProject
from app.services.auth import rate_limits
from app.services.auth.rate_limits import Allowance
from app.services.chats.end_users import Voter
from app.web import failures

_UNSPENT = "goldloop.unspent_allowances"


def enforce(project: AnyProject, voter: Voter | None) -> None:
    if key := credentials.api_key():
        if allowances := rate_limits.of_api_key(key):
            rate_limits.check_from_memory(allowances)
            with writing(project):
                rate_limits.spend(allowances)
    elif voter and request.method not in ("GET", "HEAD"):
        _limit_vote(project, rate_limits.of_voter(project, voter, request.remote_addr))


def _limit_vote(project: AnyProject, allowances: list[Allowance]) -> None:
    """The count rides on the vote's own commit, so it costs no second write to disk."""
    rate_limits.check_from_memory(allowances)
    request.environ[_UNSPENT] = allowances

    @after_this_request
    def count_a_refused_vote(response: Response) -> Response:
        if take_unspent() and response.status_code < 500:
            try:
                with writing(project):
                    rate_limits.spend(allowances)
            except Busy as refusal:
                return errors.respond(failures.from_exception(refusal))
        return response


def take_unspent() -> list[Allowance]:
    """For a route whose vote may be committed by another request."""
    unspent: list[Allowance] = request.environ.pop(_UNSPENT, [])
    return unspent


@contextmanager
def writing_for_voter(project: AnyProject) -> Iterator[None]:
    """A write transaction that also counts the request against its voter's limits."""
    with writing(project):
        yield
        rate_limits.spend(take_unspent())
