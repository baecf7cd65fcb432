"""A column of any dtype as its distinct values, which are far fewer than its rows."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa


def plain_dtype(column: pd.Series) -> pd.Series:
    """The same values without sparse storage, periods, or Arrow's dictionaries and views."""
    dtype = column.dtype
    if isinstance(dtype, pd.SparseDtype):
        return column.sparse.to_dense()
    if isinstance(dtype, pd.PeriodDtype):
        return column.dt.start_time
    if not isinstance(dtype, pd.ArrowDtype):
        return column
    kind = dtype.pyarrow_dtype
    if pa.types.is_floating(kind) or pa.types.is_dictionary(kind):
        return pa.array(column).to_pandas().set_axis(column.index).rename(column.name)
    if kind in (pa.string(), pa.large_string(), pa.string_view()):
        texts = pd.array(pa.array(column).cast(pa.large_string()), dtype="str")
        return pd.Series(texts, column.index, name=column.name)
    return column


def is_numeric(column: pd.Series) -> bool:
    """Whether a cast to float64 gives the numbers that the column prints."""
    kind = column.dtype.kind
    return kind in "biu" or (kind == "f" and column.dtype.itemsize == 8)


def distinct(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """A code for each row, -1 for a null, and the value of each code."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.codes, _widened(column.array.categories)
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
    if column.dtype == np.float16:  # which an Index cannot hold
        codes, halves = pd.factorize(column.to_numpy())
        return codes, pd.Index(halves.astype(np.float16).astype(str).astype(float))
    codes, values = pd.factorize(column)
    return codes, _widened(values)


def _widened(values: pd.Index) -> pd.Index:
    if values.dtype.kind != "f" or values.dtype.itemsize >= 8:
        return values
    # As a float32, 0.1 is a little more, and would cross a cut at 0.1.
    return pd.Index(values.to_numpy(f"f{values.dtype.itemsize}").astype(str).astype(float))


def _as_arrow_text(column: pd.Series) -> pd.Series:
    """Arrow compares whole strings, where pandas stops at a zero byte."""
    if pd.api.types.infer_dtype(column) == "string":
        with suppress(UnicodeError):
            return column.astype("str")
    return column.astype(object)
