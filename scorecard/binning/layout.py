"""Laying bins out as the rows of a card, with the policy for what training did not see."""

from dataclasses import dataclass
from itertools import product
from typing import Protocol

import numpy as np

from scorecard.binning.bins import NO_BIN
from scorecard.binning.fine import Fine
from scorecard.binning.settings import UnseenRule
from scorecard.card.axis import OTHER, Axis
from scorecard.card.characteristic import Trend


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


def lay_out(term: Term, seen: np.ndarray, safety: np.ndarray, unseen: UnseenRule) -> Layout:
    """`seen` marks the cells that had training rows, and `safety` ranks the bins."""
    rows, neutral = term.bin_of_cell.copy(), len(term.values)
    unknown = _unknown_cells(term) & (rows == NO_BIN) & ~seen
    rows[rows == NO_BIN] = neutral
    if unseen == "refuse":
        rows[unknown] = NO_BIN
    elif unseen == "riskiest" and neutral:
        rows[unknown] = safety[:neutral].argmin()
    elif unseen == "missing":
        grid = rows.reshape([axis.size for axis in term.axes])
        for side, axis in enumerate(term.axes):
            grid.swapaxes(0, side)[axis.other] = grid.swapaxes(0, side)[axis.missing]
    return Layout(rows, [_label(term.axes, rows == row) for row in range(rows.max() + 1)])


def _unknown_cells(term: Term) -> np.ndarray:
    """The cells where some column holds a kind of value that it never held in training."""
    flags = []
    for fine, axis in zip(term.fines, term.axes, strict=True):
        seen = fine.counts.sum(0) > 0
        ordinary = np.full(axis.ordinary, not seen[: fine.axis.ordinary].any())
        flags.append(np.append(ordinary, ~seen[fine.axis.ordinary :]))
        if fine.rules.missing == "neutral":
            flags[-1][axis.missing] = False
    return np.logical_or.outer(*flags).ravel() if len(flags) == 2 else flags[0]


def _label(axes: tuple[Axis, ...], cells: np.ndarray) -> str:
    if len(axes) == 1:
        return " or ".join(np.array(axes[0].labels(), object)[cells])
    grid = cells.reshape([axis.size for axis in axes])
    sides = grid.sum(1) > 0, grid.sum(0) > 0
    if (grid == np.outer(*sides)).all():
        return " & ".join(_label((axis,), side) for axis, side in zip(axes, sides, strict=True))
    # Only the row that takes what is left over is no rectangle.
    inner = product(*(enumerate(axis.labels()[: axis.ordinary]) for axis in axes))
    named = [f"{a} & {b}" for (i, a), (j, b) in inner if grid[i, j]]
    return "; ".join([*named, OTHER])
