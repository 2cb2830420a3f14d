"""Tells a failing database or disk from a fault in the code."""

import errno

import sqlalchemy as sa

from app.errors import Unavailable

_POOL_IS_FULL = (
    "All of this process's database connections stayed in use for seconds. "
    "Look for slow queries or held locks, or raise GOLDLOOP_DATABASE_POOL_SIZE"
)


def is_disk_full(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _driver_error(error: BaseException | None) -> BaseException | None:
    return error.orig if isinstance(error, sa.exc.DBAPIError) else error


def describe(error: BaseException | None) -> str:
    """One line on a database's failure, without the statement."""
    if isinstance(error, sa.exc.TimeoutError):
        return _POOL_IS_FULL
    cause = _driver_error(error)
    return " ".join(str(cause).split()) or type(cause).__name__


def outage_cause(error: BaseException | None) -> str | None:
    """One line, if this is the database or the disk failing and no fault in the code."""
    if isinstance(error, Unavailable):
        error = error.__cause__
    # By name, because each driver has its own classes, and raw connections let them through.
    names = {kind.__name__ for kind in type(_driver_error(error)).mro()}
    down = names & {"OperationalError", "InterfaceError", "ReadOnlySqlTransaction"}
    if down or isinstance(error, sa.exc.TimeoutError) or is_disk_full(error):
        return describe(error)
    return None
