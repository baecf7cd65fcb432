"""The training rows in a canonical order, and the samples and folds taken from it.

A row's place depends on its own values alone, and samples and folds are runs of that order. So one
row more or less moves only the few rows at the ends of the runs.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scorecard.parallel import blocks, in_parallel

_MIX = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class FitRows:
    index: np.ndarray
    """Each row's position in the training table."""
    y: np.ndarray
    weight: np.ndarray
    unit: np.ndarray
    """The part of a row's weight that one observed loan stands for."""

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
            chosen = rows[:count]
            kept[chosen] = True
            factor[label] = self.weight[rows].sum() / self.weight[chosen].sum()
        # Scaled down again, so that the sample claims no more evidence than it holds.
        variance = 1 / np.bincount(self.y, self.weight)
        rows_kept = self.take(kept)
        scale = (factor * variance.sum() / (factor @ variance))[rows_kept.y]
        return replace(rows_kept, weight=rows_kept.weight * scale, unit=rows_kept.unit * scale)

    def folds(self, count: int) -> np.ndarray:
        """Each row's stratified fold. There are fewer than `count` if a class is that small."""
        sizes, bads = np.bincount(self.y, minlength=2), self.y.cumsum(dtype=np.intp)
        rank = np.where(self.y, bads - 1, np.arange(len(self)) - bads)
        return rank * min(count, sizes.min()) // sizes[self.y]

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
            copies[rows] = int(rate) + (np.arange(rows.sum()) < rate % 1 * rows.sum())
        return replace(self, weight=self.weight * copies).take(copies > 0)


def canonical_rows(
    X: pd.DataFrame,
    y: np.ndarray,
    weight: np.ndarray | None,
    period: np.ndarray | None,
    one_loan_each: bool,
) -> FitRows:
    """The rows that have weight, sorted by a hash of their values, whatever order they came in."""
    order = np.arange(len(y)) if weight is None else np.flatnonzero(weight)
    keys = _mixed(_hashes(X)[order] + y[order])
    ranks = keys.argsort()
    order, keys = order[ranks], keys[ranks]
    repeat = np.append(False, keys[1:] == keys[:-1])
    if repeat.any():  # rows that are alike are numbered, or a run would take all of them or none
        tied = np.flatnonzero(repeat | np.roll(repeat, -1))
        if others := [each[order[tied]] for each in (weight, period) if each is not None]:
            order[tied] = order[tied][np.lexsort([*others, keys[tied]])]
        copy = tied - np.maximum.accumulate(np.where(repeat[tied], 0, tied))
        keys[tied] ^= _mixed(_mixed(copy.astype(np.uint64)))
        order = order[keys.argsort()]
    if weight is None:
        return FitRows(order, y[order], np.ones(len(y)), np.broadcast_to(1.0, len(y)))
    weight = weight[order]
    return FitRows(order, y[order], weight, weight if one_loan_each else np.minimum(weight, 1))


def _hashes(X: pd.DataFrame) -> np.ndarray:
    """A hash of each row's values. Not of its fine classes, which one row can renumber."""
    keys = np.ones(len(X), np.uint64)
    columns = [_hashable(X[name]) for name in sorted(X)]

    def hash_block(block: slice) -> None:
        key = keys[block]
        for values, names in columns:
            if names is None:  # every NaN becomes one number, and so do both zeros
                key += (np.fmax(values[block], -np.inf, dtype=float) + 0.0).view(np.uint64)
            else:
                key += names.take(values[block])
            _mixed(key)

    in_parallel(hash_block, blocks(len(X)), len(X))
    return keys


def _hashable(column: pd.Series) -> tuple[np.ndarray, np.ndarray | None]:
    """Numbers; or codes, and a hash of each code's name with that of a null last."""
    if column.dtype.kind in "fiub":
        plain = isinstance(column.dtype, np.dtype)
        return column.to_numpy() if plain else column.to_numpy(float, na_value=np.nan), None
    typed = column.astype("category").array
    names = np.array([*map(str, typed.categories), ""], object)
    return typed.codes, pd.util.hash_array(names, categorize=False)


def _mixed(keys: np.ndarray) -> np.ndarray:
    """Scrambles `keys` in place."""
    keys ^= keys >> np.uint64(32)
    keys *= _MIX
    return keys


def kish_scale(y: np.ndarray, weight: np.ndarray) -> float:
    """The multiple that scales sampling weights to Kish's effective sample size."""
    weight = np.sort(weight[y == 0]), np.sort(weight[y == 1])  # type: ignore[assignment]
    claimed = sum(1 / each.sum() for each in weight)
    return float(claimed / sum((each**2).sum() / each.sum() ** 2 for each in weight))
