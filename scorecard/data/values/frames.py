"""A polars, Arrow or other table as a pandas DataFrame that holds the same values."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from scorecard.data.values.distinct import distinct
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
