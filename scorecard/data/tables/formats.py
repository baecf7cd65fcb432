"""Reading each file format as Arrow tables. A file with no rows gives one empty table."""

import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import IO, Any
from urllib.parse import unquote

import pyarrow as pa

from scorecard.data.sources.locations import SourceFile
from scorecard.data.sources.unpacking import damaged, unpacked
from scorecard.data.tables import layout
from scorecard.data.tables.arff import is_arff, read_arff
from scorecard.data.tables.cells import BATCH_ROWS, cell_text, table_of
from scorecard.data.tables.context import FileContext
from scorecard.data.tables.decoding import utf8_pieces, whole_lines
from scorecard.data.tables.delimited import read_delimited
from scorecard.data.tables.statistical import read_statistical
from scorecard.data.tables.workbook import read_workbook
from scorecard.data.values.inputs import header_key
from scorecard.errors import InputError

_PARTITION = re.compile(r"(?<=/)(\w+)=([^/]*)(?=/)")
_NOT_A_TABLE = re.compile(rb"(?i)\s*(<(!doctype|html|\?xml)|%PDF|\[\s*[{\[])")


def read_part(part: SourceFile, file: FileContext) -> Iterator[pa.Table]:
    with unpacked(part) as (kind, stream):
        if kind == "text":
            yield from _read_text(stream, file)
            return
        readers = {"parquet": _read_parquet, "arrow": _read_arrow, "workbook": read_workbook}
        with _seekable(stream) as whole:
            if kind in readers:
                yield from readers[kind](whole, file)
            else:
                yield from read_statistical(kind, whole, file, BATCH_ROWS)


@contextmanager
def _seekable(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    if stream.seekable():
        yield stream
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        yield copy


def _read_text(stream: IO[bytes], file: FileContext) -> Iterator[pa.Table]:
    pieces = utf8_pieces(stream, file)
    first = next(pieces, b"")
    if _NOT_A_TABLE.match(first):
        raise InputError(
            f"{file.where} is a web page, XML, PDF or a JSON array. "
            "Export the table as CSV, xlsx, Parquet or JSON Lines."
        )
    if is_arff(first):
        return read_arff(chain(iter([first]), pieces), file)
    reader = _read_json_lines if re.match(rb'\s*\{\s*"', first) else read_delimited
    return reader(chain(iter([first]), pieces), file)


def _read_parquet(stream: IO[bytes], file: FileContext) -> Iterator[pa.Table]:
    from pyarrow.parquet import ParquetFile

    try:
        parquet = ParquetFile(stream, pre_buffer=False)
        schema = parquet.schema_arrow
        names = dict(zip(schema.names, layout.name_columns(schema.names, file.where), strict=True))
        stored = [name for name in names if not name.startswith("__index_level_")]
        wanted = [name for name in stored if file.reading.wants(names[name])] or stored[:1]
        batches = parquet.iter_batches(BATCH_ROWS, columns=wanted, use_threads=False)
        for batch in batches if parquet.metadata.num_rows else [schema.empty_table()]:
            table = pa.table(batch).select(wanted).rename_columns([names[n] for n in wanted])
            yield _with_partitions(table, set(map(header_key, names)), file.where)
    except (pa.ArrowException, UnicodeError) as error:
        raise damaged(file.where, error) from None


def _with_partitions(table: pa.Table, stored: set[str], address: str) -> pa.Table:
    """Add the columns that are kept in the names of folders, as in month=2020-01."""
    for name, value in dict(_PARTITION.findall("/" + address)).items():
        if header_key(name) not in stored:
            text = None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
            table = table.append_column(name, pa.repeat(pa.scalar(text, pa.string()), len(table)))
    return table


def _read_arrow(stream: IO[bytes], file: FileContext) -> Iterator[pa.Table]:
    try:
        table = pa.ipc.open_file(stream).read_all()
    except pa.ArrowException as error:
        raise damaged(file.where, error) from None
    table = table.select([n for n in table.column_names if not n.startswith("__index_level_")])
    yield table.rename_columns(layout.name_columns(table.column_names, file.where))


def _read_json_lines(pieces: Iterator[bytes], file: FileContext) -> Iterator[pa.Table]:
    lines = enumerate(chain.from_iterable(whole_lines(pieces, file)), 1)
    records = (_record(line, number, file) for number, line in lines if line.strip())
    keys: list[str] = []
    while batch := list(islice(records, BATCH_ROWS)):
        seen = list(dict.fromkeys(chain(keys, *batch)))
        late = [key for key in seen[len(keys) :] if keys and file.reading.wants(key)]
        if late:
            raise InputError(
                f"{file.where} first has the key {late[0]!r} after {BATCH_ROWS:,} records. "
                "Write every key in the first record, with null where it is missing."
            )
        keys = seen
        names = layout.name_columns(keys, file.where)
        yield table_of([[record.get(key) for key in keys] for record in batch], names)


def _record(line: bytes, number: int, file: FileContext) -> dict[str, Any]:
    try:
        record = json.loads(line, object_pairs_hook=_without_repeats)
        if not isinstance(record, dict):
            raise ValueError("it is not an object")
        if b"\\u" in line:  # half of a surrogate pair is JSON, but is not text
            "".join(cell_text(each) or "" for each in (*record, *record.values())).encode()
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"Line {number:,} of {file.where} is truncated or is not JSON "
            f"({getattr(error, 'msg', error)}). Write one object on each line."
        ) from None
    return record


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(record := dict(pairs)) < len(pairs):
        raise ValueError("it repeats a key")
    return record
