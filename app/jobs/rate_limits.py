"""Clears away the rate limits' windows that have ended."""

from app.database.transactions import writing
from app.jobs.queue import sweep
from app.services.auth import rate_limits


@sweep(every_seconds=300)
def forget_ended_windows() -> None:
    if rate_limits.any_ended():
        with writing():
            rate_limits.forget_ended()
