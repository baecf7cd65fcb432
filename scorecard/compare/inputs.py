"""The matrices that rivals see. Each encoding is learnt from training rows only."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import special, stats
from sklearn.preprocessing import StandardScaler

from scorecard.binning.bins import Bins

Encoding = Callable[[pd.DataFrame], np.ndarray]

_MOST_CATEGORIES = 50


def raw(train: pd.DataFrame, box_cox: bool = False) -> Encoding:
    """Numbers with the median and a flag for missing, and a dummy for each common category."""
    parts = {
        name: _number(values, box_cox) if values.dtype.kind == "f" else _category(values)
        for name, values in train.items()
    }
    return lambda X: np.hstack([part(X[name]) for name, part in parts.items()], dtype=np.float32)


def dummies(columns: Sequence[Bins]) -> Encoding:
    """One dummy a bin, with the lowest-WOE bin as the reference."""

    def encode(bins: Bins, X: pd.DataFrame) -> np.ndarray:
        others = np.argsort(bins.values, kind="stable")[1:]
        return bins.bin_of_cell[bins.axes[0].assign(X[bins.name])][:, None] == others

    return lambda X: np.hstack([encode(bins, X) for bins in columns], dtype=np.float32)


def standardised(encoding: Encoding, train: pd.DataFrame) -> Encoding:
    scaler = StandardScaler().fit(encoding(train))
    return lambda X: scaler.transform(encoding(X))


def _category(train: pd.Series) -> Callable[[pd.Series], np.ndarray]:
    common = pd.Index(train.value_counts().index[:_MOST_CATEGORIES].tolist())
    return lambda values: common.get_indexer(values.astype(object))[:, None] == range(len(common))


def _number(train: pd.Series, box_cox: bool) -> Callable[[pd.Series], np.ndarray]:
    known = train.dropna().to_numpy() if train.count() else np.zeros(1)
    low, high, median, flagged = known.min(), known.max(), np.median(known), train.hasnans
    shift = 0 if low > 0 else 1 - low  # Box-Cox needs positive values
    power = None
    if box_cox and len(np.unique(known)) > 2:
        # Bounded, as a column of nearly all zeros asks for a power that flattens the rest.
        power = np.clip(stats.boxcox_normmax(known + shift, method="mle"), -2, 2)

    def encode(values: pd.Series) -> np.ndarray:
        numbers = values.fillna(median).to_numpy().clip(low, high)
        if power is not None:
            numbers = special.boxcox((numbers + shift) / (median + shift), power)
        return np.column_stack([numbers.clip(-1e15, 1e15), *([values.isna()] if flagged else [])])

    return encode
