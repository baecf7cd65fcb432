"""A column's loans, coded once, and counted by any bins and by vintage."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
import pandas as pd

from scorecard.card.axis import Axis
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.values.inputs import category_key
from scorecard.evaluation.analysis.rare import FEWEST
from scorecard.fitting.binning.fine import fine_cuts
from scorecard.fitting.binning.woe import iv_parts, woe

STEPS = 20_000
_MOST_LEVELS, _MOST_NAMED = 50_000, 1000
_ROUND = [float(f"{digits}e{power}") for power in range(-8, 9) for digits in range(100, 1000)]
_MOST_VINTAGES, _MOST_NAMES = 8, 12


@dataclass(frozen=True, eq=False, repr=False)
class CodedColumn:
    levels: pd.Series
    """The value that each code stands for. The last is missing."""
    codes: np.ndarray
    stepped: bool = False
    """Whether a level stands for the values from itself up to the next."""

    @classmethod
    def of(cls, column: pd.Series, exact: Iterable[float] = ()) -> Self:
        """Code a column. Very many numbers are put in steps, cut at `exact` and round numbers."""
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
                steps = _steps(distinct[:-1], np.bincount(codes)[:-1], np.array([*exact], float))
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
        """A function from an axis to each level's cell. It caches, as matching names is slow."""
        levels = self.levels
        return lru_cache(4)(lambda axis: axis.assign(levels))

    def rows(self, axis: Axis, rows: slice) -> np.ndarray:
        """How many of `rows` each cell has."""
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
        return {category_key(names[code]): code for code in order[rows[order] >= FEWEST]}


def _steps(distinct: np.ndarray, rows: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """The start of each step, then NaN. Each of `exact` has its own, as it may be special."""
    quantiles = distinct[np.diff(rows.cumsum() * STEPS // rows.sum(), prepend=-1) > 0]
    cuts = np.concatenate([_ROUND, np.negative(_ROUND), [0], exact, np.nextafter(exact, np.inf)])
    cuts = cuts[cuts > distinct[0]]
    return np.append(np.union1d(quantiles, cuts), np.nan)


@dataclass(frozen=True)
class CellFigures:
    """A bin's counts, bad rate and WOE. All are None where it has too few loans to show."""

    loans: float | None = None
    share: float | None = None
    bads: float | None = None
    bad_rate: float | None = None
    woe: float | None = None


@dataclass(frozen=True, eq=False)
class LevelCounts:
    """The shown loans at each level of a column. The last axis of each array is the level."""

    column: CodedColumn
    vintages: list[str]
    sums: np.ndarray
    """Rows, loans, and the weight of goods and of bads; each by vintage."""

    @classmethod
    def of(cls, column: CodedColumn, loans: LabelledLoans, vintage: np.ndarray | None) -> Self:
        period, vintages = _vintages(vintage)
        shape = (max(len(vintages), 1), len(column.levels))
        index = period * np.intp(shape[1]) + column.codes[: len(loans)]
        bads = loans.weight * loans.bad
        amounts = (None, loans.stands_for, loans.weight - bads, bads)
        sums = [np.bincount(index, each, np.prod(shape)).reshape(shape) for each in amounts]
        return cls(column, vintages, np.array(sums))

    def by_cell(self, axis: Axis) -> np.ndarray:
        cells = self.column.cell_of_level(axis)
        return np.apply_along_axis(lambda each: np.bincount(cells, each, axis.size), 2, self.sums)

    def rows(self, axis: Axis) -> np.ndarray:
        return np.bincount(self.column.cell_of_level(axis), self.sums[0].sum(0), axis.size)

    def values(self, axis: Axis) -> np.ndarray:
        """How many numbers, or categories that may be named, each range or group has."""
        cells, used = self.column.cell_of_level(axis), self.sums[0].any(0)
        used = used if axis.type == "number" else [*self.column.common.values()]
        return np.bincount(cells[used], minlength=axis.size) * (
            np.arange(axis.size) < axis.ordinary
        )

    def figures(self, axis: Axis) -> list[CellFigures]:
        return _figures(self.by_cell(axis).sum(1))

    def vintage_figures(self, axis: Axis) -> list[list[CellFigures]]:
        """The figures by vintage, then cell. Each WOE is within its vintage."""
        return (
            [_figures(each) for each in self.by_cell(axis).swapaxes(0, 1)] if self.vintages else []
        )

    def iv(self, axis: Axis) -> float:
        counts = self.by_cell(axis).sum(1)[2:]
        return float(iv_parts(counts, counts.sum(1)).sum())

    def quantiles(self, axis: Axis, classes: int, cell: int | None = None) -> list[float]:
        """Round cuts that divide a number's ranges, or one of them, into about equal classes."""
        cells = self.column.cell_of_level(axis)
        inside = cells < axis.ordinary if cell is None else cells == cell
        loans = self.sums[1].sum(0) * inside
        return fine_cuts(self.column.levels.to_numpy(), loans, classes) if loans.any() else []

    def finest(self, axis: Axis, classes: int) -> Axis:
        """Narrow ranges, or a group for each category that may be named."""
        if axis.type == "category":
            names = self.column.levels.cat.categories
            groups = [(names[code],) for key, code in self.column.common.items() if key]
            return Axis(column=axis.column, type="category", groups=tuple(groups))
        classes = max(min(classes, int(self.sums[0].sum()) // (10 * FEWEST)), 2)
        return Axis(**axis.model_dump() | {"cuts": self.quantiles(axis, classes)})

    def named(self, group: Sequence[str]) -> list[str]:
        return [name for name in group if category_key(name) in self.column.common]

    def labels(self, axis: Axis) -> list[str]:
        """Each cell's label. Rare categories are neither named nor counted."""
        labels = axis.labels()
        for at, group in enumerate(axis.groups):
            names = self.named(group)
            more = f" and {len(names) - _MOST_NAMES:,} more" * (len(names) > _MOST_NAMES)
            rare = ["rare categories"] * (len(names) < len(group))
            labels[at] = ", ".join([*names[:_MOST_NAMES], *rare]) + more
        return labels


def _figures(sums: np.ndarray) -> list[CellFigures]:
    rows, loans, goods, bads = sums
    both = goods.any() and bads.any()
    woes = woe(sums[2:], sums[2:].sum(1)).tolist() if both else [None] * len(rows)
    return [
        CellFigures(loans[i], loans[i] / loans.sum(), bads[i], bads[i] / (goods + bads)[i], woes[i])
        if rows[i] >= FEWEST
        else CellFigures()
        for i in range(len(rows))
    ]


def _vintages(months: np.ndarray | None) -> tuple[np.ndarray | int, list[str]]:
    """Each row's vintage and their names: months, quarters or years, whichever are few enough."""
    if months is None:
        return 0, []
    first = int(months.min())
    seen = np.flatnonzero(np.bincount(months - first)) + first
    span = next(s for s in (1, 3, 6, *range(12, 12_000, 12)) if len({*seen // s}) <= _MOST_VINTAGES)
    starts = np.unique(seen // span) * span
    lookup = np.searchsorted(starts, np.arange(first, seen[-1] + 1), "right") - 1
    return lookup.take(months - first), [_vintage_name(start, span) for start in starts.tolist()]


def _vintage_name(start: int, span: int) -> str:
    year, month = 1970 + start // 12, start % 12
    names = {1: f"-{month + 1:02}", 3: f" Q{month // 3 + 1}", 6: f" H{month // 6 + 1}", 12: ""}
    return f"{year}{names.get(span, f'–{year + span // 12 - 1}')}"
