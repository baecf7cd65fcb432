"""Reading and checking scikit-learn's X and y, for both estimators."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import check_array, column_or_1d, validate_data

from scorecard.data.values.frames import (
    as_frame,
    by_number,
    plain_dtype,
    require_single_values,
    require_utf8,
)
from scorecard.data.values.inference import infer_input, special_missing, with_codes
from scorecard.data.values.inputs import Column, Input, as_text
from scorecard.data.values.names import outcome_sign
from scorecard.data.values.types import INFINITIES, convert_column, merged_labels
from scorecard.errors import InputError
from scorecard.fitting.binning.oneway import check_names
from scorecard.fitting.binning.settings import ColumnSettings
from scorecard.parallel import in_parallel
from scorecard.schema import parse

_MOST_WORDS = 10


def as_table(estimator: Any, X: Any, *, reset: bool) -> pd.DataFrame:
    """`X` as a DataFrame with the column names of the fit. An array's are x0, x1 and so on."""
    frame = as_frame(X)
    if frame is None:
        X = check_array(X, dtype=None, ensure_all_finite=False, estimator=estimator)
    elif (X := frame).columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"X has two columns named {twice!r}. Keep one.")
    elif len({isinstance(name, str) for name in frame.columns}) > 1:
        X = frame.rename(columns=str)
    validate_data(estimator, X, reset=reset, skip_check_array=True)
    numbered = [f"x{i}" for i in range(X.shape[1])]
    own = list(by_number(X).columns) if frame is not None and X.columns.dtype.kind in "iu" else None
    if reset:
        estimator._names = list(getattr(estimator, "feature_names_in_", own or numbered))
    names = getattr(estimator, "_names", None) or getattr(estimator, "feature_names_in_", numbered)
    if own and set(own) == set(names):
        return by_number(X)[list(names)]
    return pd.DataFrame(X, copy=False).set_axis(list(names), axis=1)


def read_columns(table: pd.DataFrame, types: Any) -> tuple[dict[str, Input], pd.DataFrame]:
    """How each number or category is read, and those columns typed. Ids and dates are left out."""
    declared = _declared(types, table)

    def read(name: str) -> tuple[Input | None, pd.Series | None, list[str]]:
        return _read_column(table[name], declared.get(name, {}))

    inputs, columns = {}, {}
    for input, typed, notes in in_parallel(read, table.columns, len(table)):
        for note in notes:
            warn(note)
        if input:
            inputs[input.name], columns[input.name] = input, typed
    return inputs, pd.DataFrame(columns, index=table.index, copy=False)


def _declared(types: Any, table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    types = section(types, "types")
    check_names(types, table.columns, "types")
    forms = {
        name: t if isinstance(t, Mapping | Column) else {"type": t} for name, t in types.items()
    }
    return {
        name: parse(Column, form, f"types[{name!r}]").model_dump(exclude_defaults=True)
        for name, form in forms.items()
    }


def _read_column(
    column: pd.Series, known: dict[str, Any]
) -> tuple[Input | None, pd.Series | None, list[str]]:
    name, column = str(column.name), plain_dtype(column)
    require_single_values(column)
    require_utf8(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        known = {"type": "category"} | known
    try:
        input = infer_input(name, column, **known)
    except InputError:  # only dates raise questions, and no answer would make them usable
        input = Input(name=name, type="date")
    if input.type not in ("number", "category"):
        said = f"{name!r} holds {input.type}s, so it is not used. Derive a number from it."
        return None, None, [] if known else [f"{said} Or give it another type in `types`."]
    typed, unreadable = convert_column(column, input)
    if input.type == "category":
        return input, typed, merged_labels(column, input)
    notes = []
    if not input.codes and (letters := special_missing(column)):
        input = with_codes(input, letters, typed)
        typed, unreadable = convert_column(column, input)
    if unreadable is not None:
        # A few words or infinities are fitted as missing, so they must score as missing too.
        words = {text for text in map(as_text, column[unreadable].astype(object)) if text}
        endless = {word for word in words if word.lower() in INFINITIES}
        words = words - endless if len(words) <= _MOST_WORDS else set()
        missing = (*input.missing, *sorted(words), *(INFINITIES if endless else ()))
        input = Input(**input.model_dump() | {"missing": missing})
        typed, unreadable = convert_column(column, input)
    if unreadable is not None:
        notes.append(
            f"{name!r} has {unreadable.sum():,} unreadable values. They are fitted as missing "
            "but scored in the bin 'anything else', so correct or blank them."
        )
    if guessed := [each for each in input.missing if each not in known.get("missing", ())]:
        notes.append(f"{name!r} holds numbers, so {guessed} are read as missing.")
    return input, typed, notes


def with_specials(
    rules: Mapping[str, ColumnSettings], inputs: Mapping[str, Input]
) -> dict[str, ColumnSettings]:
    """`rules`, with a bin for each code that a column reads from text."""
    rules = dict(rules)
    for name, input in inputs.items():
        own = rules.get(name, ColumnSettings())
        taken = {code for codes in own.specials.values() for code in codes}
        if codes := {text: code for text, code in input.codes.items() if code not in taken}:
            rules[name] = own.model_copy(update={"special": own.specials | codes})
    return rules


def read_outcome(y: Any, rows: int, bad: Any) -> tuple[np.ndarray, int, np.ndarray]:
    """The two labels, which of them is bad, and whether each row is."""
    name, y = getattr(y, "name", None), outcomes(y, rows)
    if y.dtype == object and len({isinstance(label, str) for label in pd.unique(y)}) > 1:
        raise InputError("y mixes text and numbers. Give it two labels of one kind.")
    labels = np.sort(pd.unique(y))
    if len(labels) > 2:
        kind = type_of_target(y, input_name="y", raise_unknown=True)
        raise InputError(f"Only binary classification is supported, and y is {kind}.")
    if len(labels) < 2:
        raise InputError("y holds one class or none. A scorecard needs both goods and bads.")
    known = labels.tolist()
    if bad is not None and bad not in known:
        raise InputError(f"bad={bad!r} is not in y, whose labels are {known}. Name one of them.")
    position = _likely_bad(known, name) if bad is None else known.index(bad)
    return labels, position, y == labels[position]


def outcomes(y: Any, rows: int) -> np.ndarray:
    if y is None:
        raise InputError("Fitting requires y to be passed, but the target y is None.")
    y = column_or_1d(np.asarray(y), warn=True)
    if len(y) != rows:
        raise InputError(f"X has {rows:,} rows and y has {len(y):,}. Pass one outcome a row.")
    if pd.isna(y).any():
        raise InputError("y has missing values (NaN). Leave out the rows that have no outcome.")
    return y


def _likely_bad(labels: list[Any], name: Any) -> int:
    first, second = map(outcome_sign, labels)
    position = int(second >= first)
    if labels not in ([0, 1], ["0", "1"]) or outcome_sign(name) < 0:
        bad, good = labels[position], labels[1 - position]
        warn(f"Taking {bad!r} as bad and {good!r} as good. Set bad= to say which is.")
    return position


def section(given: Any, name: str) -> dict[str, Any]:
    """An estimator's dict of settings, with the column numbers 0, 1 as the names x0, x1."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{name} takes a dict of settings, not {given!r:.60}.")
    return {f"x{k}" if isinstance(k, int) else k: v for k, v in (given or {}).items()}


def warn(message: str) -> None:
    warnings.warn(message, UserWarning, stacklevel=4)
