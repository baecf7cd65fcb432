"""The exact best partition of ordered classes into bins, by dynamic programming.

Matrices are indexed [i, j] for the bin that holds classes i to j - 1. A state is the last bin and
the number of bins so far. Sorting the bins that end at i by risk turns "the best earlier bin of
lower risk" into a running maximum, so each further bin costs O(n²) instead of O(n³).
"""

from functools import cached_property

import numpy as np

from scorecard.card.characteristic import Trend

_RISE, _FALL = 1, -1
# The moves that may add a bin, and the simpler shape that may come before the turn.
_SHAPES: dict[Trend, tuple[tuple[int, ...], Trend | None]] = {
    "ascending": ((_RISE,), None),
    "descending": ((_FALL,), None),
    "peak": ((_FALL,), "ascending"),
    "valley": ((_RISE,), "descending"),
    "none": ((_RISE, _FALL), None),
}


class Solver:
    """Maximises the sum of the bins' `gain`, which is -inf for a bin that is not allowed.

    Neighbours differ in `risk` by at least `gap`, and by `z` standard errors given `variance`.
    `may_turn` marks the bins that may be the top of a peak or the bottom of a valley.
    """

    def __init__(
        self,
        gain: np.ndarray,
        risk: np.ndarray,
        max_bins: int,
        gap: float = 0,
        z: float = 0,
        variance: np.ndarray | None = None,
        may_turn: np.ndarray | None = None,
    ) -> None:
        self._gain, self._risk, self._gap, self._z = gain, risk, gap, z
        self._variance = np.zeros_like(risk) if variance is None else variance
        self._turn = np.zeros_like(risk) if may_turn is None else np.where(may_turn, 0, -np.inf)
        self._max_bins = min(max_bins, len(gain) - 1)
        self._tables: dict[Trend, list[np.ndarray]] = {}

    def gains(self, trend: Trend) -> np.ndarray:
        """The best gain with one bin, with two, and so on; -inf where there is no partition."""
        return np.array([table[:, -1].max() for table in self._solve(trend)])

    def starts(self, trend: Trend, bins: int) -> list[int]:
        """The first class of each bin of the best partition into `bins`."""
        end = len(self._gain) - 1
        starts = [int(self._solve(trend)[bins - 1][:, end].argmax())]
        for layer in range(bins - 1, 0, -1):
            start, before = starts[-1], _SHAPES[trend][1]
            total = self._solve(trend)[layer][start, end]
            if before and self._solve(before)[layer][start, end] + self._turn[start, end] == total:
                trend = before
            allowed = self._may_precede(_SHAPES[trend][0], start, end)
            earlier = np.where(allowed, self._solve(trend)[layer - 1][:, start], -np.inf)
            starts.append(int(earlier.argmax()))
            end = start
        return starts[::-1]

    def _solve(self, trend: Trend) -> list[np.ndarray]:
        if trend not in self._tables:
            moves, before = _SHAPES[trend]
            tables = [np.full_like(self._gain, -np.inf)]
            tables[0][0] = self._gain[0] + (self._turn[0] if before else 0)
            for layer in range(1, self._max_bins):
                table = self._gain + self._best_before(tables[-1], moves)
                if before:
                    table = np.maximum(table, self._solve(before)[layer] + self._turn)
                tables.append(table)
            self._tables[trend] = tables
        return self._tables[trend]

    def _best_before(self, table: np.ndarray, moves: tuple[int, ...]) -> np.ndarray:
        """For each bin, the best total of the partitions that may come before it."""
        if len(moves) == 2:
            if not self._gap and not self._z:
                return table.max(0)[:, None]
            return np.maximum(*(self._best_before(table, (move,)) for move in moves))
        if self._z:  # a test of two bins depends on both, so no one order serves
            return np.where(self._triples[moves[0]], table[:, :, None], -np.inf).max(0)
        order, reach = self._orders[moves[0]]
        running = np.full((len(table) + 1, len(table)), -np.inf)
        np.maximum.accumulate(table.take(order), axis=0, out=running[1:])
        return running.take(reach)

    def _may_precede(self, moves: tuple[int, ...], start: int, end: int) -> np.ndarray:
        risk, variance = self._risk, self._variance
        gap = np.maximum(self._gap, self._z * np.sqrt(variance[:, start] + variance[start, end]))
        return np.any([m * risk[:, start] <= m * risk[start, end] - gap for m in moves], axis=0)

    @cached_property
    def _triples(self) -> dict[int, np.ndarray]:
        risk, variance = self._risk, self._variance
        gap = np.maximum(self._gap, self._z * np.sqrt(variance[:, :, None] + variance))
        return {move: move * risk[:, :, None] <= move * risk - gap for move in (_RISE, _FALL)}

    @cached_property
    def _orders(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """Flat indices: the bins that end at each class in order, and how many may precede."""
        size, classes = len(self._risk), np.arange(len(self._risk))
        rising, orders = self._risk.argsort(axis=0), {}
        for move, order in ((_RISE, rising), (_FALL, rising[::-1])):
            flat = order * size + classes
            ordered, limits = move * self._risk.take(flat).T, move * self._risk - self._gap
            reach = np.array([ordered[i].searchsorted(limits[i], "right") for i in classes])
            orders[move] = flat, reach * size + classes[:, None]
        return orders
