"""Arrays that grow as rows are added to an index."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Scalar = TypeVar("Scalar", bound=np.generic)


def with_room(table: NDArray[Scalar], rows: int) -> NDArray[Scalar]:
    """The table itself if it has that many rows, else a larger copy that ends in zeros."""
    if rows <= len(table):
        return table
    # The spare rows take no memory until they are written.
    larger = np.zeros((max(64, rows, 2 * len(table)), *table.shape[1:]), dtype=table.dtype)
    larger[: len(table)] = table
    return larger
