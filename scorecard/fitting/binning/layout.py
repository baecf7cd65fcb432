"""Laying bins out as the rows of a card, with the policy for what training did not see."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scorecard.card.axis import OTHER, Axis
from scorecard.card.characteristic import Trend
from scorecard.fitting.binning.bins import NO_BIN
from scorecard.fitting.binning.fine import Fine
from scorecard.fitting.binning.settings import UnseenRule


class Term(Protocol):
    """A characteristic before it has points: one column's bins, or a cross."""

    @property
    def name(self) -> str: ...
    @property
    def fines(self) -> tuple[Fine, ...]: ...
    @property
    def axes(self) -> tuple[Axis, ...]: ...
    @property
    def bin_of_cell(self) -> np.ndarray: ...
    @property
    def values(self) -> np.ndarray: ...
    @property
    def trend(self) -> Trend: ...
    def cells(self, rows: np.ndarray | slice) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Layout:
    """A row for each bin and, where a cell needs it, a neutral row after them."""

    row_of_cell: np.ndarray
    """`NO_BIN` refuses to score the cell."""
    labels: list[str]


def lay_out(
    term: Term, seen: np.ndarray, contributions: np.ndarray, unseen: UnseenRule, wary: bool = False
) -> Layout:
    """`seen` marks the cells that had training rows, and `contributions` ranks the bins.

    If `wary`, only an unseen category may be neutral: other unknown values get the lowest points.
    """
    rows, neutral = term.bin_of_cell.copy(), len(term.values)
    rows[rows == NO_BIN] = neutral
    unknown, doubtful = (unknown_cells(term, categories) & ~seen for categories in (True, False))
    if unseen == "refuse":
        rows[unknown] = NO_BIN
    elif unseen == "riskiest" and neutral:
        rows[unknown] = contributions[:neutral].argmin()
    elif wary and not doubtful.all():
        rows[doubtful] = min(np.unique(rows[~doubtful]), key=contributions.__getitem__)
    if unseen == "missing":
        grid = rows.reshape([axis.size for axis in term.axes])
        for side, axis in enumerate(term.axes):
            grid.swapaxes(0, side)[axis.other] = grid.swapaxes(0, side)[axis.missing]
    labels = [_label(term.axes, rows == row, doubtful) for row in range(rows.max() + 1)]
    return Layout(rows, labels)


def unknown_cells(term: Term, categories: bool = True) -> np.ndarray:
    """The cells where some column holds a kind of value that it never held in training."""
    flags = []
    for fine, axis in zip(term.fines, term.axes, strict=True):
        seen = fine.counts.sum(0) > 0
        ordinary = np.full(axis.ordinary, not seen[: fine.axis.ordinary].any())
        flags.append(np.append(ordinary, ~seen[fine.axis.ordinary :]))
        imputed = fine.home[fine.axis.missing] != fine.axis.missing
        if imputed or fine.rules.missing in ("neutral", "riskiest"):
            flags[-1][axis.missing] = False
        if axis.type == "category" and not categories:
            flags[-1][axis.other] = False
    return np.logical_or.outer(*flags).ravel() if len(flags) == 2 else flags[0]


def _label(axes: tuple[Axis, ...], cells: np.ndarray, doubtful: np.ndarray) -> str:
    def either(axis: Axis, chosen: np.ndarray) -> str:
        return " or ".join(np.array(axis.labels(), object)[chosen])

    if len(axes) == 1:
        return either(axes[0], cells)
    own = cells & ~doubtful if (cells & ~doubtful).any() else cells
    grid = own.reshape([axis.size for axis in axes])
    # Rows with the same cells make a rectangle. There are several where a rare value borrows a bin.
    lines = dict.fromkeys(tuple(line) for line in grid if line.any())
    named = [
        f"{either(axes[0], (grid == line).all(1))} & {either(axes[1], np.array(line))}"
        for line in lines
    ]
    return "; ".join(named + [OTHER] * bool((cells != own).any()))
