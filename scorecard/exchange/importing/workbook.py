"""Reading our own xlsx export, perhaps with its points or cuts edited since."""

import re
from itertools import product
from typing import Any

from pydantic import TypeAdapter, ValidationError

from scorecard.card.axis import MISSING, OTHER, Axis
from scorecard.card.card import BASE
from scorecard.data.preparation.steps import Step
from scorecard.data.values.inputs import Input
from scorecard.errors import InputError
from scorecard.exchange.importing.blocks import Attribute, BlockBuilder
from scorecard.exchange.importing.columns import Columns, LoanColumn
from scorecard.exchange.importing.labels import Label, read_label
from scorecard.exchange.importing.lender_card import WORST, Block, LenderCard
from scorecard.exchange.importing.table import Sheet, reason_of

_SHEETS = ("Summary", "Card", "Look-up", "Grades", "Reasons", "Inputs")
_INPUT = r"Input: an? (\w+)(?:, in \w+)?\.(?: Also missing: (.*?)\.)?(?: Not missing: (.*)\.)?"
_STEPS = {
    "derive": r"(?P<formula>.+); missing if an operand is, or on division by zero",
    "name": r"calendar months from (?P<months_since>.+?) to (?P<to>.+)",
    "clip": r"held to (?:at least (?P<min>\S+))?(?: and )?(?:at most (?P<max>\S+))?",
    "fill": r"missing becomes (?P<value>.+)",
}

Points = dict[tuple[str, ...], tuple[int, float | None]]
"""The row and the points of each value, or pair of values."""


def is_export(sheets: dict[str, Sheet]) -> bool:
    return {"Summary", "Look-up"} <= sheets.keys()


def read_workbook_card(sheets: dict[str, Sheet], file: str, columns: Columns) -> LenderCard:
    if absent := [name for name in _SHEETS if name not in sheets]:
        raise InputError(f"{file} lacks the sheet {absent[0]!r}. Export the card again.")
    summary, bins, cells, grades, reasons, inputs = (sheets[name] for name in _SHEETS)
    card = _scale(summary)
    card.grades = {name: grades.number(at, start) for at, (name, start) in grades.cells(2)}
    columns = _reading(inputs, columns)
    card.reading = tuple(columns.inputs.values()), columns.steps
    read: dict[str, list[LoanColumn]] = {}
    for at, (name, _, column, reason) in reasons.cells(4):
        read.setdefault(name, []).append(found := columns.find(column, reasons.at(at)))
        if reason != column:
            coded = re.fullmatch(r"(?s)([^:\s]+): (.+)", reason)
            card.reasons[found.name] = (
                reason_of(*coded.groups()) if coded else reason_of("", reason)
            )
    tables: dict[str, Points] = {}
    for at, (name, first, second, points) in cells.cells(4):
        key = (first, second)[: len(read.get(name, [name]))]
        if name not in read and name != BASE:
            raise InputError(f"{cells.at(at)}: the sheet 'Reasons' gives no column for {name!r}.")
        if key in tables.setdefault(name, {}):
            raise InputError(
                f"{cells.at(at)}: {name!r} has {' & '.join(key)!r} in row {tables[name][key][0]} "
                "too. Keep one, or import the card's JSON export."
            )
        tables[name][key] = at, _points(cells, at, points)
    _require_same_points(bins, tables)
    base = next(iter(tables.pop(BASE, {(): (0, 0)}).values()))[1] or 0
    if base != card.base_points:
        raise InputError(f"{file}: 'Summary' and 'Look-up' give different base points. Edit both.")
    card.blocks = [_block(name, read[name], table, cells, card) for name, table in tables.items()]
    return card


def _points(sheet: Sheet, row: int, text: str) -> float | None:
    return None if text == "refused" else sheet.number(row, text)


def _scale(summary: Sheet) -> LenderCard:
    items = {item.partition(" (")[0]: (at, value) for at, (item, value) in summary.cells(2)}

    def number(item: str) -> float:
        if item not in items:
            raise InputError(f"{summary.where} lacks {item!r}. Export the card again.")
        return summary.number(*items[item])

    if not (factor := number("Factor")) or number("Lowest score") >= number("Highest score"):
        raise InputError(f"{summary.where} has no factor or no range. Export the card again.")
    return LenderCard(
        "scorecard's workbook",
        base_points=number("Base points") if "Base points" in items else 0,
        direction="safer" if factor > 0 else "riskier",
        odds=(number("Offset"), 1, abs(factor)),
        range=(number("Lowest score"), number("Highest score")),
        cutoff=None if items.get("Cut-off", (0, "none"))[1] == "none" else number("Cut-off"),
    )


def _reading(sheet: Sheet, columns: Columns) -> Columns:
    """The loans as the workbook's own inputs and preparation make them."""
    inputs, steps = list[Input](), list[Step]()
    for at, (name, rule) in sheet.cells(2):
        if read := re.fullmatch(_INPUT, rule, re.DOTALL):
            missing, keep = (tuple(each.split(", ")) if each else () for each in read.groups()[1:])
            own = columns.input(name, read[1], sheet.at(at)).model_dump()
            inputs.append(Input(**own | {"name": name, "missing": missing, "keep": keep}))
        else:
            steps.append(_step(name, re.sub(r"^Step \d+: |\.$", "", rule), sheet.at(at)))
    return columns.read_as(inputs, steps)


def _step(column: str, words: str, where: str) -> Step:
    pairs = [each.split(" becomes ") for each in words.split("; ")]
    step: dict[str, Any] = {}
    if all(len(pair) == 2 for pair in pairs):
        values = {old: None if new == MISSING else new for old, new in pairs}
        step = {"replace": column, "values": values}
    for key, pattern in _STEPS.items():
        if found := re.fullmatch(pattern, words, re.DOTALL):
            step = {key: column, **found.groupdict()}
    try:
        return TypeAdapter(Step).validate_python(step)
    except ValidationError:
        raise InputError(
            f"{where}: the step on {column!r} cannot be read back. Import the card's JSON export."
        ) from None


def _require_same_points(bins: Sheet, tables: dict[str, Points]) -> None:
    """Refuse a workbook whose sheets 'Card' and 'Look-up' disagree, or an edit would be lost."""
    printed: dict[str, set[float | None]] = {name: {None} for name in tables}
    for at, (name, label, text) in bins.cells(3):
        table, points = tables.get(name, {}), _points(bins, at, text)
        alike = [own for key, (_, own) in table.items() if not key[1:] and _lists(label, key[0])]
        if points not in (alike or [each for _, each in table.values()]):
            raise InputError(
                f"{bins.at(at)} gives {name!r} {text} points for {label!r:.60}, and the sheet "
                "'Look-up' does not. Edit both alike."
            )
        printed[name].add(points)
    for name, table in tables.items():
        if rows := [at for at, points in table.values() if points not in printed[name]]:
            raise InputError(
                f"{bins.where} lacks the points that row {rows[0]} of the sheet 'Look-up' "
                f"gives {name!r}. Edit both alike."
            )


def _lists(label: str, value: str) -> bool:
    """Whether a bin's label has this value among its parts. Earlier releases put `or` between."""
    return f", {value}, ".replace(" or ", ", ") in f", {label}, ".replace(" or ", ", ")


def _block(
    name: str, read: list[LoanColumn], table: Points, sheet: Sheet, card: LenderCard
) -> Block:
    sides = [_side(name, *each, table, sheet, card) for each in enumerate(read)]
    rows: dict[float, int] = {}
    row_of_cell: list[int | None] = []
    for key in product(*(texts for _, texts in sides)):
        if key not in table:
            raise InputError(f"{sheet.where} has a gap: no row of {name!r} scores {key}.")
        points = table[key][1]
        row_of_cell.append(None if points is None else rows.setdefault(points, len(rows)))
    return Block(name, tuple(axis for axis, _ in sides), list(rows), row_of_cell)


def _side(
    name: str, side: int, column: LoanColumn, table: Points, sheet: Sheet, card: LenderCard
) -> tuple[Axis, list[str]]:
    """One column's axis, and a value of the sheet for each of its cells."""
    lines: dict[str, list[tuple[int, float | None]]] = {}
    for key, entry in table.items():
        lines.setdefault(key[side], []).append(entry)
    attributes: dict[Any, Attribute] = {}
    for text, line in lines.items():
        row, points = line[0][0], tuple(each for _, each in line)
        label = Label(missing=text == MISSING, other=text == OTHER)
        if column.is_number:
            label = read_label(text, column, ".", sheet.at(row))
        elif not (label.missing or label.other):
            label.values.append(text)
        # The sheet has a row for each category and code. Those that score alike were one group.
        grouped = label.values and (label.special or not column.is_number)
        if (group := (label.special, points) if grouped else text) in attributes:
            attributes[group].label.values += label.values
        else:
            attributes[group] = Attribute(row, text, label, len(attributes))
    listed = list(attributes.values())
    block = BlockBuilder(column, listed, sheet.where, card.remarks).block()
    if WORST in block.row_of_cell:
        raise InputError(f"{sheet.where} has a gap: {name!r} has no row for {OTHER}.")
    return block.axes[0], [listed[row or 0].text for row in block.row_of_cell]
