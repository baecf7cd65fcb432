"""The regression's columns: a WOE for each characteristic, or a dummy for each bin."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from scorecard.binning.bins import padded
from scorecard.binning.layout import Term
from scorecard.binning.woe import total_by, woe
from scorecard.regression.rows import FitRows

_CHUNK = 1 << 17


@dataclass(frozen=True, eq=False)
class Influence:
    """How far each row's own outcome moved the WOE that it gets from joint fitting.

    Taking this away leaves, to first order, the WOE that the other rows would have given it. The
    regression and its search would otherwise reward overfitted bins, and undo their shrinkage.
    """

    residual: np.ndarray
    """By position in the training table; 0 outside the sample that was fitted on."""
    leverage: dict[str, np.ndarray]
    """By characteristic: for each cell, the move that a residual of 1 makes."""


def woe_matrix(terms: Sequence[Term], rows: FitRows, own: Influence | None = None) -> np.ndarray:
    X = np.empty((len(rows), len(terms)), order="F")
    residual = None if own is None else own.residual[rows.index]
    for j, term in enumerate(terms):
        cells = term.cells(rows.index).astype(np.intp)
        X[:, j] = padded(term.values)[term.bin_of_cell].take(cells)
        if own is not None and term.name in own.leverage:
            X[:, j] -= own.leverage[term.name].take(cells) * residual
    return X


def cell_counts(term: Term, rows: FitRows) -> np.ndarray:
    size = len(term.bin_of_cell)
    index = term.cells(rows.index) + rows.y * np.intp(size)
    return np.bincount(index, rows.weight, 2 * size).reshape(2, size)


class Design:
    """Each term's `coding` has a row for each bin, then the neutral row, and a column a slope."""

    def __init__(
        self, terms: Sequence[Term], coding: str, rows: FitRows, own: Influence | None
    ) -> None:
        self.terms, self.is_sparse, self._own = terms, coding == "dummy", own
        self.codings = [
            _dummies(term, rows) if self.is_sparse else padded(term.values)[:, None]
            for term in terms
        ]

    def matrix(self, rows: FitRows) -> Any:
        if not self.is_sparse:
            X = np.empty((len(rows), len(self.terms)))  # row by row, or the solver would copy it
            for at in range(0, len(rows), _CHUNK):
                chunk = slice(at, at + _CHUNK)
                X[chunk] = woe_matrix(self.terms, rows.take(chunk), self._own)
            return X
        blocks = [
            sparse.csr_matrix(coding[term.bin_of_cell])[term.cells(rows.index)]
            for term, coding in zip(self.terms, self.codings, strict=True)
        ]
        return sparse.hstack(blocks, format="csr")

    def safety(self, slopes: np.ndarray) -> list[np.ndarray]:
        """What each row of each term adds to the log-odds of good."""
        parts = np.split(slopes, np.cumsum([coding.shape[1] for coding in self.codings])[:-1])
        return [-coding @ part for coding, part in zip(self.codings, parts, strict=True)]


def _dummies(term: Term, rows: FitRows) -> np.ndarray:
    """The lowest-WOE bin is the reference. The neutral row is the average of the bins."""
    by_cell = cell_counts(term, rows)
    counts = total_by(term.bin_of_cell, by_cell, len(term.values))
    seen = counts.sum(0) > 0
    coding = np.vstack([np.eye(len(seen)), counts.sum(0) / max(counts.sum(), 1e-300)])
    coding[:-1][~seen] = coding[-1]
    if seen.sum() == 1:  # the neutral row is all that this bin can differ from
        return np.append(seen, 0.0)[:, None]
    seen[np.where(seen, woe(counts, by_cell.sum(1)), np.inf).argmin()] = False
    return coding[:, seen]
