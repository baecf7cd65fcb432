"""Any table as a pandas DataFrame, and any column as its distinct values."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from scorecard.errors import InputError

_NO_SINGLE_VALUE = (list, tuple, dict, set, np.ndarray, complex)


def as_frame(table: Any) -> pd.DataFrame | None:
    """The table as a pandas DataFrame; None if it is not a table with named columns."""
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, np.ndarray) and table.dtype.names:
        return pd.DataFrame(table)
    if hasattr(table, "collect") and hasattr(table, "collect_schema"):
        raise InputError("The table is a LazyFrame. Call .collect() on it first.")
    if not (hasattr(table, "__arrow_c_stream__") and hasattr(table, "columns")):
        return table.to_pandas() if hasattr(table, "to_pandas") and len(table.shape) == 2 else None
    names = getattr(table, "column_names", table.columns)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"The table has two columns named {twice!r}. Keep one.")
    return pd.DataFrame({name: _series(name, table[name]) for name in names}, copy=False)


def require_single_values(column: pd.Series) -> None:
    """Refuse a column of lists, records or complex numbers, whose text would pass for labels."""
    if column.dtype.kind in "OcV" and not isinstance(column.dtype, pd.StringDtype):
        first = column.iloc[[column.notna().to_numpy().argmax()]].tolist() if len(column) else []
        if first and isinstance(first[0], _NO_SINGLE_VALUE):
            raise _unsupported(str(column.name), f"{type(first[0]).__name__}, as {column.dtype}")


def require_utf8(column: pd.Series) -> None:
    """Refuse bytes in a code page, as `pandas.read_sas` gives: different labels would merge."""
    first = column.iloc[column.notna().to_numpy().argmax()] if len(column) else None
    for value in distinct(column)[1] if isinstance(first, bytes) else ():
        if isinstance(value, bytes) and value.decode(errors="ignore").encode() != value:
            raise InputError(
                f"Column {column.name!r} holds bytes that are not UTF-8, such as {value!r:.40}. "
                "Decode them, as with .str.decode('cp1252')."
            )


def _series(name: str, column: Any) -> pd.Series:
    dtype = str(getattr(column, "dtype", ""))
    if dtype == "Object" or dtype.endswith("Int128"):  # polars has these, and Arrow does not
        return pd.Series(column.to_list(), dtype=object)
    try:
        values = pa.chunked_array([column] if isinstance(column, pa.Array) else column)
        if pa.types.is_dictionary(kind := values.type):
            labels = pa.large_string() if kind.value_type == pa.string_view() else kind.value_type
            return values.cast(pa.dictionary(pa.int32(), labels)).to_pandas()
        # Whole numbers with nulls would become floats, and long ones would lose digits.
        exact = pa.types.is_integer(values.type) or values.type == pa.string_view()
        return pd.Series(pd.arrays.ArrowExtensionArray(values)) if exact else values.to_pandas()
    except pa.ArrowException:
        raise _unsupported(name, dtype or column.type) from None


def _unsupported(name: str, kind: object) -> InputError:
    return InputError(
        f"Column {name!r} holds {kind}, which is not a number, a category or a date. "
        "Derive one of those from it, or drop it."
    )


def by_number(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame, with its columns named x0, x1 and so on if they are only numbered."""
    return frame.add_prefix("x") if frame.columns.dtype.kind in "iu" else frame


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
