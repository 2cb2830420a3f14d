"""Lets votes that arrive together share one transaction, and so one wait for the disk.

Each request drops its ballot in the box and waits for its turn at the lid. Whoever has the lid
stores everything in the box, so most requests find their own work done. None returns before the
commit that holds its vote.
"""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from sqlalchemy.exc import OperationalError

from app.api import throttle
from app.errors import GoldloopError, Unavailable
from app.lib import process_cache
from app.models.projects import AnyProject
from app.models.transactions import release_connection, writing
from app.services.auth import rate_limits
from app.services.auth.rate_limits import Allowance
from app.services.projects import projects
from app.services.votes import casting as votes
from app.services.votes import first_votes
from app.services.votes.inputs import Ballot, Receipt


@dataclass(eq=False)
class _Ticket:
    ballot: Ballot
    allowances: list[Allowance]
    outcome: Receipt | Exception | None = None
    # Released when the outcome is known, or when it is this request's turn at the lid.
    waiting: threading.Lock = field(default_factory=threading.Lock)


class _Box:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: deque[_Ticket] = deque()

    def drop(self, ticket: _Ticket) -> bool:
        """True if the lid was free."""
        ticket.waiting.acquire()
        with self._lock:
            self._waiting.append(ticket)
            return len(self._waiting) == 1

    def contents(self) -> list[_Ticket]:
        """A voter's second ballot on an answer waits, so that each reply shows its own vote."""
        with self._lock:
            waiting = list(self._waiting)
        firsts: dict[object, _Ticket] = {}
        for ticket in waiting:
            voter = ticket.ballot.voter
            firsts.setdefault((voter and voter.identity, ticket.ballot.message_id), ticket)
        return list(firsts.values())

    def hand_over(self, done: list[_Ticket]) -> None:
        with self._lock:
            for ticket in done:
                self._waiting.remove(ticket)
            if self._waiting:
                self._waiting[0].waiting.release()
        for ticket in done:
            ticket.waiting.release()


def cast(project: AnyProject, ballot: Ballot) -> Receipt:
    box = process_cache.entry(_Box, project.id)
    ticket = _Ticket(ballot, throttle.take_unspent())
    release_connection()
    if not box.drop(ticket):
        ticket.waiting.acquire()
    if ticket.outcome is None:
        taken = [ticket]
        try:
            _store(project, taken, box.contents)
        finally:
            box.hand_over(taken)
    if isinstance(ticket.outcome, Receipt):
        return ticket.outcome
    raise ticket.outcome or Unavailable("The vote was not stored. Try again")


def _store(project: AnyProject, taken: list[_Ticket], gather: Callable[[], list[_Ticket]]) -> None:
    try:
        with writing(project):
            # Only now, to include those that came during the wait for the lock.
            taken[:] = gather()
            outcomes = _outcomes(project, taken)
    except Exception as error:  # noqa: BLE001 - raised again in each ticket's own request
        if len(taken) > 1 and not isinstance(error, OperationalError | Unavailable):
            # One ballot's fault must not cost the others their votes.
            for ticket in taken:
                _store(project, [ticket], [ticket].copy)
            return
        outcomes = dict.fromkeys(taken, error)
    for ticket, outcome in outcomes.items():
        ticket.outcome = outcome


def _outcomes(project: AnyProject, tickets: list[_Ticket]) -> dict[_Ticket, Receipt | Exception]:
    refusals = rate_limits.spend_each([ticket.allowances for ticket in tickets])
    outcomes: dict[_Ticket, Receipt | Exception] = {
        ticket: refusal for ticket, refusal in zip(tickets, refusals, strict=True) if refusal
    }
    allowed = [ticket for ticket in tickets if ticket not in outcomes]
    receipts = first_votes.cast(project, [ticket.ballot for ticket in allowed])
    outcomes |= {allowed[position]: receipt for position, receipt in receipts.items()}
    if others := [ticket for ticket in allowed if ticket not in outcomes]:
        results = votes.cast_many(projects.in_full(project), [ticket.ballot for ticket in others])
        for ticket, cast in zip(others, results, strict=True):
            outcomes[ticket] = cast if isinstance(cast, GoldloopError) else Receipt.of(cast.vote)
    return outcomes
