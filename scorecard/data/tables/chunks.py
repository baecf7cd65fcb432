"""A source's files, or a query, as raw columns in little memory, under one set of names."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scorecard.data.sources import limits
from scorecard.data.sources.locations import SourceFile, find_parts
from scorecard.data.sources.settings import Source
from scorecard.data.tables.cells import cell_text, column_of
from scorecard.data.tables.context import FileContext, ReadContext
from scorecard.data.tables.conventions import (
    guard_decimals,
    plain_decimals,
    respell_values,
    settle_decimal,
)
from scorecard.data.tables.decision_log import is_log, read_log
from scorecard.data.tables.formats import read_part
from scorecard.data.values.inputs import MISSING_TEXTS, header_key
from scorecard.errors import InputError

_WORTH_THREADS = 10_000
_EXACT = 1e15  # a float holds every whole number below this
_PROBE = 200
_MARKERS = sorted({case(t) for t in MISSING_TEXTS for case in (str.lower, str.upper, str.title)})


def locate(source: Source, as_of: date | None) -> list[SourceFile]:
    return [] if source.query else find_parts(source.source, as_of)


def read_chunks(
    source: Source, parts: list[SourceFile], as_of: date | None, reading: ReadContext
) -> Iterator[tuple[int, dict[str, pa.Array]]]:
    """Yield each chunk's row count and columns, in order and named as in the first file."""
    names: dict[str, str] | None = None
    with ThreadPoolExecutor(min(pa.cpu_count(), 8)) as pool:
        for file, table in _tables(source, parts, as_of, reading):
            found = {header_key(name): name for name in table.column_names if reading.wants(name)}
            names = found if names is None else names
            _check_same_columns(names, found, reading.files[0], file)
            apply = pool.map if len(table) > _WORTH_THREADS else map
            columns = apply(partial(compact, table=table, file=file), [found[key] for key in names])
            yield len(table), dict(zip(names.values(), columns, strict=True))


class RawColumns:
    """Whole raw columns. Each can be taken once, so that raw and typed are never both held."""

    def __init__(self, chunks: Iterable[tuple[int, dict[str, pa.Array]]]) -> None:
        self.rows = 0
        self._chunks: dict[str, list[pa.Array]] = {}
        for count, columns in chunks:
            self.rows += count
            for name, column in columns.items():
                self._chunks.setdefault(name, []).append(column)
        self.names = list(self._chunks)

    def take(self, name: str) -> pd.Series:
        column = to_series(self._chunks.pop(name))
        if len(column) > 10 * _WORTH_THREADS:
            pa.default_memory_pool().release_unused()
        return column


def _tables(
    source: Source, parts: list[SourceFile], as_of: date | None, reading: ReadContext
) -> Iterator[tuple[FileContext, pa.Table]]:
    if source.query:
        from scorecard.data.tables.database import read_query

        file = reading.begin("The query")
        for table in read_query(source.query, source.url_env, as_of or date.today()):
            yield file, table
    if is_log(parts):
        file, reading.logged = reading.begin(source.source), True
        yield from ((file, table) for table in read_log(parts, reading))
        return
    for part in parts:
        file = reading.begin(part.address)
        for table in read_part(part, file):
            yield file, table


def _check_same_columns(
    names: dict[str, str], found: dict[str, str], first: FileContext, file: FileContext
) -> None:
    for has, lacks, keys, others in ((first, file, names, found), (file, first, found, names)):
        if absent := [name for key, name in keys.items() if key not in others]:
            raise InputError(
                f"{lacks.where} has no column {absent[0]!r}, which {has.where} has. Give the files "
                "the same columns, in any order, or choose among them with a pattern such as "
                "*.csv.",
                values=[repr(absent[0])],
            )


def compact(name: str, table: pa.Table, file: FileContext) -> pa.Array:
    """One column of a table as it was read, in the smallest form that converts the same."""
    column = _plain_type(table[name].combine_chunks())
    if column.null_count == len(column):
        return pa.nulls(len(column))
    if column.type != pa.string():
        return column
    if file.reading.logged:
        return column.dictionary_encode()
    offsets = np.frombuffer(column.buffers()[1], np.int32)[column.offset :][: len(column) + 1]
    content = column.buffers()[2][offsets[0] : offsets[-1]].to_pybytes()
    if np.diff(offsets).max() > limits.CELL_BYTES:
        where = f"Column {name!r} of {file.where}"
        raise limits.exceeded(where, "has a cell longer", limits.CELL_BYTES, "bytes")
    declared = file.reading.inputs.get(header_key(name))
    if declared and declared.type == "id":
        return column
    marked = b"." in content or b"," in content
    decimal = settle_decimal(name, column, table, file) if marked else None
    if decimal == ",":
        column = plain_decimals(column)
    numbers = None if declared and declared.keep else _numbers(column, file)
    if numbers is not None and (marked or not _like_codes(content, offsets - offsets[0])):
        return numbers
    if len(pc.unique(probe := column[: 50 * _PROBE])) > 0.9 * len(probe):
        return respell_values(name, column, decimal, file)
    coded = column.dictionary_encode()
    values = respell_values(name, coded.dictionary, decimal, file)
    return coded if values is coded.dictionary else values.take(coded.indices).dictionary_encode()


def to_series(chunks: Sequence[pa.Array]) -> pd.Series:
    """The compact chunks of one column, which need not have one type, joined."""
    types = {chunk.type for chunk in chunks} - {pa.null()}
    if types <= {pa.float64(), pa.int64()} and (types != {pa.int64()}) and all(map(_exact, chunks)):
        floats = [chunk.cast(pa.float64()).to_numpy(zero_copy_only=False) for chunk in chunks]
        return pd.Series(np.concatenate(floats), copy=False)
    kind = types.pop()
    if types or kind == pa.string():
        coded = pa.string() not in (kind, *types)
        kind = pa.dictionary(pa.int32(), pa.string()) if coded else pa.large_string()
        chunks = [_text(chunk) for chunk in chunks]
    column = pa.chunked_array([_cast(chunk, kind) for chunk in chunks], kind)
    if pa.types.is_dictionary(kind):
        whole = column.unify_dictionaries().combine_chunks()
        values = pd.Index(pd.array(whole.dictionary, dtype="str"))
        codes = whole.indices.fill_null(-1).to_numpy(zero_copy_only=False).copy()
        return pd.Series(pd.Categorical.from_codes(codes, values, validate=False))
    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    return column.to_pandas(types_mapper=nullable.get if column.null_count else None).copy()


def _plain_type(column: pa.Array) -> pa.Array:
    """Any Arrow type as text, int64, float64, a flag or a time without a zone."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _plain_type(column.dictionary_decode())
    if kind in (pa.string(), pa.float64(), pa.int64(), pa.bool_(), pa.null()):
        return column
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        local = pc.local_timestamp(column) if getattr(kind, "tz", None) else column
        return local.cast(pa.timestamp("us"), safe=False)
    if kind == pa.float32():  # through its text, so that 0.1 stays 0.1
        return column.cast(pa.string()).cast(pa.float64())
    if kind == pa.float16():
        halves = column.to_numpy(zero_copy_only=False)
        return pa.array(halves.astype(str).astype(float), from_pandas=True)
    if pa.types.is_decimal(kind):
        return guard_decimals(column.cast(pa.string()))
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return column.cast(pa.int64())
    if kind in (pa.large_string(), pa.string_view(), pa.uint64()):
        return column.cast(pa.string())
    return column_of(column.to_pylist())


def _numbers(texts: pa.Array, file: FileContext) -> pa.Array | None:
    """The texts as floats, if each is a plain number or a usual way to write missing."""
    probe = texts[:_PROBE]  # a cast that fails is slow, so try a little first
    numbers = _floats(texts) if _floats(probe) is not None else None
    if numbers is None and _floats(_without_markers(probe)) is not None:
        numbers = _floats(_without_markers(texts))
        if numbers is None or numbers.null_count == len(numbers):  # alone, NA may be a category
            return None
        file.writes_na = file.writes_na or pc.index(texts, "NA").as_py() >= 0
    return numbers if numbers is not None and _within(numbers) else None


def _floats(texts: pa.Array) -> pa.Array | None:
    try:
        return texts.cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def _without_markers(texts: pa.Array) -> pa.Array:
    return pc.if_else(pc.is_in(texts, pa.array(_MARKERS)), None, texts)


def _within(numbers: pa.Array) -> bool:
    values = numbers.to_numpy(zero_copy_only=False)
    return not (np.abs(values) >= _EXACT).any()


def _exact(chunk: pa.Array) -> bool:
    return chunk.type != pa.int64() or _within(chunk)


def _like_codes(content: bytes, offsets: np.ndarray) -> bool:
    """Whether whole numbers would lose something as numbers: 007, +47 or 12E3."""
    if any(sign in content for sign in (b"e", b"E", b"+")):
        return True
    starts = offsets[:-1][np.diff(offsets) > 1]
    return bool((np.frombuffer(content, np.uint8)[starts] == ord("0")).any())


def _text(chunk: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(chunk.type) or chunk.type in (pa.string(), pa.null()):
        return chunk
    coded = chunk.dictionary_encode()
    texts = pa.array([cell_text(value) for value in coded.dictionary.to_pylist()], pa.string())
    return texts.take(coded.indices)


def _cast(chunk: pa.Array, kind: Any) -> pa.Array:
    if chunk.type != kind and pa.types.is_dictionary(kind):
        return chunk.cast(pa.string()).dictionary_encode()
    return chunk.cast(kind)
