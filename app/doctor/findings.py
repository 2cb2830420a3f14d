"""The result of one of the doctor's checks."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from app.config import settings
from app.database.outages import outage_cause
from app.errors import GoldloopError

log = logging.getLogger(__name__)


class Status(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAILED = "failed"
    SKIPPED = "skipped"


Verdict = tuple[Status, str]
Check = Callable[[], Verdict]


@dataclass(frozen=True)
class Finding:
    name: str
    status: Status
    detail: str


def run(name: str, check: Check) -> Finding:
    """A check may fail by raising. Its words lose every secret, and the other checks go on."""
    try:
        status, detail = check()
    except Exception as error:
        cause = str(error) if isinstance(error, GoldloopError) else outage_cause(error)
        if cause is None:
            log.exception("The check of %s failed", name)
        status, detail = Status.FAILED, cause or "The check itself failed. The log has more"
    return Finding(name, status, settings().without_secrets(detail))


def ok_unless(warnings: list[str], facts: str) -> Verdict:
    return Status.WARNING if warnings else Status.OK, ". ".join([facts, *warnings])
