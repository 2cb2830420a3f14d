"""Lets requests that arrive together share one transaction, and so one wait for the disk.

Each request joins its project's queue. One is the leader, and stores the work of all that are
waiting. No request returns before the commit that holds its work.
"""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from sqlalchemy.exc import OperationalError

from app.database.transactions import release_connection, writing
from app.errors import Unavailable
from app.lib import process_cache
from app.models.projects import AnyProject

Work = TypeVar("Work")
Result = TypeVar("Result")

_NOT_STORED = "The request was not stored. Try again"


@dataclass(eq=False)
class _Request(Generic[Work, Result]):
    work: Work
    outcome: Result | Exception | None = None
    # Set when the outcome is known, or when this request becomes the leader.
    woken: threading.Lock = field(default_factory=threading.Lock)


class _Queue(Generic[Work, Result]):
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.waiting: deque[_Request[Work, Result]] = deque()
        self.has_leader = False

    def join(self, request: _Request[Work, Result]) -> bool:
        """Returns whether the request is the leader."""
        request.woken.acquire()
        with self._lock:
            if self.has_leader:
                self.waiting.append(request)
            leads, self.has_leader = not self.has_leader, True
            return leads

    def leave(self, request: _Request[Work, Result]) -> bool:
        """Returns False if a leader has taken the request already."""
        with self._lock:
            if is_waiting := request in self.waiting:
                self.waiting.remove(request)
            return is_waiting

    def take_all(self) -> list[_Request[Work, Result]]:
        with self._lock:
            taken, self.waiting = list(self.waiting), deque()
            return taken

    def pass_on(self) -> None:
        """Wakes the next leader."""
        with self._lock:
            self.has_leader = bool(self.waiting)
            if self.waiting:
                self.waiting.popleft().woken.release()


@dataclass(frozen=True, eq=False)
class GroupCommit(Generic[Work, Result]):
    # Runs inside the transaction, and gives each piece of work its result or its refusal.
    store: Callable[[AnyProject, Sequence[Work]], Sequence[Result | Exception]]
    transaction: Callable[[AnyProject], AbstractContextManager[None]] = writing

    def queue(self, project: AnyProject) -> _Queue[Work, Result]:
        queues = process_cache.entry(_Queues, project.id)
        return queues.get(self) or queues.setdefault(self, _Queue())

    def submit(self, project: AnyProject, work: Work, patience: float | None = None) -> Result:
        """After `patience` seconds behind a leader that is stuck, a request goes on by itself."""
        queue, request = self.queue(project), _Request[Work, Result](work)
        release_connection()
        if not (queue.join(request) or request.woken.acquire(timeout=patience or -1)):
            if queue.leave(request):
                self._lead(project, request, list)
            else:
                request.woken.acquire()
        if request.outcome is None:
            try:
                self._lead(project, request, queue.take_all)
            finally:
                queue.pass_on()
        if request.outcome is None or isinstance(request.outcome, Exception):
            raise request.outcome or Unavailable(_NOT_STORED)
        return request.outcome

    def _lead(
        self,
        project: AnyProject,
        own: _Request[Work, Result],
        gather: Callable[[], list[_Request[Work, Result]]],
    ) -> None:
        taken = [own]
        try:
            self._commit(project, taken, gather)
        finally:
            for follower in taken[1:]:
                # With no outcome, it would take itself for the next leader.
                follower.outcome = follower.outcome or Unavailable(_NOT_STORED)
                follower.woken.release()

    def _commit(
        self,
        project: AnyProject,
        taken: list[_Request[Work, Result]],
        gather: Callable[[], list[_Request[Work, Result]]],
    ) -> None:
        try:
            with self.transaction(project):
                # Gathered only now, to include those that came during the wait for the lock.
                taken += gather()
                outcomes = self.store(project, [each.work for each in taken])
        except Exception as error:  # noqa: BLE001 - each request raises it again in its own thread
            is_outage = isinstance(error, OperationalError | Unavailable)
            if is_outage:
                # Or each would wait for its own timeout in turn.
                taken += gather()
            elif len(taken) > 1:
                # One request's fault must not cost the others their work.
                for request in taken:
                    self._commit(project, [request], list)
                return
            outcomes = [error] * len(taken)
        for request, outcome in zip(taken, outcomes, strict=True):
            request.outcome = outcome


class _Queues(dict[GroupCommit[Any, Any], _Queue[Any, Any]]):
    """A project's queues in this process."""
