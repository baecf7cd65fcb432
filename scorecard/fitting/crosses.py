"""Crossed characteristics: small two-way tables for what the columns miss on their own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import log

import numpy as np

from scorecard.card.axis import Axis
from scorecard.card.characteristic import Characteristic, Trend
from scorecard.fitting.binning.bins import (
    NO_BIN,
    cell_of_class,
    coarse_axis,
    matching_cells,
    padded,
)
from scorecard.fitting.binning.fine import Fine
from scorecard.fitting.binning.woe import total_by

_MOST_PARTS = 5
_MOST_CELLS = 20
_MOST_LEVELS = 16  # more categories than this are pooled by their own effect first
_RIDGE = 2.0  # added to a cell's curvature, so that one surprising loan is no evidence


@dataclass(frozen=True, eq=False)
class Cross:
    fines: tuple[Fine, ...]
    parts: tuple[np.ndarray, ...]
    """For each column, the part that each fine class is in, or `NO_BIN`."""
    bin_of_parts: np.ndarray
    """The bin of each pair of parts. The last row and column are for `NO_BIN`."""
    values: np.ndarray
    trend: Trend = "none"

    @property
    def name(self) -> str:
        return " × ".join(fine.name for fine in self.fines)

    @cached_property
    def _ordinary(self) -> list[np.ndarray]:
        return [
            np.unique(parts[: fine.axis.ordinary], return_inverse=True)[1]
            for fine, parts in zip(self.fines, self.parts, strict=True)
        ]

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        return tuple(map(coarse_axis, (fine.axis for fine in self.fines), self._ordinary))

    @cached_property
    def _cell_of_class(self) -> list[np.ndarray]:
        return list(map(cell_of_class, self.axes, self._ordinary))

    @cached_property
    def bin_of_cell(self) -> np.ndarray:
        sides = [np.full(axis.size, NO_BIN) for axis in self.axes]
        for side, cells, parts in zip(sides, self._cell_of_class, self.parts, strict=True):
            side[cells] = parts
        return self.bin_of_parts[np.ix_(*sides)].ravel()

    @property
    def rows(self) -> int:
        """The rows of points that the card will print."""
        return self.bin_of_parts[:-1, :-1].size

    def cells(self, rows: np.ndarray | slice, partners: np.ndarray | None = None) -> np.ndarray:
        """The cell of each of `rows`. With `partners`, the second column is from those rows."""
        first = self._cell_of_class[0].take(self.fines[0].codes[rows])
        second = self.fines[1].codes[rows if partners is None else partners]
        return first * np.int16(self.axes[1].size) + self._cell_of_class[1].take(second)

    def completed(self) -> "Cross":
        """This cross with a bin for every pair of parts, so that small ones follow trends too."""
        inner = self.bin_of_parts[:-1, :-1]
        bins = np.pad(np.arange(inner.size).reshape(inner.shape), (0, 1), constant_values=NO_BIN)
        return replace(self, bin_of_parts=bins, values=padded(self.values)[inner].ravel())

    def with_every_class(self) -> "Cross":
        """A completed cross, with a place for each class that had none.

        What is neutral joins the most average part. A rare blank or code gets the lowest points
        that any answer would, so the table gives it nothing that its loans have not shown.
        """
        bins, parts = self.bin_of_parts.copy(), []
        for side, (fine, own) in enumerate(zip(self.fines, self.parts, strict=True)):
            lines = bins.swapaxes(0, side)
            values = self.values[lines[:-1]]
            lines[-1] = lines[values.argmin(0), np.arange(lines.shape[1])]
            means = values[:, :-1].mean(1)
            rows = total_by(own, fine.counts, len(means)).sum(0)
            neutral = np.zeros(len(own), bool)
            neutral[fine.axis.other] = fine.axis.type == "category"
            neutral[fine.axis.missing] = fine.rules.missing == "neutral"
            average = abs(means - np.average(means, weights=rows)).argmin()
            parts.append(np.where(neutral & (own == NO_BIN), average, own))
        return replace(self, bin_of_parts=bins, parts=tuple(parts))


@dataclass(frozen=True, eq=False)
class Side:
    """One column of a candidate cross, with its classes pooled into units to be grouped."""

    fine: Fine
    unit_of_class: np.ndarray
    """`NO_BIN` for a class with no place in a table."""
    codes: np.ndarray
    """Each row's unit, with `size` for none."""
    size: int
    ranges: int
    """How many of the units are a number's ranges, and so must stay in order."""

    @property
    def cut_cost(self) -> float:
        """The chi-square that chance gives a cut: twice the log of the number of ways to split."""
        return 2 * (log(self.size) if self.ranges else (self.size - 1) * log(2))

    @classmethod
    def of(cls, fine: Fine, index: np.ndarray, effect: np.ndarray) -> "Side":
        ordinary, rows = fine.axis.ordinary, fine.pooled(fine.counts).sum(0)
        units = np.arange(fine.axis.size)
        if fine.axis.type == "category" and ordinary > _MOST_LEVELS:
            order = np.argsort(effect[:ordinary], kind="stable")
            middles = (rows[order].cumsum() - rows[order] / 2) / rows[:ordinary].sum()
            units[order] = np.minimum(middles * _MOST_LEVELS, _MOST_LEVELS - 1).astype(int)
        placed = np.append(np.ones(ordinary, bool), [not fine.is_rare(n) for n in rows[ordinary:]])
        placed[fine.axis.other] = False
        placed[fine.axis.missing] &= fine.rules.missing in ("auto", "own", "nearest")
        units[placed] = np.unique(units[placed], return_inverse=True)[1]
        size = int(units[placed].max(initial=-1)) + 1
        units = np.where(placed, units, NO_BIN)[fine.home]
        codes = (units % (size + 1)).astype(np.int16).take(fine.codes[index])
        return cls(fine, units, codes, size, ordinary if fine.axis.type == "number" else 0)

    def parts_of(self, axis: Axis, bins: np.ndarray) -> np.ndarray | None:
        """The units' parts in an earlier table with `bins` by [cell of `axis`, other cell]."""
        own = self.fine.axis
        if (own.type, own.specials) != (axis.type, axis.specials):
            return None
        cells = matching_cells(axis, own)
        alike = (bins[:, None] == bins).all(2).argmax(1)  # the first cell that scores the same
        cells = np.where(cells < axis.ordinary, cells, alike[cells])
        parts = np.zeros(self.size + 1, int)
        parts[self.unit_of_class[::-1]] = cells[::-1]
        return np.unique(parts[:-1], return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class CrossTable:
    """A candidate cross. `sums` are gradient, curvature and row share by [half, unit, unit]."""

    sides: tuple[Side, Side]
    sums: np.ndarray
    floor: float

    @classmethod
    def of(
        cls, sides: tuple[Side, Side], half: np.ndarray, amounts: list[np.ndarray]
    ) -> "CrossTable":
        first, second = sides
        shape = (2, first.size + 1, second.size + 1)
        index = (half * shape[1] + first.codes) * shape[2] + second.codes
        sums = np.array([np.bincount(index, a, np.prod(shape)).reshape(shape) for a in amounts])
        gradient, curvature = sums[:2, :, :-1, :-1]
        for axis in (1, 2, 1, 2):  # what a column could explain alone is no evidence for a cross
            margins = (each.sum(axis, keepdims=True) for each in (gradient, curvature + 1e-12))
            gradient -= curvature * np.divide(*margins)
        floor = max(first.fine.rules.min_share, second.fine.rules.min_share, 1e-9)
        return cls(sides, sums[:, :, :-1, :-1], floor)

    @cached_property
    def best(self) -> tuple[list[np.ndarray], float]:
        """The part of each unit of each side, and the gain after the cost of the search."""
        return _search(self.sums.sum(1), self.sides, self.floor)

    def held_out_z(self) -> float:
        """The cross's z, from fitting it on each half of the rows and testing on the other."""
        agreement = variance = 0.0
        for learn, test in ((0, 1), (1, 0)):
            parts = _search(self.sums[:, learn], self.sides, self.floor / 2)[0]
            gradient, curvature, share = _cells(self.sums[:, learn], parts)
            values = np.where(share >= self.floor / 2, gradient / (curvature + _RIDGE), 0)
            gradient, curvature, _ = _cells(self.sums[:, test], parts)
            agreement += (values * gradient).sum()
            variance += (values**2 * curvature).sum()
        # Both halves are used twice, which can double the variance of the sum.
        return float(agreement / np.sqrt(2 * variance)) if variance else 0.0

    def earlier_parts(self, champion: Sequence[Characteristic]) -> list[np.ndarray] | None:
        """The parts of the champion's cross of these columns, unless new ones are a real gain."""
        names = tuple(side.fine.name for side in self.sides)
        found = next((each for each in champion if each.columns == names), None)
        if found is None:
            return None
        bins = np.array(found.bin_of_cell, object).reshape(found.axes[0].size, -1)
        first = self.sides[0].parts_of(found.axes[0], bins)
        second = self.sides[1].parts_of(found.axes[1], bins.T)
        if first is None or second is None:
            return None
        gain = _gain(_cells(self.sums.sum(1), [first, second]), self.floor).sum()
        # Old cuts were not picked on these rows, so they carry no penalty for the search.
        return [first, second] if gain - 2 * first.max() * second.max() >= self.best[1] else None

    def cross(self, parts: list[np.ndarray]) -> Cross:
        """The cross on these parts. Cells under `min_share` score as neutral."""
        large = _cells(self.sums.sum(1), parts)[2] >= self.floor
        bins = np.where(large, large.cumsum().reshape(large.shape) - 1, NO_BIN)
        return Cross(
            tuple(side.fine for side in self.sides),
            tuple(
                np.append(each, NO_BIN)[side.unit_of_class]
                for each, side in zip(parts, self.sides, strict=True)
            ),
            np.pad(bins, (0, 1), constant_values=NO_BIN),
            np.zeros(large.sum()),
        )


def _search(
    sums: np.ndarray, sides: tuple[Side, Side], floor: float
) -> tuple[list[np.ndarray], float]:
    """Each side's parts and their net gain, from cutting each side in turn given the other."""
    share = sums[2].sum(0)
    parts = [np.zeros(sides[0].size, int), np.arange(sides[1].size)]
    if sides[1].ranges:
        sixth = (6 * (share.cumsum() - share / 2) / (share.sum() + 1e-12)).astype(int)
        parts[1] = np.unique(sixth, return_inverse=True)[1]
    for turn, side in enumerate((0, 1, 0, 1)):
        other = parts[1 - side]
        against = (sums.swapaxes(1, 2) if side else sums) @ np.eye(other.max() + 1)[other]
        most = _MOST_PARTS if turn == 0 else min(_MOST_PARTS, _MOST_CELLS // against.shape[2])
        parts[side] = _cut(against, sides[side], most, floor if turn else 0)
    cuts = [int(each.max()) for each in parts]
    cost = 2 * cuts[0] * cuts[1] + cuts[0] * sides[0].cut_cost + cuts[1] * sides[1].cut_cost
    gain = float(_gain(_cells(sums, parts), floor).sum()) - cost
    return parts, gain if min(cuts) else -np.inf


def _cut(sums: np.ndarray, side: Side, most: int, floor: float) -> np.ndarray:
    """Each unit's part, by splitting while the gain exceeds the cost. `sums`: [:, unit, part]."""
    units, ranges = np.arange(side.size), side.ranges
    if ranges:  # special codes and missing may join either end, or stand alone
        orders = [units, np.roll(units, -ranges)][: 1 + (ranges < len(units))]
    else:
        orders = list(np.argsort(sums[0] / (sums[1] + _RIDGE), axis=0, kind="stable").T)
    cost = 2 * (sums.shape[2] - 1) + side.cut_cost
    groups = [(units, *_best_split(sums, orders, units, floor))]
    while len(groups) < most:
        at = max(range(len(groups)), key=lambda i: groups[i][1])
        members, gain, left = groups[at]
        if gain <= (cost if len(groups) > 1 else -np.inf):
            break
        halves = np.sort(left), np.setdiff1d(members, left, assume_unique=True)
        groups[at : at + 1] = [(each, *_best_split(sums, orders, each, floor)) for each in halves]
    parts = np.empty(len(units), int)
    for part, group in enumerate(sorted(groups, key=lambda group: group[0][0])):
        parts[group[0]] = part
    return parts


def _best_split(
    sums: np.ndarray, orders: list[np.ndarray], members: np.ndarray, floor: float
) -> tuple[float, np.ndarray]:
    if len(members) < 2:
        return -np.inf, members
    inside = np.zeros(sums.shape[1], bool)
    inside[members] = True
    lines = np.array([order[inside[order]] for order in orders])
    running = sums[:, lines].cumsum(2)
    left, whole = running[:, :, :-1], running[:, :, -1:]
    right = whole - left
    gains = (_gain(left, floor) + _gain(right, floor) - _gain(whole, floor)).sum(2)
    gains[np.minimum(left[2].sum(2), right[2].sum(2)) < max(floor, 1e-9)] = -np.inf
    line, last = np.unravel_index(gains.argmax(), gains.shape)
    return float(gains[line, last]), lines[line, : last + 1]


def _cells(sums: np.ndarray, parts: list[np.ndarray]) -> np.ndarray:
    first, second = (np.eye(each.max() + 1)[each] for each in parts)
    return first.T @ sums @ second


def _gain(sums: np.ndarray, floor: float) -> np.ndarray:
    return (sums[2] >= floor) * sums[0] ** 2 / (sums[1] + _RIDGE)
