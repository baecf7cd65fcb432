"""Delimited text, read in blocks of whole rows. Cells may be separated by spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from scorecard.data.sources import limits
from scorecard.data.sources.settings import SPACES
from scorecard.data.tables import layout
from scorecard.data.tables.context import FileContext
from scorecard.data.tables.decoding import whole_lines
from scorecard.data.tables.layout import HEAD_ROWS
from scorecard.data.values.numerals import parse_number
from scorecard.errors import InputError

_DELIMITERS = ",;\t|"
_HEAD_BYTES = 2**20
_SEP_LINE = re.compile(rb'"?sep=([^\r\n])"?[,;\t|]*(?:\r\n?|\n)', re.IGNORECASE)
_QUOTED = rb'"(?:[^"]|"")*"'
_CELL = re.compile(_QUOTED + rb"(?!\S)|\S+")
_CELL_OR_NONE = re.compile(rb" (" + _QUOTED + rb"(?!\S)|\S*)")
_NOT_SEPARATORS = re.compile(_QUOTED + rb"|(?<=[0-9]),(?=[0-9])")
_SEPARATOR = re.compile(rb"[,;|\t]")


@dataclass(frozen=True)
class _Dialect:
    delimiter: str
    names: list[str]
    cells: int
    """The number of cells in a row. Any beyond the names come from trailing separators."""
    spaced: bool
    """Whether spaces come before opening quotes, which Arrow would take for text."""


def read_delimited(pieces: Iterator[bytes], file: FileContext) -> Iterator[pa.Table]:
    """Tables of text, with null for an empty cell."""
    head, delimiter = _head(pieces), file.options.delimiter
    if width := spaced_width(head[:_HEAD_BYTES], delimiter):
        pieces, delimiter = with_tabs(chain([head], pieces), width, file), "\t"
        head = _head(pieces)
    try:
        dialect, start = _sniff(head, delimiter, file)
        line = 1 + _count_lines(head[:start])
        blocks = _blocks(chain([head[start:]], pieces), dialect, file)
        del head
        for block, last in blocks:
            body = _without_footers(block, dialect, file) if last else block
            yield _tidy(_parse(body, line, dialect, file), dialect, file)
            line += 0 if last else _count_lines(block)
    except csv.Error:
        raise limits.exceeded(
            file.where, "has an unclosed quote, or a cell longer", limits.CELL_BYTES, "bytes"
        ) from None


def _head(pieces: Iterator[bytes]) -> bytes:
    head = b""
    while len(head) < _HEAD_BYTES and (piece := next(pieces, None)) is not None:
        head += piece
    return head


def _rows(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")


def _sniff(head: bytes, delimiter: str | None, file: FileContext) -> tuple[_Dialect, int]:
    """The dialect, and the offset of the first row of data."""
    declared = _SEP_LINE.match(head)
    lines = list(io.StringIO(head[:_HEAD_BYTES].decode(errors="ignore"), newline=""))
    if len(head) > _HEAD_BYTES and len(lines) > 1:
        lines.pop()
    if declared:
        lines[0] = "\n"
    delimiter = delimiter or (declared[1].decode() if declared else None)
    file.delimiter = delimiter = delimiter or _find_delimiter(lines, file)
    reader = _rows(lines, delimiter)
    count = layout.HEAD_ROWS + (file.hints.header_row or 0)
    numbered = [(row, reader.line_num) for row in islice(reader, min(count, len(lines)))]
    rows = [row for row, _ in numbered]
    header, index = layout.find_header(rows, file)
    below = rows[index:]
    if below and layout.underlines(below[0], file):
        index, below = index + 1, below[1:]
    names = layout.name_columns(header[: layout.table_width(header, below)], file.where)
    fitting = [row for row in below if len(row) >= len(names) >= layout.extent(row)]
    cells, votes = layout.usual_width(fitting)
    if votes <= sum(len(row) == len(header) for row in fitting):
        cells = len(header)
    start = len("".join(lines[: numbered[index - 1][1] if index else 0]).encode())
    start += declared.end() - 1 if declared else 0
    padded = f'{delimiter} "' in "".join(lines[:count]) and not any(
        f'{delimiter} "' in cell for row in rows for cell in row
    )
    return _Dialect(delimiter, names, cells, padded), start


def _find_delimiter(lines: list[str], file: FileContext) -> str:
    """The delimiter that gives the longest run of rows of one width; of equals, the widest."""
    fits: dict[str, tuple[float, int]] = {}
    hint = file.hints.delimiter
    for delimiter in _DELIMITERS + (hint if hint and len(hint) == 1 else ""):
        try:
            rows = list(islice(_rows(lines, delimiter), layout.HEAD_ROWS))
        except csv.Error:  # a quote that only makes sense with another delimiter
            continue
        widths = [len(row) for row in rows if len(row) > 1 or layout.extent(row)]
        runs = [(len(list(run)), width) for width, run in groupby(widths)]
        for (count, width), (_, above) in zip(runs, [(0, 1), *runs], strict=False):
            if width > 1 and (count > 1 or widths[0] > 1 or above > 1):
                # Trailing separators may make the header a cell longer or shorter than the rest.
                fit = (count + (above > 1 and abs(above - width) == 1) / 2, width)
                fits[delimiter] = max(fit, fits.get(delimiter, fit))
    best = [delimiter for delimiter, fit in fits.items() if fit == max(fits.values())]
    if hint in best:
        return hint
    if len(best) > 1:
        raise InputError(
            f"The cells of {file.where} could be separated by {best[0]!r} or by {best[1]!r}. "
            "Set data.read.delimiter."
        )
    return best[0] if best else ","


def _blocks(
    pieces: Iterator[bytes], dialect: _Dialect, file: FileContext
) -> Iterator[tuple[bytes, bool]]:
    """Runs of whole rows, and whether each is the last. The last is never only the footers."""
    pending = b""
    for piece in pieces:
        if len(pending) > _HEAD_BYTES and len(piece) > _HEAD_BYTES:
            end = _last_row_end(pending, dialect)
            if len(pending) - end > limits.ROW_BYTES:
                fault = "has an unclosed quote, or a row longer"
                raise limits.exceeded(file.where, fault, limits.ROW_BYTES, "bytes")
            block, pending = pending[:end], pending[end:]
            yield block, False
        pending += piece
    if _open_quote(pending, len(pending), dialect) is not None:
        raise InputError(
            f"{file.where} ends inside a quoted cell, so it is truncated or a quote is never "
            "closed. Export it again."
        )
    yield pending.removesuffix(b"\x1a"), True  # the end-of-file mark of DOS


def _last_row_end(text: bytes, dialect: _Dialect) -> int:
    limit = len(text)
    while True:
        end = (text.rfind(b"\n", 0, limit) + 1) or (text.rfind(b"\r", 0, limit) + 1)
        if (quote := _open_quote(text, end, dialect)) is None:
            return end
        limit = quote


def _open_quote(text: bytes, end: int, dialect: _Dialect) -> int | None:
    """Where the quoted cell that is still open at `end` began, if there is one."""
    if text.find(b'"', 0, end) < 0:
        return None
    # Counting quotes is quick, but one in the middle of a cell, as in 5" disk, upsets the count.
    line = text[max(end - limits.CELL_BYTES, 0) : end].splitlines()[-1].decode(errors="ignore")
    whole = (
        line.count('"') % 2 == 0 and len(next(_rows([line], dialect.delimiter))) == dialect.cells
    )
    if whole and text.count(b'"', 0, end) % 2 == 0:
        return None
    edge = b"[^\r\n" + re.escape(dialect.delimiter.encode()) + b" " * dialect.spaced + b"]"
    closed = re.compile(rb'(?:[^"]++|(?<=%b)"|"(?:[^"]++|"")*+")*+' % edge).match(text, 0, end)
    return closed.end() if closed and closed.end() < end else None


def _count_lines(text: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n"))) or text.count(b"\r")


def _without_footers(block: bytes, dialect: _Dialect, file: FileContext) -> bytes:
    lines = block[-_HEAD_BYTES:].splitlines(keepends=True)[len(block) > _HEAD_BYTES :]
    lines = lines[-layout.HEAD_ROWS - (file.hints.footer_rows or 0) :]
    # A line with an odd quote is part of a longer row.
    lines = lines[max((n + 1 for n, line in enumerate(lines) if line.count(b'"') % 2), default=0) :]
    rows = [next(_rows([line.decode()], dialect.delimiter)) for line in lines]
    count = layout.count_footers(
        rows, len(dialect.names), lambda label: block.count(label.encode()) > 1, file
    )
    return block[: len(block) - sum(map(len, lines[len(lines) - count :]))]


def _parse(block: bytes, line: int, dialect: _Dialect, file: FileContext) -> pa.Table:
    names = [str(n) for n in range(dialect.cells)]
    if not dialect.spaced:
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(column_names=names, block_size=2**21),
                pyarrow.csv.ParseOptions(
                    delimiter=dialect.delimiter, newlines_in_values=b'"' in block
                ),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
            if all(
                _blank(extra).true_count == len(table)
                for extra in table.columns[len(dialect.names) :]
            ):
                return table.select(range(len(dialect.names)))
        except pa.ArrowInvalid:
            pass
    rows = list(_careful_rows(block, line, dialect, file))
    columns = [[row[n] or None for row in rows] for n in range(len(dialect.names))]
    return pa.table([pa.array(each, pa.string()) for each in columns], names[: len(columns)])


def _careful_rows(
    block: bytes, line: int, dialect: _Dialect, file: FileContext
) -> Iterator[list[str]]:
    lines, width = list(io.StringIO(block.decode(), newline="")), len(dialect.names)
    reader = _rows(lines, dialect.delimiter)
    for row in reader:
        number = line + reader.line_num - 1
        cut_short = reader.line_num == len(lines) and not block.endswith((b"\n", b"\r"))
        if len(row) in (dialect.cells, width) and not layout.filled(row[width:]):
            yield row
        elif (
            len(row) == 1 < width - 1
            and len(row[0].split()) > 3
            and not cut_short
            and not (any(row[0].count(other) >= width - 1 for other in _DELIMITERS))
        ):
            file.notes.append(f"skipped a caption on line {number:,}")
        elif layout.filled(row):
            if len(row) > width:
                cause = "A value may hold the delimiter: quote it, or set data.read.delimiter."
            elif reader.line_num == len(lines):
                cause = "The file is truncated; or, if that is a footer, set data.read.footer_rows."
            else:
                cause = "The row is truncated or broken; or else set data.read.header_row."
            raise InputError(
                f"Line {number:,} of {file.where} has {len(row)} cells, and the header has "
                f"{width}. {cause}"
            )


def _blank(column: pa.ChunkedArray) -> pa.BooleanArray:
    return pc.utf8_is_space(column).fill_null(True).combine_chunks()


def _tidy(table: pa.Table, dialect: _Dialect, file: FileContext) -> pa.Table:
    """Name the columns, and drop the rows that are only separators."""
    table = table.rename_columns(dialect.names)
    if len(dialect.names) == 1:
        return table
    first, second = dialect.names[:2]
    again = table[second].filter(pc.ends_with(table[first], first))
    if pc.any(pc.equal(pc.utf8_trim_whitespace(again), second)).as_py():
        raise InputError(
            f"{file.where} repeats its header among the rows, as when files are joined end to end. "
            "Remove the repeat, or name the folder that holds the separate files. If it has no "
            "header, set data.read.header_row to 0."
        )
    blank = _blank(table[first])
    for column in table.columns[1:]:
        if not blank.true_count:
            return table
        blank = pc.and_(blank, _blank(column))
    return table.filter(pc.invert(blank))


def spaced_width(head: bytes, delimiter: str | None) -> int | None:
    """How many cells a row has, if spaces separate them. Any other delimiter comes first."""
    if delimiter not in (None, SPACES):
        return None
    lines = [line for line in head[: 2**18].splitlines()[:HEAD_ROWS] if line.strip()]
    if not lines:
        return None
    if delimiter is None:
        others = sum(bool(_SEPARATOR.search(_NOT_SEPARATORS.sub(b"", line))) for line in lines)
        if len(lines) < 2 or others * 2 >= len(lines) or b"," in re.sub(_QUOTED, b"", lines[0]):
            return None
    # The first line may be a title, or R's header, which is a cell short.
    for cells in (
        len(_cells(lines[0])),
        Counter(map(len, map(_cells, lines))).most_common(1)[0][0],
    ):
        rows = [row for line in lines if len(row := _cells(line, cells)) == cells]
        if len(rows) >= 0.9 * (len(lines) - 1) and len(rows) > 1:
            break
    else:
        return cells if delimiter else None
    titled = len(_cells(lines[0], cells)) not in (cells, cells - 1)
    if titled and not delimiter and any(cell[:1].isdigit() for cell in rows[0]):
        return None  # what looked like a title is the header of a single column
    # A single column of names has no numbers, and one of "36 months" has them only at the start.
    later = (cell.decode(errors="ignore") for row in rows for cell in row[1:])
    return cells if delimiter or any(parse_number(cell, ",") for cell in later) else None


def with_tabs(pieces: Iterator[bytes], cells: int, file: FileContext) -> Iterator[bytes]:
    first = True
    for lines in whole_lines(pieces, file):
        rows = [_cells(line, cells) for line in lines]
        if first and rows and len(rows[0]) == cells - 1:  # R writes no name above its row names
            rows[0].insert(0, b"")
        first = False
        yield b"".join(b"\t".join(row) + b"\n" for row in rows)


def _cells(line: bytes, expected: int = 0) -> list[bytes]:
    """Split at runs of spaces; or at each space, if only empty cells can make up the row."""
    cells = _CELL.findall(line) if b'"' in line else line.split()
    if 0 < len(cells) < expected:
        each = _CELL_OR_NONE.findall(b" " + line.rstrip(b"\r\n"))
        return each if len(each) == expected else cells
    return cells
