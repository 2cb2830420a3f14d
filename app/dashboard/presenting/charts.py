"""The geometry of the stats charts, in percent, so that they stretch and their text does not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from app.services.stats.trends import Span

_GRID_STEPS = 4
_DATE_LABELS = 4


@dataclass(frozen=True)
class Column:
    span: Span
    left: float
    width: float
    positive_height: float
    negative_height: float
    labelled: bool

    @property
    def middle(self) -> float:
        return round(self.left + self.width / 2, 3)

    @property
    def satisfaction_y(self) -> float | None:
        share = self.span.tally.satisfaction
        return None if share is None else round(100 - 100 * share, 2)


@dataclass(frozen=True)
class Chart:
    columns: list[Column]
    # The values of the grid lines, from the top down.
    ticks: list[int]


def _round_step(highest: int) -> int:
    rough = max(1.0, highest / _GRID_STEPS)
    magnitude = 10 ** int(math.log10(rough))
    steps = (int(factor * magnitude) for factor in (1, 1.5, 2, 3, 4, 5, 6, 8, 10))
    return next(step for step in steps if step >= rough)


def layout(spans: Sequence[Span]) -> Chart:
    step = _round_step(max(span.tally.total for span in spans))
    top, width = step * _GRID_STEPS, 100 / len(spans)
    every = math.ceil(len(spans) / _DATE_LABELS)
    columns = [
        Column(
            span,
            left=round(position * width, 3),
            width=round(width, 3),
            positive_height=round(100 * span.tally.positive / top, 2),
            negative_height=round(100 * span.tally.negative / top, 2),
            labelled=position % every == every // 2,
        )
        for position, span in enumerate(spans)
    ]
    return Chart(columns, list(range(top, -1, -step)))
