"""The base of ScorecardClassifier and WoeBinner: nested settings, bin tables, PSI and plots."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from scorecard.card.display import plot_bins
from scorecard.errors import InputError
from scorecard.fitting.binning import woe
from scorecard.fitting.binning.samples import as_table, outcomes


@dataclass(frozen=True)
class BinnedRows:
    """Where rows fall in one characteristic."""

    cells: np.ndarray
    bin_of_cell: np.ndarray
    """The bin of each cell; -1 where it is refused."""
    labels: list[str]
    reference: np.ndarray
    """The training weight in each cell."""


class BinningEstimator(BaseEstimator):
    _sections: tuple[str, ...] = ()
    """The arguments that are dicts of settings."""
    types: Any = None  # for an estimator that was saved before the argument existed

    def _training_table(self) -> pd.DataFrame:
        raise NotImplementedError

    def _binned(self, table: pd.DataFrame) -> dict[str, BinnedRows]:
        raise NotImplementedError

    def _labels(self) -> tuple[Any, Any]:
        """The good label, and the bad."""
        raise NotImplementedError

    def table(self, X: Any = None, y: Any = None, sample_weight: Any = None) -> pd.DataFrame:
        """One row a bin: of the training rows, or of `X` in the fitted bins.

        For `X` it has `rows` and `share`; with `y` too, `goods`, `bads`, `bad_rate`, and the `woe`
        and `iv` of those counts.
        """
        check_is_fitted(self)
        if X is None:
            if y is not None or sample_weight is not None:
                raise InputError("table needs the X that y and sample_weight belong to.")
            return self._training_table()
        table = as_table(self, X, reset=False)
        weight = _weights(sample_weight, len(table))
        bad = None if y is None else self._is_bad(outcomes(y, len(table)))
        parts = [_count(*each, bad, weight) for each in self._binned(table).items()]
        return pd.concat(parts or [pd.DataFrame()], ignore_index=True)

    def psi(self, X: Any, sample_weight: Any = None) -> pd.Series:
        """Each characteristic's population stability index, from the training rows to `X`."""
        check_is_fitted(self)
        table = as_table(self, X, reset=False)
        weight = _weights(sample_weight, len(table))
        found = {
            name: woe.psi(each.reference, np.bincount(each.cells, weight, len(each.reference)))
            for name, each in self._binned(table).items()
        }
        return pd.Series(found, name="psi", dtype=float)

    def plot(self, *names: str, X: Any = None, y: Any = None, sample_weight: Any = None) -> Any:
        """A matplotlib Figure of each bin's goods, bads and WOE: in training, or in `X` and `y`."""
        if X is not None and y is None:
            raise InputError("plot needs y beside X, to count goods and bads.")
        return plot_bins(self.table(X, y, sample_weight), "woe", names)

    def _is_bad(self, y: np.ndarray) -> np.ndarray:
        good, bad = self._labels()
        if (found := set(pd.unique(y).tolist())) != {good, bad}:
            raise InputError(f"y must hold {good!r} and {bad!r}, and it holds {[*found]!r:.80}.")
        return y == bad

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        params = super().get_params(deep)
        for name in self._sections if deep else ():
            params.update(_flattened(name, params[name]))
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A key like `binning__min_share` reaches into a dict; `fit` checks it."""
        nested = {key: key.split("__") for key in params}
        nested = {
            key: path for key, path in nested.items() if path[1:] and path[0] in self._sections
        }
        super().set_params(**{key: value for key, value in params.items() if key not in nested})
        for key, (name, *path) in nested.items():
            setattr(self, name, _with(getattr(self, name), path, params[key]))
        return self


def _flattened(prefix: str, settings: Any) -> Iterator[tuple[str, Any]]:
    for key, value in settings.items() if isinstance(settings, Mapping) else ():
        yield f"{prefix}__{key}", value
        yield from _flattened(f"{prefix}__{key}", value)


def _with(settings: Any, path: list[str], value: Any) -> Any:
    """`settings` with `value` at `path`. It is a copy, since estimators may share the dict."""
    if not path:
        return value
    settings = dict(settings) if isinstance(settings, Mapping) else {}
    return settings | {path[0]: _with(settings.get(path[0]), path[1:], value)}


def _weights(given: Any, rows: int) -> np.ndarray:
    weight = np.ones(rows) if given is None else np.asarray(given, float)
    if weight.shape != (rows,) or not (np.isfinite(weight) & (weight >= 0)).all():
        raise InputError("Each row needs one weight, which is finite and not negative.")
    if not weight.any():
        raise InputError("X has no rows, or every weight is zero.")
    return weight


def _count(name: str, binned: BinnedRows, bad: np.ndarray | None, weight: np.ndarray) -> Any:
    bins, labels = binned.bin_of_cell[binned.cells], binned.labels
    if (bins < 0).any():
        bins, labels = np.where(bins < 0, len(labels), bins), [*labels, "refused"]
    rows = np.bincount(bins, weight, len(labels))
    table = pd.DataFrame(
        {"characteristic": name, "bin": labels, "rows": rows, "share": rows / rows.sum()}
    )
    if bad is None:
        return table
    counts = np.array([np.bincount(bins, weight * each, len(labels)) for each in (~bad, bad)])
    return table.assign(
        goods=counts[0],
        bads=counts[1],
        bad_rate=counts[1] / table["rows"],
        woe=woe.woe(counts, counts.sum(1)),
        iv=woe.iv_parts(counts, counts.sum(1)),
    )
