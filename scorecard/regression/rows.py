"""The training rows in an order of their own, and samples and folds that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scorecard.binning.fine import Fine

_MIX = np.uint64(0x9E3779B97F4A7C15)
_CHUNK = 1 << 16


@dataclass(frozen=True, eq=False)
class FitRows:
    index: np.ndarray
    """Each row's position in the training table."""
    y: np.ndarray
    weight: np.ndarray
    unit: np.ndarray
    """The part of a row's weight that is one loan that was seen."""

    def __len__(self) -> int:
        return len(self.index)

    @property
    def bad_rate(self) -> float:
        return float(self.weight @ self.y / self.weight.sum())

    def take(self, which: np.ndarray | slice) -> "FitRows":
        return FitRows(self.index[which], self.y[which], self.weight[which], self.unit[which])

    def sample(self, size: int) -> "FitRows":
        """At most `size` rows, up to half of them of the rarer class, weighted to stand for all."""
        if len(self) <= size:
            return self
        classes = [np.flatnonzero(self.y == label) for label in (0, 1)]
        kept, factor = np.zeros(len(self), bool), np.ones(2)
        for label, rows in enumerate(classes):
            count = min(len(rows), max(size // 2, size - len(classes[1 - label])))
            chosen = rows[np.arange(count) * len(rows) // count]
            kept[chosen] = True
            factor[label] = self.weight[rows].sum() / self.weight[chosen].sum()
        # Scaled down again, so that the sample claims no more evidence than it holds.
        variance = 1 / np.bincount(self.y, self.weight)
        rows_kept = self.take(kept)
        scale = (factor * variance.sum() / (factor @ variance))[rows_kept.y]
        return replace(rows_kept, weight=rows_kept.weight * scale, unit=rows_kept.unit * scale)

    def folds(self, count: int) -> np.ndarray:
        """Each row's stratified fold. There are fewer than `count` if a class is that small."""
        count = min(count, np.bincount(self.y, minlength=2).min())
        bads = self.y.cumsum(dtype=np.intp)
        return np.where(self.y, bads, np.arange(len(self)) - bads) % max(count, 1)

    def balanced(self, method: str) -> "FitRows":
        """The rows with as much weight of bads as of goods."""
        if method == "none":
            return self
        totals = np.bincount(self.y, self.weight)
        if method == "weights":
            return replace(self, weight=self.weight * (totals.mean() / totals)[self.y])
        copies = np.ones(len(self))
        for label, rate in enumerate((totals.min, totals.max)[method == "oversample"]() / totals):
            rows = self.y == label
            copies[rows] = np.diff(np.ceil(np.arange(rows.sum() + 1) * rate))
        return replace(self, weight=self.weight * copies).take(copies > 0)


def canonical_rows(
    fines: Sequence[Fine],
    y: np.ndarray,
    weight: np.ndarray | None,
    period: np.ndarray | None,
    one_loan_each: bool,
) -> FitRows:
    """The rows sorted by a hash of all that the fit sees of them.

    Rows that tie are alike, so every later sum, sample and fold is the same for any input order.
    """
    parts = [fine.codes for fine in sorted(fines, key=lambda fine: fine.name)] + [y]
    parts += [] if weight is None else [weight.view(np.uint64)]
    parts += [] if period is None else [period.view(np.uint16)]
    keys = np.ones(len(y), np.uint64)
    for start in range(0, len(y), _CHUNK):
        key = keys[start : start + _CHUNK]
        for part in parts:
            key += part[start : start + _CHUNK]
            key *= _MIX
            key ^= key >> np.uint64(29)
    order = keys.argsort()
    ones = np.broadcast_to(1.0, len(y))
    if weight is None:
        return FitRows(order, y[order], np.ones(len(y)), ones)
    order = order[weight[order] > 0]
    weight = weight[order]
    return FitRows(order, y[order], weight, weight if one_loan_each else np.minimum(weight, 1))


def certainty(y: np.ndarray, weight: np.ndarray) -> float:
    """The multiple of sampling weights that claims just the evidence that the rows hold (Kish)."""
    weight = np.sort(weight[y == 0]), np.sort(weight[y == 1])  # type: ignore[assignment]
    claimed = sum(1 / each.sum() for each in weight)
    return float(claimed / sum((each**2).sum() / each.sum() ** 2 for each in weight))
