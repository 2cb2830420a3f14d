"""Tells a failing database or disk from a fault in the code."""

import errno

import sqlalchemy as sa


def is_disk_full(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def outage_cause(error: BaseException | None) -> str | None:
    """One line, if this is the database or the disk failing and no fault in the code."""
    cause = error.orig if isinstance(error, sa.exc.DBAPIError) else error
    # By name, because huey lets each driver's own classes through.
    names = {kind.__name__ for kind in type(cause).mro()}
    down = names & {"OperationalError", "InterfaceError", "ReadOnlySqlTransaction"}
    if down or isinstance(error, sa.exc.TimeoutError) or is_disk_full(error):
        return " ".join(str(cause).split()) or type(cause).__name__
    return None
