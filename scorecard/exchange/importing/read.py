"""Opening the file of a card, whichever kind it is."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from math import isclose
from pathlib import Path
from xml.etree.ElementTree import Element

from scorecard.card.card import Card, parse_card
from scorecard.data.sources.extents import measure
from scorecard.data.sources.settings import ReadOptions
from scorecard.data.tables.cells import cell_text
from scorecard.data.tables.context import ReadContext
from scorecard.data.tables.decoding import utf8_pieces
from scorecard.errors import InputError
from scorecard.exchange.export.pmml import to_pmml
from scorecard.exchange.importing.columns import Columns
from scorecard.exchange.importing.layouts import read_table_card
from scorecard.exchange.importing.lender_card import LenderCard
from scorecard.exchange.importing.pmml import number, parse_pmml, read_pmml_card
from scorecard.exchange.importing.table import DATE, PointsTable, Sheet
from scorecard.exchange.importing.workbook import is_export, read_workbook_card
from scorecard.schema import digest

MOST_BYTES = 16 * 2**20
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_XML = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*<")

Reader = Callable[[Columns], LenderCard]


@dataclass(frozen=True)
class CardFile:
    """A well-formed card file. `read` takes the loans' columns, which its labels depend on."""

    name: str
    sha256: str
    read: Reader


def open_card_file(path: str | Path) -> CardFile:
    name = Path(path).name
    try:
        with Path(path).open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the card {path}: {error.strerror}. Check the path."
        ) from None
    if len(content) > MOST_BYTES:
        raise InputError(f"{name} is over {MOST_BYTES >> 20} MB, the most that a card may be.")
    return CardFile(name, digest(content), _reader(content, name))


def _reader(content: bytes, file: str) -> Reader:
    if _XML.match(content):
        root = parse_pmml(content, file)
        if _is_ours(root):
            return partial(_ours, _exported_card(root, file), "scorecard's PMML", file)
        return partial(read_pmml_card, root, file)
    if content.startswith(_WORKBOOKS):
        named = _workbook(content, file)
        if is_export(named):
            return partial(read_workbook_card, named, file)
        tables = [table for sheet in named.values() if (table := PointsTable.of(sheet))]
    elif (text := _decoded(content, file)).lstrip().startswith("{"):
        if '"characteristics"' not in text:
            raise InputError(
                f"{file} is JSON, but not a card that scorecard exported. Give another tool's card "
                "as its table, as from toad's export(to_csv=...)."
            )
        return partial(_ours, parse_card(text.encode(), file), "scorecard's JSON", file)
    else:
        found = filter(None, map(PointsTable.of, _delimited(text, file)))
        tables = [table] if (table := next(found, None)) else []
    if not tables:
        raise InputError(
            f"{file} has no header of a points table. Head its columns characteristic, bin and "
            "points, with one row a bin."
        )
    if tables[1:]:
        raise InputError(f"{tables[0].where} and {tables[1].where} both hold points. Hide one.")
    if not tables[0].characteristics:
        raise InputError(f"{tables[0].where} has no bins under its header. Give one row a bin.")
    return partial(read_table_card, tables[0])


def _decoded(content: bytes, file: str) -> str:
    try:
        pieces = utf8_pieces(io.BytesIO(content), ReadContext(ReadOptions()).begin(file))
        return b"".join(pieces).decode()
    except InputError:
        raise InputError(
            f"{file} is not text in a known encoding. Give a card as CSV in UTF-8, xlsx, PMML or "
            "JSON."
        ) from None


def _delimited(text: str, file: str) -> Iterator[Sheet]:
    """The text as each delimiter would cut it."""
    for delimiter in ",;\t|":
        lines = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            yield Sheet(file, [[cell.strip() for cell in row] for row in lines], delimiter)
        except csv.Error as error:
            raise InputError(f"{file}, line {lines.line_num}: {error}. Check its quotes.") from None


def _workbook(content: bytes, file: str) -> dict[str, Sheet]:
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


def _is_ours(root: Element) -> bool:
    """Whether we exported this PMML. The name is not enough, as another tool may share it."""
    own = "Header/Extension[@name='card']", "Scorecard/LocalTransformations"
    named = root.find("Header/Application[@name='scorecard']") is not None
    return named and any(root.find(path) is not None for path in own)


def _ours(card: Card, kind: str, file: str, columns: Columns) -> LenderCard:
    for each in card.inputs:
        columns.input(each.name, each.type, file)
    return LenderCard(kind, ours=card, direction="riskier" if card.scale.is_reversed else "safer")


def _exported_card(root: Element, file: str) -> Card:
    """The card that our PMML carries, if the rest of the document still scores as that does."""
    if (carried := root.find("Header/Extension[@name='card']")) is None:
        raise InputError(
            f"{file} is from an earlier release of scorecard, whose <LocalTransformations> cannot "
            "be read back. Import the card's JSON or xlsx export."
        )
    card = parse_card(carried.get("value", "").encode(), f"<Extension> 'card' of {file}")
    again = parse_pmml(to_pmml(card), file)
    parts = ["TransformationDictionary", "Scorecard/LocalTransformations", "Scorecard/Output"]
    parts += ["DataDictionary", "Scorecard/MiningSchema", "Scorecard/Targets"]
    edited = [f"<{p.split('/')[-1]}>" for p in parts if _flat(root.find(p)) != _flat(again.find(p))]
    found, wanted = _points(root, file), _points(again, file)
    for key in found | wanted:
        one, other = found.get(key), wanted.get(key)
        if not (one and other and isclose(one[1], other[1], abs_tol=1e-6)):
            edited.append((found | wanted)[key][0])
    if edited:
        raise InputError(
            f"{file}: {edited[0]} is not as scorecard exports this card. Import its JSON export, "
            "or edit its xlsx export and import that."
        )
    return card


def _flat(element: Element | None) -> list[tuple[str, dict[str, str], str]]:
    parts = () if element is None else element.iter()
    return [(each.tag, each.attrib, (each.text or "").strip()) for each in parts]


def _points(root: Element, file: str) -> dict[str, tuple[str, float]]:
    """By predicate: where it is, and its total points, which a cross spreads over three parts."""
    start = root.findall("Scorecard")[0].get("initialScore", "0")
    found = {"": ("initialScore", number(start, file))}
    for each in root.iterfind("Scorecard/Characteristics/Characteristic"):
        for at, attribute in enumerate(each.iterfind("Attribute"), 1):
            key = str([part for part in _flat(attribute)[1:] if part[0] != "Extension"])
            where = f"<Characteristic> {each.get('name')!r}, <Attribute> {at}"
            points = number(attribute.get("partialScore"), f"{file}, {where}")
            found[key] = where, found.get(key, ("", 0))[1] + points
    return found
