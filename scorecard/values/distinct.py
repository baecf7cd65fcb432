"""A column of any dtype as its distinct values, which are far fewer than its rows."""

from contextlib import suppress

import numpy as np
import pandas as pd


def is_numeric(column: pd.Series) -> bool:
    """Whether a cast to float64 gives the numbers that the column prints."""
    kind = column.dtype.kind
    return kind in "biu" or (kind == "f" and column.dtype.itemsize == 8)


def distinct(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """A code for each row, -1 for a null, and the value of each code."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.codes, column.array.categories
    if isinstance(column.dtype, pd.ArrowDtype):
        column = column.astype(object)
    if column.dtype == object or column.dtype == "string[python]":
        column = _as_arrow_text(column)
    if column.dtype == object:
        # Mixed objects may be unhashable, or equal though they read differently (1 and True).
        seen: dict[tuple[type, str], int] = {}
        each = [seen.setdefault((type(value), repr(value)), len(seen)) for value in column]
        codes = np.array(each, np.intp)
        return codes, pd.Index(column.iloc[np.unique(codes, return_index=True)[1]], dtype=object)
    codes, values = pd.factorize(column)
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        # As a float32, 0.1 is a little more, and would cross a cut at 0.1.
        values = pd.Index(values.to_numpy(f"f{column.dtype.itemsize}").astype(str).astype(float))
    return codes, values


def _as_arrow_text(column: pd.Series) -> pd.Series:
    """Arrow compares whole strings, where pandas stops at a zero byte."""
    if pd.api.types.infer_dtype(column) == "string":
        with suppress(UnicodeError):
            return column.astype("str")
    return column.astype(object)
