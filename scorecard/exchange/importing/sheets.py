"""The cells of a points table, from a CSV file or a workbook, as text."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from scorecard.data.sources.extents import measure
from scorecard.data.sources.settings import ReadOptions
from scorecard.data.tables.cells import cell_text
from scorecard.data.tables.context import ReadContext
from scorecard.data.tables.decoding import utf8_pieces
from scorecard.errors import InputError

DATE = "\0date"
"""Stands for a cell that holds a date, which is what a spreadsheet makes of `1-3`."""


@dataclass(frozen=True)
class Sheet:
    where: str
    rows: list[list[str]]
    delimiter: str | None = None


def decoded(content: bytes, file: str) -> str:
    try:
        pieces = utf8_pieces(io.BytesIO(content), ReadContext(ReadOptions()).begin(file))
        return b"".join(pieces).decode()
    except InputError:
        raise InputError(
            f"{file} is not text in a known encoding. Give a card as CSV in UTF-8, xlsx, PMML or "
            "JSON."
        ) from None


def delimited(text: str, file: str) -> Iterator[Sheet]:
    """The text as each delimiter would cut it."""
    for delimiter in ",;\t|":
        lines = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            yield Sheet(file, [[cell.strip() for cell in row] for row in lines], delimiter)
        except csv.Error as error:
            raise InputError(f"{file}, line {lines.line_num}: {error}. Check its quotes.") from None


def workbook(content: bytes, file: str) -> dict[str, Sheet]:
    """The visible sheets, by name."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    if None in measure(content, "").values():
        raise InputError(
            f"{file} has a cell far from its table. Ctrl+End finds it: delete its row and column."
        )
    try:
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
        for name in (s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible):
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            sheets[name] = Sheet(f"{file}, sheet {name!r}", [[*map(_text, row)] for row in rows])
        return sheets
    except CalamineError as error:
        raise InputError(
            f"{file} is no workbook, is damaged or has a password ({error}). Save it again as "
            "xlsx or CSV."
        ) from None


def _text(cell: object) -> str:
    return DATE if isinstance(cell, date) else (cell_text(cell) or "").strip()
