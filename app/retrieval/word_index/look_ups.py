"""Chooses which words of a search to look up. The others are checked in the rows that these find.

A sentence's "a" and "the" are quicker to check in the few rows that have its rare words. With no
rare word there are too many rows for that.
"""

from collections.abc import Iterable


def cheapest(prefixes: list[str], sample: Iterable[str], hits_per_row: int) -> list[str]:
    """Picks the prefixes to look up, by their cost in a sample. A row costs `hits_per_row` hits."""
    candidates = [f" {terms}" for terms in sample]
    whole = "".join(candidates)
    hits = {prefix: whole.count(f" {prefix}") + 1 for prefix in prefixes}
    rarest = sorted(prefixes, key=lambda each: (hits[each], -len(each)))
    costs, read = [], 0
    for number, prefix in enumerate(rarest, 1):
        read += hits[prefix]
        candidates = [terms for terms in candidates if f" {prefix}" in terms]
        # The sample misses some rows, but fewer with each word.
        checked = len(candidates) + 0.5**number if number < len(rarest) else 0
        costs.append(read + hits_per_row * checked)
    return rarest[: costs.index(min(costs)) + 1]
