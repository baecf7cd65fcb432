"""The format of the service's decision log, and reading its files as one table.

Requests differ from one champion to the next, so the files need not have the same columns. Each
field is kept as text that reads exactly as the request did.
"""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scorecard.data.sources.locations import SourceFile, open_part, reaching
from scorecard.data.tables.cells import BATCH_ROWS
from scorecard.data.tables.context import ReadContext
from scorecard.data.values.inputs import Type, header_key
from scorecard.errors import InputError
from scorecard.schema import check_format

_TEXT, _NUMBER = pa.string(), pa.float64()
_RESULT = {"version": _TEXT, "score": _NUMBER, "pd": _NUMBER, "grade": _TEXT, "decision": _TEXT}
ANSWER = _RESULT | {f"reason_{n}": _TEXT for n in range(1, 5)} | {"warnings": _TEXT}
SHADOW = _RESULT | {"warnings": _TEXT}
OWN = {
    "decision_id": _TEXT,
    "time": pa.timestamp("us", "UTC"),
    "day": pa.date32(),
    **ANSWER,
    **{f"shadow_{name}": kind for name, kind in SHADOW.items()},
    "sent": _TEXT,
}
"""The log's own columns. They are read as `log:score` and so on, and never taken for inputs."""
DECISION_ID, TIME, DAY, SENT = "log:decision_id", "log:time", "log:day", "log:sent"
RECENT_DAYS = 30
TYPES: dict[str, Type] = {
    f"log:{name}": "number" if kind == _NUMBER else "category" if kind == _TEXT else "date"
    for name, kind in OWN.items()
} | {DECISION_ID: "id", TIME: "id"}

_FORMAT, _KEY, _ESCAPE = 1, b"scorecard.decision_log", "input."
_FILES_AT_ONCE, _FILES_IN_RUN = 32, 1000
_FOLDER = re.compile(r"[/\\]([0-9]{4}-[0-9]{2}-[0-9]{2})[/\\][^/\\]*$")


def stamped(table: pa.Table, model: str) -> pa.Table:
    """The table, marked as a part of that model's log."""
    stamp = json.dumps({"format_version": _FORMAT, "model": model})
    return table.replace_schema_metadata({_KEY: stamp})


def column_for(field: str) -> str:
    """A field's own name, unless that could be taken for one of the log's."""
    key = header_key(field)
    return _ESCAPE + field if key in OWN or key.startswith(_ESCAPE) else field


def is_log(parts: Sequence[SourceFile]) -> bool:
    from pyarrow.parquet import read_schema

    if not parts or not parts[0].address.endswith(".parquet"):
        return False
    with reaching(parts[0].address), open_part(parts[0]) as stream:
        try:
            return _KEY in (read_schema(stream).metadata or {})
        except (pa.ArrowException, OSError, UnicodeError):  # the usual reader says what is wrong
            return False


def recent_parts(parts: list[SourceFile], as_of: date) -> list[SourceFile]:
    """The files of the log's latest `RECENT_DAYS` up to `as_of`, and those with no date."""
    days = [_FOLDER.search(part.address) for part in parts]
    if not (past := [day[1] for day in days if day and day[1] <= str(as_of)]):
        return parts
    before = str(np.datetime64(max(past)) - np.timedelta64(RECENT_DAYS, "D"))
    return [part for part, day in zip(parts, days, strict=True) if not day or day[1] > before]


def read_log(parts: Sequence[SourceFile], reading: ReadContext) -> Iterator[pa.Table]:
    """The log's rows: in chunks if the columns are chosen, else as one table with them all."""
    runs = _runs(
        _each_file(parts, reading), [_spelt(key, reading) for key in sorted(reading.wanted or ())]
    )
    return runs if reading.wanted else iter([_joined(runs)])


def unsent(sent: pd.Series, inputs: Iterable[str]) -> pd.Series:
    """A warning for each row whose request lacked any of `inputs`, and null for the others.

    A field that nobody asked for is not a blank answer, and must not be scored as one.
    """
    codes, lists = pd.factorize(sent)
    keys, warnings = {name: header_key(name) for name in inputs}, []
    for fields in (set(map(header_key, json.loads(each))) for each in lists):
        absent = [f"{name}: not sent" for name, key in keys.items() if key not in fields]
        warnings.append("; ".join(absent) or None)
    return pd.Series(np.array(warnings, object)[codes], sent.index, "str")


def _runs(tables: Iterable[pa.Table], names: list[str]) -> Iterator[pa.Table]:
    run = none = [pa.table({name: pa.nulls(0) for name in names})]
    rows = 0
    for table in tables:
        run, rows = [*run, table], rows + len(table)
        if rows >= BATCH_ROWS or len(run) > _FILES_IN_RUN:
            yield _joined(run).combine_chunks()  # a small file's table is mostly overhead
            run, rows = none, 0
    yield _joined(run)


def _joined(tables: Iterable[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables, promote_options="default")


def _each_file(parts: Sequence[SourceFile], reading: ReadContext) -> Iterator[pa.Table]:
    def read(part: SourceFile) -> tuple[str, pa.Table]:
        with reaching(part.address), open_part(part) as stream:
            return _read_file(stream, part.address, reading)

    first, spellings = None, dict[str, str]()
    with ThreadPoolExecutor(8) as pool:  # the files are small, so a bucket's latency is the cost
        for start in range(0, len(parts), _FILES_AT_ONCE):
            some = parts[start : start + _FILES_AT_ONCE]
            for part, (model, table) in zip(some, pool.map(read, some), strict=True):
                if model != (first := first or model):
                    raise InputError(
                        f"{part.address} logs the model {model!r}, and {parts[0].address} logs "
                        f"{first!r}. Name the folder of one model."
                    )
                names = [spellings.setdefault(header_key(n), n) for n in table.column_names]
                yield table.rename_columns(names)


def _read_file(stream: IO[bytes], where: str, reading: ReadContext) -> tuple[str, pa.Table]:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(stream, pre_buffer=False)
        schema = file.schema_arrow
        if _KEY not in (schema.metadata or {}):
            raise InputError(f"{where} is among the files of a decision log, but is none. Move it.")
        check_format(stamp := json.loads(schema.metadata[_KEY]), _FORMAT, where)
        names = {n: f"log:{n}" if n in OWN else n.removeprefix(_ESCAPE) for n in schema.names}
        table = file.read([n for n in names if reading.wants(names[n])], use_threads=False)
    except pa.ArrowException as error:
        raise InputError(
            f"{where} is among the files of a decision log, but is damaged or is not Parquet "
            f"({error}). Restore or move it."
        ) from None
    columns: dict[str, pa.ChunkedArray] = {}
    for stored, column in zip(table.column_names, table.columns, strict=True):
        name = _spelt(names[stored], reading)
        if name == TIME:  # as text, since a date has no time of day
            column = column.cast(pa.timestamp("us")).cast(_TEXT)
        if name in columns:  # two versions spell one input differently
            pair = column, columns[name]
            column = pc.coalesce(*(pair if name == names[stored] else pair[::-1]))
        columns[name] = column
    return stamp["model"], pa.table(columns)


def _spelt(name: str, reading: ReadContext) -> str:
    key = header_key(name)
    return reading.inputs[key].name if key in reading.inputs else key if reading.wanted else name
