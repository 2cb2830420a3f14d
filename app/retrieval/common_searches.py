"""A search that finds a large part of a large table, such as one for "the".

Listing all its hits takes seconds. Checking the newest rows one by one fills a page at once, so the
dashboard does that, and counts only so far. The API's totals are exact, and do not use this.
"""

from collections.abc import Sequence

import sqlalchemy as sa
from sqlalchemy.orm import InstrumentedAttribute

from app.database.bulk import any_of
from app.lib.paging import AtLeast
from app.models.base import Condition, db

MANY_HITS = 20_000
COUNTED = 1000
# How far the lists beside the open one are counted, such as the inbox's other tabs.
COUNTED_ASIDE = 100
SAMPLE = 400
# With a smaller share, checking enough rows for a count takes longer than asking the index.
_LEAST_SHARE = 0.08


def is_common(
    key: InstrumentedAttribute[int], sample: Sequence[int], rows: int, is_hit: Condition
) -> bool:
    """Judges a search of so many rows by a sample of their keys."""
    if rows < MANY_HITS:
        return False
    hits = db.session.execute(sa.select(sa.func.count(key)).where(any_of(key, sample), is_hit))
    share: float = hits.scalar_one() / max(len(sample), 1)
    return share >= _LEAST_SHARE and share * rows >= MANY_HITS


def cap_beyond(end: int) -> int:
    """How far to count for a page that ends here, so that there is a next page to go to."""
    return (end // COUNTED + 1) * COUNTED


def capped(count: int, cap: int) -> int:
    return AtLeast(cap) if count > cap else count
