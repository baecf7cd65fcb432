"""Reading a table from a file, folder, glob, s3:// address or query. Every command reads here."""

from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scorecard.data.sources.locations import find_parts
from scorecard.data.sources.settings import ReadOptions, Source
from scorecard.data.tables.cells import BATCH_ROWS
from scorecard.data.tables.chunks import RawColumns, locate, read_chunks
from scorecard.data.tables.context import ReadContext
from scorecard.data.values.inference import infer_input, special_missing
from scorecard.data.values.inputs import Input, Type, require_headers
from scorecard.data.values.types import convert_column
from scorecard.schema import parse

_DETECT = ReadOptions()


def read_table(
    source: str | Path, *, types: dict[str, Type] | None = None, **options: Any
) -> pd.DataFrame:
    """Read a file, folder, glob or s3:// address as a typed DataFrame.

    Numbers are float64, categories Categorical, dates datetime64 and ids str. A column with a
    value that cannot be read stays as text, so that scoring can flag that row. So does one with
    SAS's or Stata's special missing values.

    `types` gives the type of any column that should not be inferred. `options` are the keys of the
    spec's `data.read`: delimiter, encoding, sheet, header_row, names, footer_rows, decimal,
    day_first and epoch.

    >>> loans = read_table("loans.csv", types={"branch": "category"}, day_first=True)
    """
    declared = [parse(Input, {"name": n, "type": t}, "types") for n, t in (types or {}).items()]
    reading = ReadContext(parse(ReadOptions, options, "read_table"), inputs=declared)
    raw = RawColumns(_chunks(source, None, reading))
    headers = require_headers([each.name for each in declared], raw.names, str(source))
    types = {headers[each.name]: each.type for each in declared}
    columns = {}
    for name in raw.names:
        column = raw.take(name)
        input = infer_input(
            name, column, **reading.formats(name) | ({"type": types[name]} if name in types else {})
        )
        # Whether a word such as "unknown" means missing is for the card to say.
        typed, unreadable = convert_column(column, Input(**input.model_dump() | {"missing": ()}))
        as_read = unreadable is not None or (input.type == "number" and special_missing(column))
        columns[name] = column.astype("str") if as_read else typed
    return pd.DataFrame(columns, copy=False)


def read_batches(
    source: str | Path | Source,
    options: ReadOptions = _DETECT,
    *,
    as_of: date | None = None,
    columns: Iterable[str] | None = None,
    inputs: Iterable[Input] = (),
) -> Iterator[pd.DataFrame]:
    """The values as the source holds them, in batches that `convert_table` reads exactly.

    They are indexed by data row, and there is always one, even if empty. `columns` keeps only those
    that match, and is silent about any that are absent. `inputs` says what is known of some
    columns: an id stays text, whatever it looks like.
    """
    done, frame = 0, pd.DataFrame()
    for chunk in _chunks(source, as_of, ReadContext(options, columns, inputs)):
        raw = RawColumns([chunk])
        values = {name: _whole_as_integers(raw.take(name)) for name in raw.names}
        frame = pd.DataFrame(values, index=pd.RangeIndex(raw.rows), copy=False)
        frame.index += done
        done += len(frame)
        for start in range(0, len(frame), BATCH_ROWS):
            yield frame.iloc[start : start + BATCH_ROWS]
    if not done:
        yield frame


def list_parts(source: str | Path, as_of: date | None = None) -> list[str]:
    """The files behind `source` in order, each of which can be read on its own."""
    return [part.address for part in find_parts(source, as_of)]


def _chunks(source: str | Path | Source, as_of: date | None, reading: ReadContext) -> Iterator[Any]:
    if not isinstance(source, Source):
        source = Source.model_construct(source=str(source))
    return read_chunks(source, locate(source, as_of), as_of, reading)


def _whole_as_integers(column: pd.Series) -> pd.Series:
    """The column as integers if all are whole, so that an id is output as 7, not 7.0."""
    if column.dtype != np.float64:
        return column
    values = column.to_numpy()
    whole = (values == np.rint(values)).all() and (np.abs(values) < 2**53).all()
    return column.astype(np.int64) if whole else column
