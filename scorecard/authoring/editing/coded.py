"""A column as a small code for each row, which any cuts or groups can be counted from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
import pandas as pd

from scorecard.card.axis import Axis
from scorecard.data.values.inputs import category_key

FEWEST_LOANS = 5  # to name a category of fewer, or to cut out a range, would point at people
STEPS = 20_000
_MOST_LEVELS, _MOST_NAMED = 50_000, 1000
_ROUND = [float(f"{digits}e{power}") for power in range(-8, 9) for digits in range(100, 1000)]


@dataclass(frozen=True, eq=False, repr=False)
class CodedColumn:
    levels: pd.Series
    """The value that each code stands for. The last is missing."""
    codes: np.ndarray
    stepped: bool = False
    """Whether a level stands for the values from itself up to the next."""

    @classmethod
    def of(cls, column: pd.Series, marks: Iterable[float] = ()) -> Self:
        """A number with too many values is exact at `marks` and at cuts of three digits."""
        stepped = False
        if isinstance(column.dtype, pd.CategoricalDtype):
            typed = column.cat.remove_unused_categories().array
            levels = pd.Categorical.from_codes(
                [*range(len(typed.categories)), -1], dtype=typed.dtype
            )
            codes = typed.codes.astype(np.intp) % len(levels)
        else:
            values = column.to_numpy(float)
            distinct, codes = np.unique(np.append(values, np.nan), return_inverse=True)
            if stepped := len(distinct) > _MOST_LEVELS:
                steps = _steps(distinct[:-1], np.bincount(codes)[:-1], np.array([*marks], float))
                codes = (np.searchsorted(steps, distinct, "right") - 1).take(codes)
                distinct = steps
            levels, codes = distinct, codes[:-1]
        return cls(pd.Series(levels), codes.astype(np.min_scalar_type(len(levels))), stepped)

    @property
    def nbytes(self) -> int:
        return self.codes.nbytes + int(self.levels.memory_usage(deep=True))

    def cells(self, axis: Axis, rows: slice) -> np.ndarray:
        return self.cell_of_level(axis).take(self.codes[rows])

    @cached_property
    def cell_of_level(self) -> Callable[[Axis], np.ndarray]:
        """Remembered, since matching thousands of names is slow."""
        levels = self.levels
        return lru_cache(4)(lambda axis: axis.assign(levels))

    def rows(self, axis: Axis, rows: slice) -> np.ndarray:
        """How many of them each cell has."""
        return np.bincount(self.cells(axis, rows), minlength=axis.size)

    def is_exact(self, axis: Axis) -> bool:
        """Whether every row is counted on its own side of each cut."""
        inside = [cut for cut in axis.cuts if cut > self.levels.iloc[0]] if self.stepped else []
        return bool(np.isin(inside, self.levels).all())

    @cached_property
    def common(self) -> dict[str | None, int]:
        """The codes of the categories that may be named, by their keys, commonest first."""
        if self.levels.dtype.kind == "f":
            return {}
        rows = np.bincount(self.codes, minlength=len(self.levels))[:-1]
        order = np.argsort(-rows, kind="stable")[:_MOST_NAMED]
        names = self.levels.cat.categories
        return {category_key(names[code]): code for code in order[rows[order] >= FEWEST_LOANS]}


def _steps(distinct: np.ndarray, rows: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """Levels, and then NaN. A mark may be a special code, so it gets a step to itself."""
    quantiles = distinct[np.diff(rows.cumsum() * STEPS // rows.sum(), prepend=-1) > 0]
    cuts = np.concatenate([_ROUND, np.negative(_ROUND), [0], marks, np.nextafter(marks, np.inf)])
    cuts = cuts[cuts > distinct[0]]
    return np.append(np.union1d(quantiles, cuts), np.nan)
