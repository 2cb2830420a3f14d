"""What both databases are opened with, and what their methods share."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

LOCK_TIMEOUT_SECONDS = 30
ENGINE_OPTIONS = {
    "json_serializer": partial(json.dumps, ensure_ascii=False, separators=(",", ":")),
    # Database errors reach the log, and must not take users' text or secrets along.
    "hide_parameters": True,
    "pool_size": 8,
    "max_overflow": 24,
    # The connection that was used last has its statements prepared and its pages cached.
    "pool_use_lifo": True,
}

Rows = Sequence[Mapping[str, Any]]
Names = tuple[str, ...]
Found = Sequence[Any]


def insert_ending(names: Names, keys: Names, replace: bool) -> str:
    """Both databases read this alike."""
    if not replace:
        return f"RETURNING {', '.join(keys)}"
    changes = ", ".join(f"{name} = excluded.{name}" for name in names if name not in keys)
    return f"ON CONFLICT ({', '.join(keys)}) DO UPDATE SET {changes}"
