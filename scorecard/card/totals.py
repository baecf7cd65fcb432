"""Total points where several characteristics read one column: maxima, trends, two-way tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from scorecard.card.axis import MISSING, OTHER, Axis, range_label
from scorecard.card.characteristic import Characteristic, Trend, follows

Table = tuple[tuple[str, ...], np.ndarray]
"""Columns, and points indexed [case, level of each column]."""


class Levels:
    """The classes of a column's values that several axes tell apart, ordered as an axis's cells."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes = list(axes)
        named: dict[tuple[int, ...], list[str]] = {}
        if axes[0].type == "number":
            cuts = sorted({cut for axis in axes for cut in axis.cuts})
            for low, high in pairwise([None, *cuts, None]):
                cells = (0 if low is None else np.searchsorted(a.cuts, low, "right") for a in axes)
                named[tuple(map(int, cells))] = [range_label(low, high)]
        for name in dict.fromkeys(n for axis in axes for group in axis.groups for n in group):
            named.setdefault(tuple(axis.assign_one(name) for axis in axes), []).append(name)
        self.ordinary = len(named)
        for special in (special for axis in axes for special in axis.specials):
            for code in special.values:
                named[tuple(axis.assign_one(code) for axis in axes)] = [special.name]
        named[tuple(axis.missing for axis in axes)] = [MISSING]
        named[tuple(axis.other for axis in axes)] = [OTHER]
        self.names = list(named.values())
        """For each level: its categories, or one label."""
        self._cells = np.array(list(named)).T

    def cells(self, axis: Axis) -> np.ndarray:
        """The cell of `axis` that each level is in."""
        return self._cells[self._axes.index(axis)]


def levels_of(axes: Iterable[Axis]) -> dict[str, Levels]:
    by_column: dict[str, list[Axis]] = {}
    for axis in axes:
        by_column.setdefault(axis.column, []).append(axis)
    return {column: Levels(each) for column, each in by_column.items()}


def linked(columns: Sequence[Sequence[str]]) -> list[list[int]]:
    """Positions in `columns` (each a characteristic's), grouped where they share a column."""
    groups: list[list[int]] = []
    for at, own in enumerate(columns):
        joined = [g for g in groups if any(set(own) & set(columns[i]) for i in g)]
        groups = [g for g in groups if g not in joined]
        groups.append(sorted([at, *(i for g in joined for i in g)]))
    return sorted(groups)


def highest(tables: Sequence[Table]) -> np.ndarray:
    """For each case, the highest sum that any levels reach. It maximises column by column."""
    left = list(tables)

    def neighbours(column: str) -> list[str]:
        return sorted({name for names, _ in left if column in names for name in names})

    while columns := sorted({name for names, _ in left for name in names}):
        column = min(columns, key=lambda each: len(neighbours(each)))
        near, total = neighbours(column), np.zeros(1)
        for names, points in (table for table in left if column in table[0]):
            absent = [at for at, name in enumerate(near, 1) if name not in names]
            total = total + np.expand_dims(points.transpose(0, *np.argsort(names) + 1), absent)
        left = [table for table in left if column not in table[0]]
        left.append((tuple(n for n in near if n != column), total.max(near.index(column) + 1)))
    return np.sum([points for _, points in left], axis=0)


def broken_trends(
    characteristics: Sequence[Characteristic], stated: Mapping[str, Trend] | None = None
) -> list[str]:
    """The columns along which some applicant's total breaks the trend shown, or `stated`."""
    trends = [(c.columns[0], c.trend) for c in characteristics if len(c.axes) == 1]
    levels = levels_of(a for c in characteristics for a in c.axes if a.type == "number")
    broken = []
    for column, trend in [*trends, *(stated or {}).items()]:
        if trend == "none" or column not in levels:
            continue
        steps = np.zeros((1, levels[column].ordinary - 1))  # for each kind of applicant
        for each in (each for each in characteristics if column in each.columns):
            side = each.columns.index(column)
            cells = levels[column].cells(each.axes[side])[: levels[column].ordinary]
            lines = each.grid.swapaxes(0, side)[cells].reshape(len(cells), -1).T
            sums = steps[:, None] + np.unique(np.nan_to_num(np.diff(lines)), axis=0)
            steps = np.unique(np.concatenate(sums), axis=0)
        if not all(follows(trend, line) for line in steps):
            broken.append(column)
    return list(dict.fromkeys(broken))


def two_way(
    characteristics: Sequence[Characteristic],
    cross: Characteristic,
    word: Callable[[str, list[str]], str] = lambda _, categories: ", ".join(categories),
) -> pd.DataFrame:
    """The points of `cross` and of its columns' own characteristics, added up. NaN is refused.

    `word` labels a group of a column's categories.
    """
    parts = [each for each in characteristics if set(each.columns) <= set(cross.columns)]
    levels = levels_of(axis for each in parts for axis in each.axes)

    def labels(axis: Axis) -> pd.Index:
        own = levels[axis.column]
        groups = own.ordinary if axis.groups else 0
        words = [word(axis.column, names) for names in own.names[:groups]]
        return pd.Index(words + [names[0] for names in own.names[groups:]], name=axis.column)

    down, across = map(labels, cross.axes)
    places = dict(zip(cross.columns, np.ix_(range(len(down)), range(len(across))), strict=True))
    total = sum(
        each.grid[tuple(levels[a.column].cells(a)[places[a.column]] for a in each.axes)]
        for each in parts
    )
    return pd.DataFrame(total, down, across)
