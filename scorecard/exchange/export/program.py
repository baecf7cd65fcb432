"""A card as a program for SQL and PMML: read the inputs, prepare them, and find each row's cell.

An input may arrive typed or as text. The common forms are read exactly as the library reads them,
and text with no digit is unreadable, as it is there. Any other text gets no score.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import product

from scorecard.card.axis import Axis, written
from scorecard.card.card import Card
from scorecard.data.preparation.expression import ColumnName, Expression, Number
from scorecard.data.preparation.steps import (
    Clip,
    Derive,
    Fill,
    MonthsSince,
    Replace,
    Step,
    needed,
    sources,
)
from scorecard.data.values.dates import parse_date
from scorecard.data.values.inputs import Input, category_key
from scorecard.errors import InputError
from scorecard.exchange.export.terms import Program, Raw, Term, Variable, any_of, case, op

LARGEST = 1.7976931348623157e308
DIGIT = "[0-9]"
ANY_DIGIT = "[0-9\uff10-\uff19]"  # the library reads full-width digits too
WHOLE = "^[0-9]+$"
_SPECIAL_MISSING = "[.][a-z_]"
NUMERAL = "^-?[0-9]+([.][0-9]+)?$"
PLAIN = "^-?[0-9]*[.]?[0-9]+(e[+-]?[0-9]{1,3})?$"
GROUPED = "^-?[1-9][0-9]{0,2}(,[0-9]{3})+([.][0-9]+)?$"

_FRAMES = ("#", "#%", "# %", "#+", "$#", "€#", "£#", "# €")
_UNIT_NAMES = {"year": ("year", "yr"), "month": ("month", "mo", "mth")}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FLAGS = {"true": ("true", "t", "yes", "y", "1"), "false": ("false", "f", "no", "n", "0")}
_NESTING = 6  # SQLite's parser has a short stack


class Compiled:
    """A card's inputs and preparation as a `Program`. With `typed`, no number or date is text."""

    def __init__(self, card: Card, typed: bool = False) -> None:
        self.card, self.program = card, Program()
        self._steps = needed(card.columns, card.preparation)
        used = set().union(*(sources(column, self._steps) for column in card.columns))
        self.inputs = [each for each in card.inputs if each.name in used]
        self._columns: dict[str, Variable] = {}
        for each in self.inputs:
            if each.type == "category":
                value = _read_category(self.program, each, self._keys(each.name))
            elif each.type == "number":
                value = _read_number(self.program, each, typed)
            elif each.type == "date" and each.name not in card.columns:
                value = _read_month(self.program, each, typed)
            else:
                raise _inexpressible(f"bins on the {each.type} column {each.name!r}")
            self._columns[each.name] = value
        for step in self._steps:
            term, new = self._prepared(step), isinstance(step, Derive | MonthsSince)
            kind = "number" if new else self._columns[step.column].kind
            self._columns[step.column] = self.program.let(step.column, kind, term)

    def by_cell(self, axes: Sequence[Axis], values: Sequence[Term]) -> Term:
        """A term that gives each row the value of its cell. `values` run row by row for a cross."""
        if not axes:
            return values[0]
        width = len(values) // axes[0].size
        *branches, (_, last) = (
            (test, self.by_cell(axes[1:], values[cell * width : (cell + 1) * width]))
            for test, cell in self._tests(axes[0])
        )
        return case(*branches, otherwise=last)

    def _tests(self, axis: Axis) -> list[tuple[Term, int]]:
        """Conditions and their cells. The first that holds wins; the last, None, always holds."""
        value = self._columns[axis.column]
        if (value.kind == "number") != (axis.type == "number"):
            raise _inexpressible(f"{axis.type} bins on the {value.kind} column {axis.column!r}")
        names = sorted(sources(axis.column, self._steps) & self.program.unreadable.keys())
        tests: list[tuple[Term, int]] = [(op("null", value), axis.missing)]
        if names:
            tests.insert(0, (any_of([self.program.unreadable[name] for name in names]), axis.other))
        for cell, special in enumerate(axis.specials, axis.ordinary):
            tests += [(op("in", value, *special.values), cell)] if special.values else []
        for cell, group in enumerate(axis.groups):
            tests += [(op("in", value, *map(_folded_key, group)), cell)] if group else []
        for cell, (end, included) in enumerate(map(written, axis.cuts)):
            tests.append((op("<=" if included else "<", value, end), cell))
        return [*tests, (None, len(axis.cuts) if axis.type == "number" else axis.other)]

    def _keys(self, column: str) -> set[str]:
        """Every category that the card tells apart in `column`."""
        axes = [a for each in self.card.characteristics for a in each.axes if a.column == column]
        listed = [value for axis in axes for group in axis.groups for value in group]
        for step in self._steps:
            listed += step.values if isinstance(step, Replace) and step.column == column else []
        return {key for value in listed if (key := _folded_key(value))}

    def _prepared(self, step: Step) -> Term:
        if isinstance(step, Derive):
            return _finite(self.program, step.column, self._formula(step.tree, step.column))
        if isinstance(step, MonthsSince):
            to = step.to
            end = to.year * 12.0 + to.month if isinstance(to, date) else self._columns[to]
            return op("-", end, self._columns[step.months_since])
        value = self._columns[step.column]

        def constant(given: float | str | None) -> Term:
            return _folded_key(given) if value.kind == "text" or given is None else float(given)

        branches: list[tuple[Term, Term]] = [
            (op("null", value), constant(step.value) if isinstance(step, Fill) else None)
        ]
        if isinstance(step, Replace):
            branches += [
                (op("in", value, constant(a)), constant(b)) for a, b in step.values.items()
            ]
        if isinstance(step, Clip) and step.min is not None:
            branches.append((op("<", value, step.min), step.min))
        if isinstance(step, Clip) and step.max is not None:
            branches.append((op("<", step.max, value), step.max))
        return case(*branches, otherwise=value)

    def _formula(self, tree: Expression, about: str) -> Term:
        if isinstance(tree, Number):
            return op("double", tree.value)
        if isinstance(tree, ColumnName):
            return self._columns[tree.name]
        operands = [self._formula(each, about) for each in tree.operands]
        if tree.operator not in ("/", "min", "max"):
            return op(tree.operator, *operands)
        # These three could hide an overflow, and engines differ on their nulls and on zero.
        a, b = (x if isinstance(x, Variable) else _finite(self.program, about, x) for x in operands)
        absent = (op("or", op("null", a), op("null", b)), None)
        if tree.operator == "/":
            result = case(absent, (op("in", b, 0.0), None), otherwise=op("/", a, b))
        else:
            first, second = (a, b) if tree.operator == "min" else (b, a)
            result = case(absent, (op("<", a, b), first), otherwise=second)
        return self.program.let(about, "number", result)


def _inexpressible(what: str) -> InputError:
    return InputError(f"SQL and PMML cannot express {what}. Export json instead.")


def describe(input: Input, typed: bool = False) -> str:
    """What the column must hold, in words. With `typed`, numbers and dates may not be text."""
    if input.type == "number":
        forms = ["1200.5", "1,200.50", "83.7%"] if input.decimal == "." else ["1.200,50", "83,7%"]
        forms += [f"10+ {input.unit}s", f"< 1 {input.unit}"] if input.unit else []
        return "a number" if typed else f"a number, or text such as {' or '.join(forms)}"
    if input.type == "date":
        padded = (form for form in _date_forms(input) if min(map(len, form.split("-"))) > 1)
        forms = [form.replace("NNN", "Mon") for form in padded]
        return "a date" if typed else f"a date, or text in the form {' or '.join(forms)}"
    return "a category, in any case and padding"


def _read_number(program: Program, input: Input, typed: bool) -> Variable:
    name, raw = input.name, Raw(input.name)
    codes = input.missing_numbers
    if typed:
        given = program.let(
            name, "number", case((op("is_nan", raw), None), otherwise=op("number", raw))
        )
        value = _finite(program, name, given)
        if "infinity" not in input.missing_keys:
            program.unreadable[name] = op("and", op("null", value), op("not", op("null", given)))
        uncoded = case((op("in", value, *codes), None), otherwise=value)
        return program.let(name, "number", uncoded if codes else value)
    text = _text(program, input, [k for k in input.missing_keys if not re.match(NUMERAL, k)])
    core: Term = op("core", text)
    if input.decimal == ",":
        swapped = op("swap", op("swap", op("swap", core, ",", "~"), ".", ","), "~", ".")
        local = op("or", op("not", op("match", core, PLAIN)), op("match", swapped, GROUPED))
        core = case(
            (op("could_be_either", raw), "?"),
            (op("and", op("is_text", raw), local), swapped),
            otherwise=core,
        )
    digits = program.let(f"digits {name}", "text", case((_no_digit(text), None), otherwise=core))
    frame = program.let(
        f"form {name}", "text", case((_no_digit(text), None), otherwise=op("frame", text))
    )
    quantity = case(
        (op("match", digits, PLAIN), op("parse", digits, raw)),
        (op("match", digits, GROUPED), op("parse", op("without_commas", digits), raw)),
    )
    units = [u + s for u in _UNIT_NAMES.get(input.unit or "", [input.unit]) if u for s in ("", "s")]
    frames = [*_FRAMES, *(f"#{gap}{unit}" for unit in units for gap in ("", " ", "+ "))]
    bounds = []
    for sign, shift in (("<", -1.0), (">", 1.0)):  # "< 1 year" is 0
        bounded = [sign + gap + f for f in ["#", *(f"# {u}" for u in units)] for gap in ("", " ")]
        whole = op("and", op("in", frame, *bounded), op("match", digits, WHOLE))
        bounds.append((whole, op("+", op("number", digits), shift)))
    parsed = case(
        (op("null", text), None),
        *((op("in", text, word), code) for word, code in input.code_of.items()),
        (op("in", text, "true"), 1.0),
        (op("in", text, "false"), 0.0),
        (op("null", digits), None),
        (op("in", frame, *frames), quantity),
        *bounds,
    )
    value = _finite(program, name, parsed)
    _note_failures(program, name, text, value)
    ordinary = op("or_else", op("null", text), op("not", op("shaped", text, _SPECIAL_MISSING)))
    program.unreadable[name] = op("and", program.unreadable[name], ordinary)
    if not codes:
        return value
    absent, coded = op("null", value), op("in", value, *codes)
    return program.let(name, "number", case((absent, None), (coded, None), otherwise=value))


def _read_month(program: Program, input: Input, typed: bool) -> Variable:
    """A date as a count of months, which is all that a card takes from it."""
    name = input.name
    if typed and input.missing:
        raise InputError(f"This dialect cannot express the missing codes of the date {name!r}.")
    if typed:
        return program.let(name, "number", op("months", Raw(name)))
    written = _text(program, input, input.missing_keys)
    text = program.let(name, "text", op("swap", op("without_time", written), "/", "-"))
    forms = [(op("shaped", text, _pattern(form)), form) for form in _date_forms(input)]
    year, month, day = (
        program.let(
            f"{letter} {name}",
            "number",
            case((op("null", text), None), *((fits, _part(text, f, letter)) for fits, f in forms)),
        )
        for letter in "YMD"
    )
    leap = op("and", op("divides", 4.0, year), op("not", op("in", year, 1700.0, 1800.0, 1900.0)))
    last = case(
        (
            op("in", month, 2.0),
            case((op("and", leap, op("<", year, 2100.0)), 29.0), otherwise=28.0),
        ),
        (op("in", month, 4.0, 6.0, 9.0, 11.0), 30.0),
        otherwise=31.0,
    )
    beyond = [op("<", day, 1.0), op("<", last, day), op("<", month, 1.0), op("<", 12.0, month)]
    months = case(
        (op("null", month), None),
        (op("or", op("<", year, 1600.0), *beyond), None),
        otherwise=op("+", op("*", year, 12.0), month),
    )
    value = program.let(name, "number", months)
    _note_failures(program, name, written, value)
    return value


def _read_category(program: Program, input: Input, keys: set[str]) -> Variable:
    """The `category_key` of a value, so far as it matters for telling `keys` apart."""
    name, raw, keys = input.name, Raw(input.name), keys | input.missing_keys
    text = _folded(program, input, keys)
    # A loader may have turned t and f, or yes and no, into booleans; SQLite holds them as 1 and 0.
    flags = [
        (op("is_flag", raw, flag), listed[0])
        for flag, spellings in _FLAGS.items()
        if (listed := [each for each in spellings if each in keys])
    ]
    branches: list[tuple[Term, Term]] = [*flags]
    if any(re.match(NUMERAL, key) for key in keys):
        branches.append((op("match", text, NUMERAL), op("numeral", text)))
    if branches:
        text = program.let(name, "text", case((op("null", text), None), *branches, otherwise=text))
    return _unless_missing(program, name, text, input.missing_keys)


def _folded_key(value: object) -> str | None:
    """`category_key` with final sigma as plain sigma, since its case depends on its neighbours."""
    key = category_key(value)
    return key and key.replace("ς", "\N{GREEK SMALL LETTER SIGMA}")


def _finite(program: Program, about: str, term: Term) -> Variable:
    value = program.let(about, "number", term)
    within = op("<=", op("abs", value), LARGEST)
    return program.let(about, "number", case((op("null", value), None), (within, value)))


def _text(program: Program, input: Input, missing: Iterable[str]) -> Variable:
    text = _folded(program, input, input.missing_keys)
    return _unless_missing(program, input.name, text, missing)


def _folded(program: Program, input: Input, keys: Iterable[str]) -> Variable:
    """Trimmed, lower-case text. Some engines fold only ASCII, so other letters are spelt out."""
    swaps = {}
    for letter in sorted({letter for key in keys for letter in key if not letter.isascii()}):
        cased = (letter, letter.upper(), letter.upper().lower(), "ς")
        for spelling in (*cased, *(unicodedata.normalize("NFD", each) for each in cased)):
            if spelling != letter and _folded_key(spelling) == letter:
                swaps[spelling] = letter
    text: Term = op("text", Raw(input.name))
    for count, spelling in enumerate(sorted(swaps, key=len, reverse=True), 1):
        text = op("swap", text, spelling, swaps[spelling])
        text = text if count % _NESTING else program.let(input.name, "text", text)
    return program.let(f"raw {input.name}", "text", op("lower", text))


def _unless_missing(program: Program, name: str, text: Variable, keys: Iterable[str]) -> Variable:
    absent = [(op("null", text), None), (op("in", text, *sorted(keys)), None)]
    return program.let(f"text {name}", "text", case(*absent[: 2 if keys else 1], otherwise=text))


def _no_digit(text: Variable) -> Term:
    return op("or_else", op("null", text), op("not", op("match", text, DIGIT)))


def _note_failures(program: Program, name: str, text: Variable, value: Variable) -> None:
    state = case(
        (op("or", op("null", text), op("not", op("null", value))), 0.0),
        (op("match", text, ANY_DIGIT), 2.0),
        otherwise=1.0,
    )
    fault = program.let(f"fault {name}", "number", state)
    program.unreadable[name] = op("in", fault, 1.0)
    program.doubts[name] = op("in", fault, 2.0), text


def _date_forms(input: Input) -> list[str]:
    if input.date_format:
        if parse_date("2001-02-03", None, input.date_format) != date(2001, 2, 3):
            raise InputError(
                f"SQL and PMML cannot express the date_format of {input.name!r}, which reads "
                "ISO dates in another order. Export json instead."
            )
        return ["YYYY-MM-DD"]
    forms = ["YYYY-MM", "NNN-YYYY", "NNN-YY"]
    for month, day in product(("M", "MM"), ("D", "DD")):
        forms.insert(0, f"YYYY-{month}-{day}")
        if input.day_first is not None:
            forms.append(f"{day}-{month}-YYYY" if input.day_first else f"{month}-{day}-YYYY")
    return forms


def _pattern(form: str) -> str:
    """The form as a pattern that means the same as a regular expression and as a glob."""
    return "".join({"-": "-", "N": "[a-z]"}.get(letter, DIGIT) for letter in form)


def _part(text: Variable, form: str, letter: str) -> Term:
    if letter == "M" and "N" in form:
        name = op("part", text, 1, 3)
        return case(*((op("in", name, each), float(n)) for n, each in enumerate(_MONTHS, 1)))
    if letter not in form:
        return 1.0
    number = op("number", op("part", text, form.index(letter) + 1, form.count(letter)))
    if letter == "Y" and form.count("Y") == 2:
        return op("+", number, case((op("<", number, 50.0), 2000.0), otherwise=1900.0))
    return number
