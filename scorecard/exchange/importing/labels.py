"""The label of a bin, as a person types it: `< 25`, `25 - 34`, `(25, 35]`, `35+`, `OWN, RENT`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf, isfinite

from scorecard.card.axis import above
from scorecard.data.values.inputs import category_key
from scorecard.data.values.numerals import decimal_marks, parse_number
from scorecard.errors import InputError
from scorecard.exchange.importing.columns import LoanColumn

Span = tuple[float, float]
"""The numbers from the first up to, but not including, the second."""

_MISSING = {"missing", "blank", "empty", "is missing", "missing value", "missing values"}
_NO_NUMBER = {"unknown", "not known", "not given", "not provided", "no information", "no data"}
"""These mean missing too, except where they could be a category."""
_ELSE = {"anything else", "everything else", "else", "otherwise", "other", "others"}
_ELSE |= {"all other", "all others", "any other", "all other values", "any other value"}
_ELSE |= {"rest", "the rest", "_unknown_"}
_ENDS = {"-inf": -inf, "-infinity": -inf, "-∞": -inf, "low": -inf}
_ENDS |= dict.fromkeys(["inf", "+inf", "infinity", "+infinity", "∞", "+∞", "high"], inf)
_SIGNS = str.maketrans({"≤": "<=", "≥": ">=", "−": "-", "–": "-", "—": "-", "\u00a0": " "})
_MORE = "more|over|above|older|higher|greater|longer|up"
_LESS = "less|under|below|younger|lower|fewer"
_IN_SIGNS = {
    r"=([<>])": r"\1=",
    rf"^(.+?) (?:or|and|&) (?:{_MORE})$": r">= \1",
    rf"^(.+?) (?:or|and|&) (?:{_LESS})$": r"<= \1",
    r"^(.*[\d%]) ?\+( ?[a-z%]*)$": r">= \1\2",
    r"\b(?:under|below|less than|fewer than) ": "< ",
    r"\b(?:over|above|more than|greater than) ": "> ",
    r"([<>]) or equal to ": r"\1= ",
    r"^(?:between|from) (.+) (?:and|to) ": r"\1 to ",
    r"^(?:up to|at most) ": "<= ",
    r"^(?:at least|from) ": ">= ",
    r"^([^<>]+?) ?<(=?) ?x$": r">\2 \1",
}
_APART = re.compile(
    rf"%,%|(?:[;|]|, |,(?=[a-z_])| or (?!{_MORE}|{_LESS}|equal)|(?: and | ?/ ?)(?=missing))"
    r"(?![^\[(]*[\])](?:$|[ ,;|%]))",  # never between a range's brackets
    re.IGNORECASE,
)
_NUMBERING = re.compile(r"(?:\d\d?|[A-Za-z])[.:)] ")
_SPECIAL = re.compile(r"(?i)(?:special(?: codes?| values?)?|codes?) ?[: ] ?(.+?)(?: \((.+)\))?")
_LONGEST = 200


@dataclass
class Label:
    """The values that one row of a table scores."""

    spans: list[Span] = field(default_factory=list)
    values: list[str] = field(default_factory=list)
    """Categories or single numbers, as the column might hold them."""
    special: str | None = None
    """The name of its values, if they are codes that match before any range."""
    missing: bool = False
    other: bool = False


def span(low: float, high: float, low_open: bool = False, high_closed: bool = False) -> Span:
    return (
        above(low) if low_open and isfinite(low) else low,
        above(high) if high_closed and isfinite(high) else high,
    )


def number_in(text: str, decimal: str | None, where: str) -> float | None:
    """The number in `text`, or None. The file's `decimal` mark decides only an ambiguous case."""
    text = text.translate(_SIGNS).strip()
    marks = decimal_marks(text)
    if re.search(r"[<>()]|\d ?\+|\d ?-$", text):
        return None
    if len(marks) > 1 and decimal is None:
        raise InputError(
            f"{where}: the mark in {text!r} may set off thousands or decimals. Leave it out, or "
            "add a decimal."
        )
    quantity = parse_number(text, marks if len(marks) == 1 else decimal or ".")
    return quantity.value if quantity else None


def split_known(text: str, separator: str, column: LoanColumn) -> list[str]:
    """`text` cut at each match of `separator`, except inside a category that the loans hold."""
    pieces, found, start = re.split(f"({separator})", text), [], 0
    while start < len(pieces):
        ends = range(min(start + 21, len(pieces)), start, -2)
        known = (e for e in ends if category_key("".join(pieces[start:e])) in column.categories)
        end = next(known, start + 1)
        found.append("".join(pieces[start:end]).strip())
        start = end + 1
    return [each for each in found if each]


def read_label(text: str, column: LoanColumn, decimal: str | None, where: str) -> Label:
    if column.is_number:
        return _Numbers(column, decimal, where).label(text)
    label = Label()
    for item in _categories(text, column):
        if category_key(item) in column.categories or not _note_word(item, label):
            label.values.append(item)
    unknown = not column.categories & set(map(category_key, label.values))
    if unknown and re.match(r"[<>≤≥]|[\[(] ?-?(\d|inf)", text):
        raise column.needs_numbers(f"{where}: {text!r}")
    return label


def _categories(text: str, column: LoanColumn) -> Iterator[str]:
    """The items of a list. Where the loans hold one just as it is typed, it is never cut."""

    def held(item: str) -> bool:
        return category_key(item) in column.categories

    separator = r"%,%|[,;|\n]|\s(?i:or)\s"
    if not all(map(held, split_known(text, separator, column))):
        text = re.sub(rf"(?i)^(?:{re.escape(column.name)} ?)?(?:==?|in ?(?=[({{\[])) ?", "", text)
        text = re.sub(r"(?s)^(?:\{(.*)\}|\[(['\"].*)\]|\((['\"].*)\))$", r"\1\2\3", text)
    for item in split_known(text, separator, column):
        item = item if held(item) else item.lstrip("= ").strip("'\"")
        parts = split_known(item, r"[/&]|\s(?i:and)\s", column)
        is_list = parts and all(held(each) or _note_word(each, Label()) for each in parts)
        yield from parts if is_list else [item]


def _note_word(text: str, label: Label) -> bool:
    word = text.lower().strip("()<> ")
    missing = word.strip("_") in _MISSING
    label.missing |= missing
    label.other |= word in _ELSE
    return missing or word in _ELSE


@dataclass(frozen=True)
class _Numbers:
    column: LoanColumn
    decimal: str | None
    where: str

    def label(self, text: str) -> Label:
        label, text = Label(), " ".join(text.translate(_SIGNS).split())
        if codes := self.column.specials.get(text):
            return Label(values=list(map(repr, codes)), special=text)
        if numbered := _NUMBERING.match(text):
            text = text[numbered.end() :]
        if marked := _SPECIAL.fullmatch(text):
            text, label.special = marked[1], marked[2] or f"code {marked[1]}"
        for item in filter(None, map(str.strip, _APART.split(text))):
            # A word such as `unknown` means missing, unless the spec gives it a code.
            blank = item.lower() in _NO_NUMBER and not self.column.can_read(item)
            if _note_word("missing" if blank else item, label):
                continue
            if (found := self._span(item)) and not marked:
                label.spans.append(found)
            else:
                label.values += self._values(item)
        return label

    def _values(self, item: str) -> list[str]:
        bare = re.sub(r"^(?:x ?)?==? ?", "", self._unnamed(item))
        listed = self.decimal != "," and re.fullmatch(r"-?\d+(,-?\d+)+", bare)
        if listed and "." not in decimal_marks(bare):
            return bare.split(",")
        if (number := self._number(bare)) is not None and isfinite(number):
            return [f"{number:.17e}"]
        if not re.search(r"[<>()+-]", item) and self.column.can_read(item):
            return [item]  # such as NA, or a text with a code
        raise InputError(
            f"{self.where}: {item!r} is no range or value of {self.column.name!r}, which holds "
            "numbers. Write it like < 25, 25 - 34, [25, 35), 35+, = 0, missing or anything else."
        )

    def _unnamed(self, text: str) -> str:
        name = f"(?:{re.escape(self.column.name)}|x)"
        return re.sub(rf"(?i)(?<!\w){name}(?= ?[<>=]|$)", "x", text)

    def _span(self, item: str) -> Span | None:
        if len(item) > _LONGEST:
            return None
        if item.lower() in ("any number", "any other number"):
            return -inf, inf
        text = self._unnamed(item)
        for words, signs in _IN_SIGNS.items():
            text = re.sub(words, signs, text, flags=re.IGNORECASE)
        found = self._bracketed(text) or self._compared(text) or self._dashed(text)
        if found and found[0] >= found[1]:
            raise InputError(f"{self.where}: the range {item!r} holds no number. Check its ends.")
        return found

    def _bracketed(self, text: str) -> Span | None:
        if not (parts := re.fullmatch(r"([\[(\]])(.+)([\])\[])", text)):
            return None
        mark = next((each for each in (";", "~", ", ", " - ") if each in parts[2]), ",")
        ends = [self._number(each) for each in parts[2].split(mark)]
        if len(ends) != 2 or ends[0] is None or ends[1] is None:
            return None
        return span(ends[0], ends[1], parts[1] != "[", parts[3] == "]")

    def _compared(self, text: str) -> Span | None:
        if between := re.fullmatch(r"(.+?) ?<(=?) ?x ?(<.+)", text):
            text = f">{between[2]} {between[1]} and {between[3]}"
        low, high = -inf, inf
        for side in re.split(r"(?i) ?(?:\band\b|&|\bto\b|-)? ?(?:\bx ?)?(?=[<>])", text):
            if not side:
                continue
            test = re.fullmatch(r"([<>])(=?)(.+)", side)
            if not test or (end := self._number(test[3])) is None:
                return None
            if test[1] == "<":
                high = min(high, span(low, end, high_closed=bool(test[2]))[1])
            else:
                low = max(low, span(end, high, low_open=not test[2])[0])
        return low, high

    def _dashed(self, text: str) -> Span | None:
        """Both ends belong to it, unless a sign says otherwise, as in `25 - <35`."""
        for dash in re.finditer(r"(?i)(<?) ?(?:-|~|\.\.|\bto\b) ?(<?)(=?)", text):
            first, last = text[: dash.start()], text[dash.end() :]
            low, high = self._number(first.lstrip(">=")), self._number(last)
            if low is not None and high is not None:
                low_open = bool(dash[1] or re.match(">[^=]", first))
                return span(low, high, low_open, bool(dash[3] or not dash[2]))
        return None

    def _number(self, text: str) -> float | None:
        if (end := _ENDS.get(text.strip().lower())) is not None:
            return end
        quantity, unit = parse_number(text.strip()), self.column.input.unit
        if quantity and unit and quantity.unit not in (None, unit):
            raise InputError(f"{self.where}: {self.column.name!r} is in {unit}s. Write it so.")
        return number_in(text, self.decimal, self.where)
