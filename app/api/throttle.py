"""Holds each authenticated request to its rate limits."""

import sqlalchemy as sa
from flask import Response, after_this_request, has_request_context, request
from sqlalchemy.orm import Session

from app.api import credentials, errors
from app.errors import Busy
from app.models.base import db
from app.models.projects import AnyProject
from app.models.transactions import writing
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


@sa.event.listens_for(db.session, "before_commit")
def _spend_with_the_vote(_session: Session) -> None:
    if has_request_context():
        rate_limits.spend(take_unspent())
