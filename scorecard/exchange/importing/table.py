"""A points table: its header, its rows, and what it states of its scale."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import log
from typing import Self

from scorecard.card.settings import Reason
from scorecard.data.values.inputs import name_words
from scorecard.data.values.numerals import decimal_marks
from scorecard.errors import InputError
from scorecard.exchange.importing.labels import number_in
from scorecard.exchange.importing.lender_card import LenderCard
from scorecard.schema import did_you_mean

_BASE = {"base", "base_points", "basepoints", "base_score", "intercept", "constant"}
_BASE |= {"initial_score", "base_point", "starting_score", "starting_points", "offset"}
_TOTAL = re.compile(r"((grand_)?total|max(imum)?|min(imum)?)(_score|_points)?")
_ODDS, _RANGE = ("points", "odds", "to_double"), ("lowest", "highest")
_SCALE = (*_ODDS, *_RANGE, "higher_is")
_HEAD_ROWS = 50
# Of two headers for one role, the earlier here is taken.
_NAMES = "variable column field characteristic feature predictor factor name attribute"
_BINS = (
    "bin bins attribute value values range band category condition interval bin_range bin_label "
    "attribute_value group level class label description"
)
_POINTS = "points score score_points scorecard_points partial_score point"
_OPTIONAL = {"count": "count", "code": "reason_code", "reason": "reason", "other": "anything_else"}
DATE = "\0date"
"""Stands for a cell that holds a date, which is what a spreadsheet makes of `1-3`."""


@dataclass(frozen=True)
class Sheet:
    where: str
    rows: list[list[str]]
    delimiter: str | None = None

    def cells(self, width: int) -> list[tuple[int, list[str]]]:
        """The number and first `width` cells of each filled row under the header."""
        rows = enumerate(self.rows[1:], 2)
        return [(at, (row + [""] * width)[:width]) for at, row in rows if any(row)]

    def at(self, row: int) -> str:
        return f"{self.where}, row {row}"

    def number(self, row: int, text: str) -> float:
        if (found := number_in(text, ".", self.at(row))) is None:
            raise InputError(f"{self.at(row)}: {text!r} is not a number. Correct it.")
        return found


@dataclass(frozen=True)
class Row:
    number: int
    """The row's number, as a spreadsheet counts it."""
    name: str
    text: str
    points: str
    count: str = ""
    code: str = ""
    reason: str = ""
    other: str = ""
    """`true` if it also scores what no row lists, as `Card.table` marks it."""


@dataclass(frozen=True)
class PointsTable:
    where: str
    headers: tuple[str, str, str]
    rows: list[Row]
    decimal: str | None
    """The decimal mark, unless the file leaves it in doubt."""
    unread: list[str]
    """The headers of the other columns."""
    title: list[str]
    """The lines above the header."""

    @classmethod
    def of(cls, sheet: Sheet) -> Self | None:
        """The points table on a sheet; None if no row is the header of one."""
        for at, header in enumerate(sheet.rows[:_HEAD_ROWS]):
            if places := _roles(sheet, at):
                rows = list(_rows(sheet, at, places))
                name, text, points = (header[places[role]] for role in ("name", "text", "points"))
                unread = [c for place, c in enumerate(header) if c and place not in places.values()]
                title = [" ".join(cells).strip() for cells in sheet.rows[:at]]
                decimal = _decimal(rows, sheet)
                return cls(sheet.where, (name, text, points), rows, decimal, unread, title)
        return None

    def at(self, row: Row) -> str:
        return f"{self.where}, row {row.number}"

    def points(self, row: Row) -> float | None:
        """The row's points; None if it refuses to score."""
        return None if row.points.lower() in ("refused", "refuse") else self.number(row)

    def number(self, row: Row) -> float:
        text = re.sub(r"^\((\d.*)\)$|^(\d.*)-$", r"-\1\2", row.points)  # as accountants write it
        if "%" in row.points or (found := number_in(text, self.decimal, self.at(row))) is None:
            fault = f"{row.points!r} is not a number" if row.points else "the points are blank"
            raise InputError(f"{self.at(row)} ({row.name}): {fault}. Give the row its points.")
        return found

    @property
    def characteristics(self) -> dict[str, list[Row]]:
        found: dict[str, list[Row]] = {}
        for row in self.rows:
            if not (_is_base(row) or _is_scale(row)):
                found.setdefault(row.name, []).append(row)
        return found

    def card(self, kind: str) -> LenderCard:
        """A card with the table's base points and scale, and no characteristics yet."""
        card, bases = LenderCard(kind), [row for row in self.rows if _is_base(row)]
        if bases[1:]:
            raise InputError(
                f"{self.at(bases[1])} gives base points, as row {bases[0].number} does. Keep one."
            )
        card.base_points = self.number(bases[0]) if bases else 0
        for number, line in enumerate([] if bases else self.title, 1):
            # It may as well be the score at the scale's stated odds, so it cannot just be added.
            if re.search(rf"(^|_)({'|'.join(_BASE)})_(of_)?\d", name_words(line)):
                card.remarks.doubts.append(
                    f"Row {number} ({line!r:.60}) is above the header, and was passed over. If "
                    "every score includes those points, give them in a row named `base points`."
                )
        stated = self._stated()
        if row := stated.get("higher_is"):
            if row.points.lower() not in ("safer", "riskier"):
                raise InputError(f"{self.at(row)}: a higher score is `safer` or `riskier`.")
            card.direction = "safer" if row.points.lower() == "safer" else "riskier"
        if "points" in stated:
            points, odds, to_double = (self.number(stated[key]) for key in _ODDS)
            if odds <= 0 or to_double == 0 or (to_double < 0 and card.direction == "safer"):
                raise InputError(
                    f"{self.at(stated['odds'])}: the odds must be above 0, and so must to_double "
                    "unless a higher score is riskier."
                )
            card.direction = "riskier" if to_double < 0 else card.direction
            card.odds = points, odds, abs(to_double) / log(2)
        if "lowest" in stated:
            card.range = self.number(stated["lowest"]), self.number(stated["highest"])
            if card.range[0] >= card.range[1]:
                raise InputError(f"{self.at(stated['lowest'])}: lowest must be below highest.")
        return card

    def reason(self, rows: list[Row]) -> Reason | None:
        given = {(row.code, row.reason): row for row in rows if row.code or row.reason}
        if len(given) > 1:
            raise InputError(
                f"{self.at([*given.values()][1])}: {rows[0].name!r} has a second reason, and a "
                "card gives one for each column. Keep one."
            )
        return reason_of(*next(iter(given))) if given else None

    def _stated(self) -> dict[str, Row]:
        stated: dict[str, Row] = {}
        for row in filter(_is_scale, self.rows):
            if (key := name_words(row.text)) not in _SCALE or key in stated:
                advice = did_you_mean(key, set(_SCALE) - {key})
                raise InputError(
                    f"{self.at(row)}: the scale takes each of {', '.join(_SCALE)} once.{advice}"
                )
            stated[key] = row
        for keys in (_ODDS, _RANGE):
            if 0 < len(given := [stated[key] for key in keys if key in stated]) < len(keys):
                raise InputError(f"{self.at(given[0])}: give all of {', '.join(keys)}, or none.")
        return stated


def reason_of(code: str, text: str = "") -> Reason:
    if re.search(r"[:\s]", code):  # no code of ours has these
        code, text = "", f"{code} {text}".strip()
    return Reason(code=code or None, text=text or None)


def _is_base(row: Row) -> bool:
    bare = row.text.lower() in ("", "-", "nan", "na", "all") or not row.points
    return name_words(row.text) in _BASE - {"base", "constant", "offset"} or (
        name_words(row.name) in _BASE and (bare or name_words(row.text) in _BASE)
    )


def _is_scale(row: Row) -> bool:
    return row.name.lower() == "scale" and bool(did_you_mean(name_words(row.text), _SCALE))


def _rows(sheet: Sheet, header_at: int, places: dict[str, int]) -> Iterator[Row]:
    header, name = sheet.rows[header_at], ""
    width = len(header)
    for number, cells in enumerate(sheet.rows[header_at + 1 :], header_at + 2):
        where, bin = sheet.at(number), places["text"]
        if sheet.delimiter and any(cells[width:]):
            joined = sheet.delimiter.join(cells[bin : bin + 2])
            if any(cells[width + 1 :]) or not re.fullmatch(r"[\[(\]][^\[\]()]+[\])\[]", joined):
                raise InputError(
                    f"{where} has more cells than the header. Put quotes round a bin or a number "
                    f"that holds {sheet.delimiter!r}."
                )
            cells = [*cells[:bin], joined, *cells[bin + 2 :]]
        found = {role: cells[at] if at < len(cells) else "" for role, at in places.items()}
        if DATE in found.values():
            raise InputError(
                f"{where} holds a date, as a spreadsheet makes of 1-3. Write the range as 1 to 3."
            )
        if all(found[role] == header[at] for role, at in places.items()):
            continue
        if _TOTAL.fullmatch(name_words(found["name"])) and found["points"] and not found["text"]:
            continue
        name = found["name"] or name  # a merged cell, or a heading above its bins
        if not (found["text"] or found["points"]):
            if name_words(found["name"]) in _BASE:
                raise InputError(f"{where}: the base points are blank. Give them, or drop the row.")
            continue
        row = Row(number, **found | {"name": name})
        if not (name or _is_base(row)):
            raise InputError(f"{where} names no characteristic. Give it its column's name.")
        yield row


def _decimal(rows: list[Row], sheet: Sheet) -> str | None:
    ranges = (
        row.text for row in rows if re.fullmatch(r"[^\[(]*(?:[<>≤≥+]|\d ?[-–] ?\d).*", row.text)
    )
    ends = [number for text in ranges for number in re.findall(r"\d[\d.,]*\d", text)]
    for numbers in ([row.points for row in rows], ends):
        if len(marks := {decimal_marks(each) for each in numbers} - {"", ".,"}) == 1:
            return marks.pop()
    return None if sheet.delimiter == ";" else "."


def _roles(sheet: Sheet, at: int) -> dict[str, int] | None:
    """The position of each part of a `Row`, or None if the row at `at` is no header."""
    words = [name_words(cell).removesuffix("_name") for cell in sheet.rows[at]]
    names, bins = ([words.index(w) for w in c.split() if w in words] for c in (_NAMES, _BINS))
    bins = [each for each in bins if each not in names[:1]]
    points = [place for place, word in enumerate(words) if word in _POINTS.split()]
    if not (names and bins and points):
        return None
    if points[1:]:
        raise InputError(f"{sheet.at(at + 1)} heads two columns of points. Keep one.")
    below = sheet.rows[at + 1 :]
    labels = (
        each for each in bins if not _is_numbering([row[each] for row in below if row[each:]])
    )
    found = {"name": names[0], "text": next(labels, bins[0]), "points": points[0]}
    return found | {role: words.index(w) for role, w in _OPTIONAL.items() if w in words}


def _is_numbering(cells: list[str]) -> bool:
    """Whether a column only counts the bins, as in 1, 2, 3, 1, 2."""
    filled = [cell for cell in cells if cell]
    if not all(cell.isdecimal() and len(cell) < 5 for cell in filled):
        return False
    return all(now in (0, 1, last + 1) for last, now in pairwise([0, *map(int, filled)]))
