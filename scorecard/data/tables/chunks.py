"""Every file of a source, or a query, as compact columns under one set of names."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial

import pandas as pd
import pyarrow as pa

from scorecard.data.sources.locations import SourceFile, find_parts
from scorecard.data.sources.settings import Source
from scorecard.data.tables.compact import compact, to_series
from scorecard.data.tables.context import FileContext, ReadContext
from scorecard.data.tables.decision_log import is_log, read_log
from scorecard.data.tables.formats import read_part
from scorecard.data.values.inputs import header_key
from scorecard.errors import InputError

_WORTH_THREADS = 10_000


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
