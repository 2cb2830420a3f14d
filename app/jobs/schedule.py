"""Declares the functions that every job worker runs, and how often."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from flask import g

Function = Callable[[], None]

# The seconds between two looks for work that a person waits for.
PROMPTLY = 0.5


@dataclass(frozen=True)
class Job:
    function: Function
    seconds: float
    threads: int | Callable[[], int] | None


jobs: list[Job] = []


def every(
    seconds: float, threads: int | Callable[[], int] | None = None
) -> Callable[[Function], Function]:
    """Has each worker call the function this often, in an app context, unless it still runs.

    Nothing wakes a worker, so the function finds its own work, and should see with one cheap query
    that there is none. It must be safe to kill at any point, and to run in two workers at once.

    A job that waits on the network names a number of `threads`. It may run that many times at
    once, and takes none of the threads that the other jobs share.
    """

    def register(function: Function) -> Function:
        jobs.append(Job(function, seconds, threads))
        return function

    return register


def start_another_thread() -> None:
    """Has the running job look for more work at once, in another of its threads.

    A burst of slow work would otherwise get only one more thread with each interval.
    """
    if scheduled := g.get("scheduled_job"):
        scheduled.modify(next_run_time=datetime.now(UTC))
