"""Python values, from a workbook, JSON or a database, as Arrow columns."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import pyarrow as pa

from scorecard.data.values.inputs import as_text
from scorecard.data.values.numerals import respell

BATCH_ROWS = 100_000


def table_of(rows: Sequence[Sequence[Any]], names: list[str]) -> pa.Table:
    return pa.table([column_of([row[n] for row in rows]) for n in range(len(names))], names)


def column_of(values: list[Any]) -> pa.Array:
    """The values as Arrow numbers if all are numbers; otherwise as text, which loses nothing."""
    if set(map(type, values)) <= {int, float, type(None)}:
        try:
            return pa.array(values)
        except (pa.ArrowInvalid, OverflowError):  # too many digits
            pass
    return pa.array(map(cell_text, values), pa.string(), size=len(values))


def cell_text(value: Any) -> str | None:
    if isinstance(value, str):
        return value or None
    text = as_text(value.replace(tzinfo=None) if isinstance(value, datetime) else value)
    # A true number must not be read again with the decimal mark of the text around it.
    return respell(text, ".") if text and text[-4:-3] == "." else text
