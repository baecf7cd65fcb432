"""Laying bins out as the rows of a card, with the policy for what training did not see."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scorecard.card.axis import Axis
from scorecard.card.characteristic import Trend
from scorecard.card.labels import label_bins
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
    """The row that scores each cell; `NO_BIN` refuses to score it."""
    labels: list[str]


def lay_out(
    term: Term, seen: np.ndarray, contributions: np.ndarray, unseen: UnseenRule, wary: bool = False
) -> Layout:
    """The row of each cell under the `unseen` policy, and each row's label.

    `seen` marks the cells that had training rows, and the log-odds `contributions` rank the bins.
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
    grid = rows.reshape([axis.size for axis in term.axes])
    if unseen == "missing":
        for side, axis in enumerate(term.axes):
            grid.swapaxes(0, side)[axis.other] = grid.swapaxes(0, side)[axis.missing]
    return Layout(rows, label_bins(term.axes, grid, seen))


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
