"""A sheet of an Excel or OpenDocument workbook."""

import re
import zipfile
from collections.abc import Iterator
from functools import reduce
from typing import IO, Any
from xml.etree import ElementTree

import pyarrow as pa

from scorecard.data.sources.extents import measure
from scorecard.data.tables import layout
from scorecard.data.tables.cells import cell_text, table_of
from scorecard.data.tables.context import FileContext
from scorecard.errors import InputError

_ERROR_CELL = re.compile(
    rb'<c r="([A-Z]+)([0-9]+)"[^>]* t="e"[^>/]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]+)'
)


def read_workbook(stream: IO[bytes], file: FileContext) -> Iterator[pa.Table]:
    rows = _sheet(stream, file)
    head = _as_text(rows[: layout.HEAD_ROWS + (file.hints.header_row or 0)])
    header, index = layout.find_header(head, file)
    rows = rows[index:]
    if rows and layout.underlines(head[index], file):
        rows = rows[1:]
    used = [n for n, name in enumerate(header) if name or any(row[n] != "" for row in rows)]
    tail = _as_text(rows[-layout.HEAD_ROWS - (file.hints.footer_rows or 0) :])
    footers = layout.count_footers(
        [row[used[0] :] for row in tail],
        len(used),
        lambda label: sum(label in row for row in rows) > 1,
        file,
    )
    names = layout.name_columns([header[n] for n in used], file.where)
    body = ([None if row[n] == "" else row[n] for n in used] for row in rows[: len(rows) - footers])
    yield table_of([row for row in body if row.count(None) < len(row)], names)


def _as_text(rows: list[list[Any]]) -> list[list[str]]:
    return [[cell_text(cell) or "" for cell in row] for row in rows]


def _sheet(stream: IO[bytes], file: FileContext) -> list[list[Any]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    wanted, hint = file.options.sheet, (file.hints.sheet or "").strip().lower()
    heights = measure(stream.read(), hint)
    if far := [name for name, height in heights.items() if height is None]:
        raise InputError(
            f"{f'Sheet {far[0]!r}' if far[0] else 'A sheet'} of {file.where} has a cell far from "
            "its table. Ctrl+End finds it: delete its row and column, or save the table as CSV."
        )
    stream.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(stream)
        names = [name for name in book.sheet_names if name.strip().lower() == hint]
        if not (names or wanted):
            shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
            names = [name for name in shown if heights.get(name, 1)] or shown[:1]
        if len(names) != 1:
            fault = f"has no sheet {wanted!r}" if wanted else "has data on more than one sheet"
            raise InputError(
                f"{file.where} {fault}. Set data.read.sheet to one of "
                f"{', '.join(map(repr, names or book.sheet_names))}."
            )
        rows = book.get_sheet_by_name(names[0]).to_python(skip_empty_area=False)
        for row, column, text in _error_cells(stream, names[0]):
            rows[row][column] = text
        return rows
    except (CalamineError, ElementTree.ParseError, LookupError) as error:
        raise InputError(
            f"{file.where} is damaged or has a password ({error}). Save it again as xlsx or CSV."
        ) from None


def _error_cells(stream: IO[bytes], sheet: str) -> Iterator[tuple[int, int, str]]:
    """Row, column and text of each cell such as #DIV/0!, which calamine gives as empty."""
    if not zipfile.is_zipfile(stream):
        return
    with zipfile.ZipFile(stream) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        entry = {each.get("name"): each.attrib for each in sheets}[sheet]
        ids = [value for key, value in entry.items() if key.endswith("}id")]
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = {each.get("Id"): each.attrib["Target"] for each in links}[ids[0]]
        content = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    for letters, row, text in _ERROR_CELL.findall(content) if b't="e"' in content else ():
        column = reduce(lambda total, letter: total * 26 + letter - ord("A") + 1, letters, 0)
        yield int(row) - 1, column - 1, text.decode()
