"""What both databases are opened with, and what their methods share."""

import json
from functools import partial
from typing import Any

LOCK_TIMEOUT_SECONDS = 30
ENGINE_OPTIONS: dict[str, Any] = {
    "json_serializer": partial(json.dumps, ensure_ascii=False, separators=(",", ":")),
    # Database errors reach the log, and must not take users' text or secrets along.
    "hide_parameters": True,
    "pool_size": 8,
    "max_overflow": 24,
    # The connection that was used last has its statements prepared and its pages cached.
    "pool_use_lifo": True,
}
