"""Sets up the log, which shows request ids, hides secrets and drops repeats in an outage."""

import logging
import time

from flask import has_request_context

from app.config import Settings
from app.database.outages import outage_cause
from app.web.request_log import request_id

_REPEAT_SECONDS = 30


def _outage(record: logging.LogRecord) -> str | None:
    return outage_cause(record.exc_info[1]) if record.exc_info else None


class _Lines(logging.Formatter):
    def __init__(self, settings: Settings) -> None:
        super().__init__("%(asctime)s %(levelname)s [%(request_id)s] %(message)s")
        self._settings = settings

    def format(self, record: logging.LogRecord) -> str:
        record.request_id = request_id() if has_request_context() else "-"
        if cause := _outage(record):
            # An outage's traceback is long, and adds nothing to its cause.
            record.msg, record.args = "%s: %s", (record.getMessage(), cause)
            record.exc_info = record.exc_text = None
        return self._settings.without_secrets(super().format(record))


class _OutageOnce(logging.Filter):
    """Drops repeated reports, since each job thread meets an outage several times a second."""

    def __init__(self) -> None:
        super().__init__()
        self._quiet_until = 0.0

    def filter(self, record: logging.LogRecord) -> bool:
        if has_request_context() or not _outage(record):
            return True
        if time.monotonic() < self._quiet_until:
            return False
        self._quiet_until = time.monotonic() + _REPEAT_SECONDS
        return True


def set_up(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Lines(settings))
    handler.addFilter(_OutageOnce())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("app").setLevel(logging.INFO)
