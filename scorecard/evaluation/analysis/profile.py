"""A first look at the loans: nulls, extremes, duplicates and correlations.

It gives no minimum, maximum or category, as each could be one applicant's.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scorecard.data.loans.labelled import LabelledLoans

_SAMPLE, _FEWEST, _FENCE = 20_000, 10, 3
_LEVELS = np.array([0.01, 0.25, 0.5, 0.75, 0.99])


@dataclass(frozen=True)
class ColumnProfile:
    name: str
    type: str
    missing: float
    """Of every training row, so that a rare null is not missed."""
    distinct: int
    commonest: float
    """The share of rows that hold the commonest value."""
    quantiles: tuple[float | None, ...] = (None,) * len(_LEVELS)
    """At 1%, the quartiles and 99%; null where too few rows lie beyond."""
    extreme: float | None = None
    """The share of rows more than 3 × IQR outside the quartiles."""


@dataclass(frozen=True)
class Profile:
    rows: int
    """The size of the sample behind the columns and correlations."""
    columns: list[ColumnProfile]
    correlations: list[tuple[str, str, float]]
    """Of the ranks of each pair of numbers, strongest first."""
    duplicates: int
    """Rows on either side that repeat another in all these columns. Not from the sample."""


def profile(
    train: LabelledLoans, holdout: LabelledLoans, ignore: set[str], outcome: str
) -> Profile:
    names = [name for name in train.frame if name not in ignore]
    picks = _draw(train.weight)
    sample = train.frame[[name for name in names if name != outcome]].take(picks)
    total = train.weight.sum()
    columns = [
        _column(values, train.weight[train.frame[name].isna().to_numpy()].sum() / total)
        for name, values in sample.items()
    ]
    varied = [each.name for each in sorted(columns, key=lambda each: each.commonest)]
    duplicates = _duplicates([train.frame, holdout.frame], [*varied, outcome])
    return Profile(len(picks), columns, _correlations(sample), duplicates)


def _draw(weight: np.ndarray) -> np.ndarray:
    """Rows in proportion to their weight. Of few unweighted rows, it takes each once."""
    size, reached = min(len(weight), _SAMPLE), weight.cumsum()
    marks = (np.arange(size) + np.random.default_rng(0).uniform(0.01, 0.99, size)) / size
    return reached.searchsorted(marks * reached[-1])


def _column(values: pd.Series, missing: float) -> ColumnProfile:
    counts, known = values.value_counts(), values.dropna()
    kinds = {"f": "number", "M": "date"}
    kind = kinds.get(values.dtype.kind, "category" if values.dtype == "category" else "id")
    commonest = max(counts.to_numpy().max(initial=0) / len(values), 1 - len(known) / len(values))
    plain = str(values.name), kind, missing, int((counts > 0).sum()), commonest
    if kind != "number" or known.empty:
        return ColumnProfile(*plain)
    found = np.quantile(known, _LEVELS)
    reach = _FENCE * (found[3] - found[1])
    extreme = ((known < found[1] - reach) | (known > found[3] + reach)).sum() / len(values)
    hidden = known.index.nunique() * np.minimum(_LEVELS, 1 - _LEVELS) < _FEWEST
    return ColumnProfile(*plain, tuple(np.where(hidden, np.array(None), found)), extreme)


def _correlations(sample: pd.DataFrame) -> list[tuple[str, str, float]]:
    matrix = sample.select_dtypes("float").rank().corr(min_periods=5 * _FEWEST)
    names, values = matrix.columns, matrix.to_numpy()
    pairs = zip(*np.nonzero(np.triu(~np.isnan(values), 1)), strict=True)
    return sorted(((names[i], names[j], values[i, j]) for i, j in pairs), key=lambda p: -abs(p[2]))


def _duplicates(frames: list[pd.DataFrame], names: list[str]) -> int:
    """How many rows repeat another. Varied columns go first, so most rows soon drop out."""
    rows = [np.arange(len(frame)) for frame in frames]
    keys = np.zeros(sum(map(len, rows)), np.uint64)
    for start in range(0, len(names), 4):
        for name in names[start : start + 4]:
            parts = [
                pd.util.hash_pandas_object(frame[name].take(some), index=False)
                for frame, some in zip(frames, rows, strict=True)
            ]
            keys = pd.util.hash_array(keys ^ np.concatenate(parts))
        alike = pd.Series(keys).duplicated(keep=False).to_numpy()
        sides = np.split(alike, np.cumsum([len(some) for some in rows])[:-1])
        rows, keys = [some[side] for some, side in zip(rows, sides, strict=True)], keys[alike]
        if not len(keys):
            break
    return len(keys) - len(np.unique(keys))
