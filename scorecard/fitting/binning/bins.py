"""One column's coarse bins, as a map from its fine classes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scorecard.card.axis import Axis
from scorecard.card.characteristic import Trend
from scorecard.fitting.binning.fine import Fine
from scorecard.fitting.binning.objective import Objective
from scorecard.fitting.binning.woe import total_by

NO_BIN = -1
"""A class with no bin of its own. As an index it picks the 0 that `padded` adds."""

_CLEAR = 3.84  # chi-square at 5%


def padded(values: np.ndarray) -> np.ndarray:
    return np.append(values, 0.0)


@dataclass(frozen=True, eq=False)
class Bins:
    fine: Fine
    objective: Objective
    bin_of_class: np.ndarray
    """The bin of each fine class. Ranges or groups come first, then special codes and missing."""
    values: np.ndarray
    """Each bin's WOE, alone or given the other characteristics."""
    trend: Trend
    gain: float
    from_champion: bool = False

    @classmethod
    def of(cls, fine: Fine, objective: Objective, ordinary: np.ndarray, trend: Trend) -> "Bins":
        """The bins, given the bin of each `ordinary` class. Special codes and missing are added."""
        axis, rule = fine.axis, fine.rules.missing
        rows = fine.pooled(fine.counts).sum(0)
        bin_of = np.append(ordinary, np.full(axis.size - axis.ordinary, NO_BIN))
        if not rows[: axis.ordinary].any():
            bin_of[:] = NO_BIN
        ranges = bin_of.max() + 1
        for cell in range(axis.ordinary, axis.other):
            if rows[cell] and (cell < axis.missing or _stands_alone(fine, objective, ranges)):
                bin_of[cell] = bin_of.max() + 1
        size = bin_of.max() + 1
        if rule == "nearest" and rows[axis.missing] and ranges:
            values = objective.value(total_by(bin_of, objective.sums, size))[:ranges]
            bin_of[axis.missing] = abs(values - objective.order[axis.missing]).argmin()
        sums = total_by(bin_of, objective.sums, size)
        values = objective.value(sums)
        if rule == "riskiest" and size:  # it takes that bin's WOE, and must not change it
            bin_of[axis.missing] = values.argmin()
        gain = float(objective.gain(sums).sum())
        return cls(fine, objective, bin_of[fine.home], values, trend, gain)

    @property
    def name(self) -> str:
        return self.fine.name

    @property
    def fines(self) -> tuple[Fine, ...]:
        return (self.fine,)

    @property
    def ordinary(self) -> np.ndarray:
        """The bin of each ordinary class."""
        return self.bin_of_class[: self.fine.axis.ordinary]

    @property
    def ranges(self) -> int:
        """How many ranges or groups there are."""
        return int(self.ordinary.max(initial=-1)) + 1

    @property
    def counts(self) -> np.ndarray:
        return total_by(self.bin_of_class, self.fine.counts, len(self.values))

    @property
    def splits(self) -> bool:
        """Whether training rows fall in more than one row of points."""
        return len(np.unique(self.bin_of_class[self.fine.counts.any(0)])) > 1

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        return (coarse_axis(self.fine.axis, self._parts),)

    @property
    def _parts(self) -> np.ndarray:
        """The card's cell for each ordinary class. Cuts set by hand stay, even within a bin."""
        return np.arange(len(self.ordinary)) if self.fine.own.cuts else self.ordinary

    @cached_property
    def cell_of_class(self) -> np.ndarray:
        return cell_of_class(self.axes[0], self._parts)

    @property
    def bin_of_cell(self) -> np.ndarray:
        bins = np.full(self.axes[0].size, NO_BIN)
        bins[self.cell_of_class] = self.bin_of_class
        return bins

    def cells(self, rows: np.ndarray | slice) -> np.ndarray:
        """The cell of `axes` that each of the training `rows` is in."""
        return self.cell_of_class.take(self.fine.codes[rows])

    def merged(self, first: int) -> "Bins":
        """These bins with `first` and the next made one."""
        ordinary = self.ordinary - (self.ordinary > first)
        return Bins.of(self.fine, self.objective, ordinary, self.trend)

    def penalised(self, cost: float) -> "Bins":
        return replace(self, gain=self.gain - cost)


def coarse_axis(fine: Axis, part_of_class: np.ndarray) -> Axis:
    """The axis whose ranges or groups are the given parts of a fine axis."""
    if fine.type == "number":
        cuts = tuple(fine.cuts[i] for i in np.flatnonzero(np.diff(part_of_class)))
        return Axis(column=fine.column, type="number", cuts=cuts, specials=fine.specials)
    groups = tuple(
        tuple(name for i in np.flatnonzero(part_of_class == part) for name in fine.groups[i])
        for part in range(part_of_class.max(initial=-1) + 1)
    )
    return Axis(column=fine.column, type="category", groups=groups)


def cell_of_class(coarse: Axis, part_of_class: np.ndarray) -> np.ndarray:
    cells = np.append(part_of_class.clip(0), np.arange(coarse.ordinary, coarse.size))
    return cells.astype(np.int16)


def matching_cells(old: Axis, axis: Axis) -> np.ndarray:
    """The cell of `old` that each cell of `axis` starts in."""
    ordinary = [old.assign_one(group[0]) for group in axis.groups]
    if axis.type == "number":
        ordinary = np.searchsorted(old.cuts, [-np.inf, *axis.cuts], "right").tolist()
    return np.array([*ordinary, *range(old.ordinary, old.size)])


def _stands_alone(fine: Fine, objective: Objective, ranges: int) -> bool:
    """Whether missing values get a bin of their own."""
    if fine.rules.missing != "auto":
        return fine.rules.missing == "own" or (not ranges and fine.rules.missing != "neutral")
    return bool(
        fine.missing_share >= fine.rules.min_share
        or objective.gain(objective.sums[:, fine.axis.missing]) >= _CLEAR
    )
