"""A column's loans by bin and by vintage, with nothing that describes a handful of people."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from scorecard.authoring.editing.coded import FEWEST_LOANS, CodedColumn
from scorecard.authoring.editing.session import BinningSession
from scorecard.card.axis import Axis
from scorecard.data.values.inputs import category_key
from scorecard.fitting.binning.cuts import fine_cuts
from scorecard.fitting.binning.woe import iv_parts, woe

_MOST_VINTAGES, _MOST_NAMES = 8, 12


@dataclass(frozen=True)
class CellFigures:
    """All null where they would describe too few loans."""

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
    def of(cls, session: BinningSession, name: str) -> Self:
        column, loans = session.columns[name], session.shown
        period, vintages = _vintages(session.vintage)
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
        """By vintage, then cell. A WOE is within its vintage, so a bad year moves none."""
        return (
            [_figures(each) for each in self.by_cell(axis).swapaxes(0, 1)] if self.vintages else []
        )

    def iv(self, axis: Axis) -> float:
        counts = self.by_cell(axis).sum(1)[2:]
        return float(iv_parts(counts, counts.sum(1)).sum())

    def quantiles(self, axis: Axis, classes: int, cell: int | None = None) -> list[float]:
        """Round cuts that part a number's ranges, or one of them, into about equal classes."""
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
        classes = max(min(classes, int(self.sums[0].sum()) // (10 * FEWEST_LOANS)), 2)
        return Axis(**axis.model_dump() | {"cuts": self.quantiles(axis, classes)})

    def named(self, group: Sequence[str]) -> list[str]:
        return [name for name in group if category_key(name) in self.column.common]

    def labels(self, axis: Axis) -> list[str]:
        """Rare categories are neither named nor counted."""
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
        if rows[i] >= FEWEST_LOANS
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
