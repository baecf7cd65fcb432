"""A characteristic: the bins of a column, or of two columns crossed, and their points."""

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import groupby
from math import prod
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, PlainSerializer, model_validator

from scorecard.card.axis import Axis
from scorecard.card.judgement import Judged
from scorecard.card.labels import label_bins
from scorecard.schema import Schema

Trend = Literal["ascending", "descending", "peak", "valley", "none"]
"""The shape of the bad rate as a number rises."""


def _whole_if_so(points: float) -> float:
    return int(points) if points == int(points) else points


Points = Annotated[
    float,
    Field(ge=-(10**6), le=10**6),
    AfterValidator(_whole_if_so),
    PlainSerializer(_whole_if_so, int | float),
]
"""Points, counted in steps of the scale. Only an imported card has fractions."""

_POINT_MOVES = {"ascending": "-", "descending": "+", "peak": "-+", "valley": "+-"}


def follows(trend: Trend, steps: np.ndarray) -> bool:
    """Whether points that move by `steps`, as a number rises, agree with the bad rate's `trend`."""
    moves = "".join(move for move, _ in groupby("+" if s > 0 else "-" for s in steps if s))
    return trend == "none" or moves in _POINT_MOVES[trend]


class Bin(Schema):
    """One printed row of the card. Goods and bads are weighted training counts."""

    label: str
    """The bin's values in words, as first written. Tables derive theirs from the cells."""
    points: Points
    woe: float
    goods: float = Field(ge=0)
    bads: float = Field(ge=0)
    value: float | None = Field(None, exclude_if=lambda value: value is None)
    """What the characteristic's coefficient multiplies: the WOE, unless that was shrunk or held
    to a rule. Absent under dummy coding, and in format 1."""


class Characteristic(Schema):
    name: str
    axes: tuple[Axis, ...] = Field(min_length=1, max_length=2)
    bins: tuple[Bin, ...] = Field(min_length=1)
    bin_of_cell: tuple[int | None, ...]
    """The bin that scores each cell, row by row for a cross. Null refuses to score the cell."""
    reference: tuple[float, ...]
    """Weighted training rows in each cell: the population that drift is measured from."""
    trend: Trend = "none"
    joint: bool = Field(False, exclude_if=lambda joint: not joint)
    """Whether each WOE is given the other characteristics, and so is not that of its counts."""
    judged: Judged | None = Field(None, exclude_if=lambda judged: judged is None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        cells = prod(axis.size for axis in self.axes)
        if len(self.bin_of_cell) != cells or len(self.reference) != cells:
            raise ValueError(f"{self.name!r} needs a bin and a count for each of its {cells} cells")
        if set(self.bin_of_cell) - {None} != set(range(len(self.bins))):
            raise ValueError(f"the cells of {self.name!r} must use each of its bins, and no other")
        if self.judged and len(self.judged.moved) != len(self.bins):
            raise ValueError(f"the judgement of {self.name!r} needs a move for each of its bins")
        return self

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(axis.column for axis in self.axes)

    @cached_property
    def cell_points(self) -> tuple[float | None, ...]:
        return tuple(None if i is None else self.bins[i].points for i in self.bin_of_cell)

    @property
    def grid(self) -> np.ndarray:
        """The points of each cell, with a dimension for each axis; NaN where it is refused."""
        return np.array(self.cell_points, float).reshape([axis.size for axis in self.axes])

    @property
    def bin_grid(self) -> np.ndarray:
        """The bin of each cell, in the shape of `grid`; -1 where it is refused."""
        return np.reshape([-1 if i is None else i for i in self.bin_of_cell], self.grid.shape)

    def labels(self, cell_labels: Callable[[Axis], list[str]] = Axis.labels) -> list[str]:
        """Each bin's label, in one style whichever release stored the card."""
        return label_bins(self.axes, self.bin_grid, self.reference, cell_labels)

    def reference_along(self, side: int) -> np.ndarray:
        """Weighted training rows in each cell of one axis."""
        rows = np.reshape(self.reference, [axis.size for axis in self.axes])
        return rows.swapaxes(0, side).reshape(rows.shape[side], -1).sum(1)

    @property
    def mean_points(self) -> float:
        """The average training applicant's points."""
        rows = [each.goods + each.bads for each in self.bins]
        return float(np.average([b.points for b in self.bins], weights=rows if any(rows) else None))

    def assign(self, frame: pd.DataFrame, unreadable: Mapping[str, np.ndarray]) -> np.ndarray:
        """The cell of each row of prepared values."""
        first, *rest = (a.assign(frame[a.column], unreadable.get(a.column)) for a in self.axes)
        if rest:
            first = np.multiply(first, self.axes[1].size, dtype=np.int32)
            first += rest[0]
        return first
