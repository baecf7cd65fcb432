"""Text whose cells are separated by spaces, or lined up with them, rewritten with tabs."""

import re
from collections import Counter
from collections.abc import Iterator

from scorecard.data.sources.settings import SPACES
from scorecard.data.tables.context import FileContext
from scorecard.data.tables.decoding import whole_lines
from scorecard.data.tables.layout import HEAD_ROWS
from scorecard.data.values.numerals import parse_number

_QUOTED = rb'"(?:[^"]|"")*"'
_CELL = re.compile(_QUOTED + rb"(?!\S)|\S+")
_CELL_OR_NONE = re.compile(rb" (" + _QUOTED + rb"(?!\S)|\S*)")
_NOT_SEPARATORS = re.compile(_QUOTED + rb"|(?<=[0-9]),(?=[0-9])")
_SEPARATOR = re.compile(rb"[,;|\t]")


def width(head: bytes, delimiter: str | None) -> int | None:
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
