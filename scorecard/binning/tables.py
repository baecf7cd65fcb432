"""What both estimators do with scikit-learn's X and y."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import check_array, column_or_1d, validate_data

from scorecard.errors import InputError
from scorecard.parallel import in_parallel
from scorecard.values.inference import infer_input
from scorecard.values.inputs import Input, as_text
from scorecard.values.types import convert_column

_MOST_WORDS = 10


def as_table(estimator: BaseEstimator, X: Any, *, reset: bool) -> pd.DataFrame:
    """`X` under the names of the fit. An array's columns are x0, x1 and so on."""
    if not isinstance(X, pd.DataFrame):
        if hasattr(X, "to_pandas"):
            X = X.to_pandas()
        else:
            X = check_array(X, dtype=None, ensure_all_finite=False, estimator=estimator)
    validate_data(estimator, X, reset=reset, skip_check_array=True)
    names = getattr(estimator, "feature_names_in_", [f"x{i}" for i in range(X.shape[1])])
    if len(set(names)) < len(names):
        twice = next(name for name in names if list(names).count(name) > 1)
        raise InputError(f"X has two columns named {twice!r}. Keep one.")
    return pd.DataFrame(X, copy=False).set_axis(list(names), axis=1)


def read_columns(table: pd.DataFrame) -> tuple[dict[str, Input], pd.DataFrame]:
    """How each number or category is read, and those columns typed. Ids and dates are left out."""

    def read(name: str) -> tuple[Input, pd.Series | None, int]:
        input = infer_input(name, table[name])
        if input.type not in ("number", "category"):
            return input, None, 0
        typed, unreadable = convert_column(table[name], input)
        if unreadable is not None and table[name].dtype.kind != "f":
            # A few words among numbers are fitted as missing, so they must score as missing too.
            words = {text for text in map(as_text, table[name][unreadable]) if text}
            if len(words) <= _MOST_WORDS:
                input = Input(**input.model_dump() | {"missing": sorted(words)})
                typed, unreadable = convert_column(table[name], input)
        return input, typed, 0 if unreadable is None else int(unreadable.sum())

    inputs, columns = {}, {}
    for input, typed, unreadable in in_parallel(read, table.columns, len(table)):
        if typed is None:
            warn(f"{input.name!r} holds {input.type}s, so it is not used. Derive a number from it.")
            continue
        if unreadable:
            warn(
                f"{input.name!r} has {unreadable:,} unreadable values. They are fitted as missing "
                "but score as anything else, so correct or blank them."
            )
        if input.missing:
            warn(f"{input.name!r} holds numbers, so {[*input.missing]} are read as missing.")
        inputs[input.name], columns[input.name] = input, typed
    return inputs, pd.DataFrame(columns, index=table.index, copy=False)


def read_outcome(y: Any, rows: int, bad: Any) -> tuple[np.ndarray, int, np.ndarray]:
    """The two labels, which of them is bad, and whether each row is."""
    if y is None:
        raise InputError("Fitting requires y to be passed, but the target y is None.")
    y = column_or_1d(y, warn=True)
    if len(y) != rows:
        raise InputError(f"X has {rows:,} rows and y has {len(y):,}. Pass one outcome a row.")
    if pd.isna(y).any():
        raise InputError("y has missing values (NaN). Leave out the rows that have no outcome.")
    labels = np.sort(pd.unique(y))
    if len(labels) > 2:
        kind = type_of_target(y, input_name="y", raise_unknown=True)
        raise InputError(f"Only binary classification is supported, and y is {kind}.")
    if len(labels) < 2:
        raise InputError("y holds one class or none. A scorecard needs both goods and bads.")
    known = labels.tolist()
    if bad is not None and bad not in known:
        raise InputError(f"bad={bad!r} is not in y, whose labels are {known}. Name one of them.")
    if bad is None and known != [0, 1]:
        warn(f"Taking {known[1]!r} as bad and {known[0]!r} as good. Set bad= to say which is.")
    position = 1 if bad is None else known.index(bad)
    return labels, position, y == labels[position]


def warn(message: str) -> None:
    warnings.warn(message, UserWarning, stacklevel=4)
