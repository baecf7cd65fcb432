"""The regression's columns: a WOE for each characteristic, or a dummy for each bin."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from scorecard.fitting.binning.bins import padded
from scorecard.fitting.binning.fine import goods_and_bads
from scorecard.fitting.binning.layout import Term
from scorecard.fitting.binning.woe import total_by, woe
from scorecard.fitting.regression.rows import FitRows
from scorecard.parallel import blocks, in_parallel

_CHUNK = 1 << 12  # rows of the matrix that stay in the cache while their columns are filled


@dataclass(frozen=True, eq=False)
class Influence:
    """A leave-one-out correction: how far each row's own outcome moved its joint WOE.

    Taking this away leaves, to first order, the WOE that the other rows would have given it. The
    regression and its search would otherwise reward overfitted bins, and undo their shrinkage.
    """

    residual: np.ndarray
    """Each row's residual, in the order of the training table; 0 outside the fitted sample."""
    leverage: dict[str, np.ndarray]
    """By characteristic: for each cell, the move that a residual of 1 makes."""


def woe_matrix(terms: Sequence[Term], rows: FitRows) -> np.ndarray:
    X = np.empty((len(rows), len(terms)), order="F")
    for j, term in enumerate(terms):
        X[:, j] = padded(term.values)[term.bin_of_cell].take(term.cells(rows.index))
    return X


class Design:
    """The design matrix. A term's coding is [its bins and then the neutral row, coefficient]."""

    def __init__(
        self,
        terms: Sequence[Term],
        coding: str,
        rows: FitRows,
        own: Influence | None,
        offset: np.ndarray | None = None,
    ) -> None:
        """`offset` is log-odds of bad that are not fitted, by position in the training table."""
        self.offset = offset
        self.terms, self.is_sparse, self._own = terms, coding == "dummy", own
        self.codings = [
            _dummies(term, rows) if self.is_sparse else padded(term.values)[:, None]
            for term in terms
        ]

    @property
    def is_joint(self) -> bool:
        """Whether the columns were fitted together, so that their slopes should be near equal."""
        return self._own is not None and not self.is_sparse

    def matrix(self, rows: FitRows) -> Any:
        if not self.is_sparse:
            return self._dense(rows)
        parts = [
            sparse.csr_matrix(coding[term.bin_of_cell])[term.cells(rows.index)]
            for term, coding in zip(self.terms, self.codings, strict=True)
        ]
        return sparse.hstack(parts, format="csr")

    def _dense(self, rows: FitRows) -> np.ndarray:
        """The WOE matrix, in row order so that the solver does not copy it."""
        terms, own = self.terms, self._own
        cells = in_parallel(lambda term: term.cells(rows.index), terms, len(rows))
        starts = np.cumsum([0, *(len(term.bin_of_cell) for term in terms[:-1])])
        values = np.concatenate([padded(term.values)[term.bin_of_cell] for term in terms])
        leverage = np.concatenate([own.leverage[term.name] for term in terms]) if own else 0
        X = np.empty((len(rows), len(terms)))

        def fill(block: slice) -> None:
            for at in range(block.start, block.stop, _CHUNK):
                chunk = slice(at, min(at + _CHUNK, block.stop))
                index = np.add(np.array([each[chunk] for each in cells]).T, starts, order="C")
                values.take(index, out=X[chunk], mode="clip")
                if own is not None:
                    residual = own.residual[rows.index[chunk]]
                    moved = np.flatnonzero(residual)
                    X[at + moved] -= np.take(leverage, index[moved]) * residual[moved, None]

        in_parallel(fill, blocks(len(rows)), len(rows))
        return X

    def contributions(self, slopes: np.ndarray) -> list[np.ndarray]:
        """What each row of each term adds to the log-odds of good."""
        parts = np.split(slopes, np.cumsum([coding.shape[1] for coding in self.codings])[:-1])
        return [-coding @ part for coding, part in zip(self.codings, parts, strict=True)]


def _dummies(term: Term, rows: FitRows) -> np.ndarray:
    """A term's dummy coding, with the lowest-WOE bin as reference and neutral as the mean."""
    by_cell = goods_and_bads(term.cells(rows.index), len(term.bin_of_cell), rows.y, rows.weight)
    counts = total_by(term.bin_of_cell, by_cell, len(term.values))
    seen = counts.sum(0) > 0
    coding = np.vstack([np.eye(len(seen)), counts.sum(0) / max(counts.sum(), 1e-300)])
    coding[:-1][~seen] = coding[-1]
    if seen.sum() == 1:  # the neutral row is all that this bin can differ from
        return np.append(seen, 0.0)[:, None]
    seen[np.where(seen, woe(counts, by_cell.sum(1)), np.inf).argmin()] = False
    return coding[:, seen]
