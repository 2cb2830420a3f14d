"""Things that each process keeps in memory, and can always build again from the database."""

from collections.abc import Hashable
from typing import TypeVar

from flask import current_app

Entry = TypeVar("Entry")


def entry(kind: type[Entry], key: Hashable = None) -> Entry:
    """The one instance of `kind` for that key, made on first use."""
    entries = current_app.extensions.setdefault("process_cache", {})
    found: Entry = entries.get((kind, key)) or entries.setdefault((kind, key), kind())
    return found
