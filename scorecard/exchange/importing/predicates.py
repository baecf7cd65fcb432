"""PMML's fields and predicates, evaluated as the standard says, with None for unknown."""

import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import inf, isfinite, nan
from xml.etree.ElementTree import Element

from scorecard.card.axis import above
from scorecard.data.values.inputs import category_key
from scorecard.errors import InputError
from scorecard.exchange.importing.columns import LoanColumn
from scorecard.exchange.importing.labels import Span, span

Value = float | str | None
Test = Callable[[dict[str, Value]], bool | None]

INVALID, UNLISTED = "\0invalid", "\0unlisted"
PREDICATES = ("SimplePredicate", "SimpleSetPredicate", "CompoundPredicate", "True", "False")
_ORDERS = {
    "lessThan": operator.lt,
    "greaterOrEqual": operator.ge,
    "lessOrEqual": operator.le,
    "greaterThan": operator.gt,
}


def number(text: str | None, where: str) -> float:
    try:
        found = float(text or "")
    except ValueError:
        found = nan
    if found != found:
        raise InputError(f"{where} has {text!r} where a number belongs. Correct it.")
    return found


@dataclass(eq=False)
class Field:
    """An input of one characteristic. It gathers the values at which a predicate may turn."""

    column: LoanColumn
    declared: Element
    mining: Element
    where: str

    def __post_init__(self) -> None:
        self.cuts: set[float] = set()
        self.texts: dict[str, None] = {}
        self.ordered = False
        self._listed = {
            self.constant(each.get("value", "")): each.get("property", "valid")
            for each in self.declared.iterfind("Value")
            if not (self.column.is_number and each.get("property") and self._is_word(each))
        }
        for end in (end for each in (*self._valid, self._usual) for end in each if isfinite(end)):
            self.cuts.add(end)

    def _is_word(self, value: Element) -> bool:
        return not re.search(r"\d", value.get("value", ""))

    @cached_property
    def _valid(self) -> list[Span]:
        return [
            span(
                number(each.get("leftMargin", "-inf"), self.where),
                number(each.get("rightMargin", "inf"), self.where),
                each.get("closure", "").startswith("open"),
                each.get("closure", "").endswith("Closed"),
            )
            for each in self.declared.iterfind("Interval")
            if self.column.is_number
        ]

    @cached_property
    def _usual(self) -> Span:
        """Beyond it, a number is an outlier."""
        if self.mining.get("outliers", "asIs") == "asIs":
            return -inf, inf
        ends = self.mining.get("lowValue", "-inf"), self.mining.get("highValue", "inf")
        low, high = (number(end, self.where) for end in ends)
        return span(low, high, high_closed=True)

    def constant(self, text: str) -> Value:
        """A value that the document names, in the form that `seen` gives."""
        if not self.column.is_number:
            self.texts[text] = None
            textual = self.declared.get("dataType") == "string"
            return text if textual else category_key(text)
        textual = self.declared.get("dataType") in ("string", "boolean")
        value = self.column.read(text, self.where) if textual else number(text, self.where)
        if isinstance(value, float) and isfinite(value):
            self.cuts |= {value, above(value)}
            return value
        self.texts[text] = None
        return text

    def seen(self, value: Value) -> Value:
        """What the predicates see of a value, or INVALID if the document gives it no score."""
        if isinstance(value, str) and value not in (INVALID, UNLISTED):
            value = self.constant(value)
        kind = "missing" if value is None else self._kind(value)
        if kind == "invalid":
            treatment = self.mining.get("invalidValueTreatment", "returnInvalid")
            if treatment == "asValue":
                return self._replacement("invalidValueReplacement")
            if treatment == "returnInvalid" or (treatment == "asIs" and value == INVALID):
                return INVALID
            kind = "missing" if treatment == "asMissing" else kind
        low, high = self._usual
        if kind != "missing" and isinstance(value, float) and not low <= value < high:
            if self.mining.get("outliers") == "asExtremeValues":
                return low if value < low else number(self.mining.get("highValue"), self.where)
            kind = "missing"
        if kind != "missing":
            return value
        if self.mining.get("missingValueTreatment") == "returnInvalid":
            return INVALID
        return self._replacement("missingValueReplacement")

    def _kind(self, value: float | str) -> str:
        if value in self._listed:
            return self._listed[value]
        if self._valid and isinstance(value, float):
            return "valid" if any(low <= value < high for low, high in self._valid) else "invalid"
        return "invalid" if value == INVALID or "valid" in self._listed.values() else "valid"

    def _replacement(self, key: str) -> Value:
        return None if (text := self.mining.get(key)) is None else self.constant(text)


def compile_test(element: Element, field_of: Callable[[str], Field], where: str) -> Test:
    if element.tag in ("True", "False"):
        return lambda values: element.tag == "True"
    how = element.get("operator") or element.get("booleanOperator") or ""
    if element.tag == "CompoundPredicate":
        if how not in ("and", "or", "xor", "surrogate"):
            raise _unknown(element, how, where)
        parts = [compile_test(each, field_of, where) for each in element if each.tag in PREDICATES]
        return lambda values: _combined(how, [part(values) for part in parts])
    field = field_of(name := element.get("field", ""))
    if how in ("isMissing", "isNotMissing"):
        return lambda values: (values[name] is None) == (how == "isMissing")
    if how in _ORDERS:
        if not field.column.is_number:
            raise field.column.needs_numbers(f"{where}: {how} {element.get('value')}")
        cut, field.ordered = number(element.get("value"), where), True
        if isfinite(cut):
            field.cuts.add(cut if how in ("lessThan", "greaterOrEqual") else above(cut))
        return lambda values: _ORDERS[how](v, cut) if isinstance(v := values[name], float) else None
    if how not in ("equal", "notEqual", "isIn", "isNotIn"):
        raise _unknown(element, how, where)
    listed = {field.constant(text) for text in _constants(element, where)}
    wanted = how in ("equal", "isIn")
    return lambda values: None if values[name] is None else (values[name] in listed) == wanted


def _constants(element: Element, where: str) -> Iterator[str]:
    if (value := element.get("value")) is not None:
        yield value
    elif (array := element.find("Array")) is None:
        raise InputError(f"{where}: <{element.tag}> has no value. Correct it.")
    else:
        for quoted, bare in re.findall(r'"((?:[^"\\]|\\.)*)"|(\S+)', array.text or ""):
            yield bare or quoted.replace('\\"', '"')


def _combined(how: str, results: list[bool | None]) -> bool | None:
    if how == "surrogate":
        return next((each for each in results if each is not None), None)
    if how != "xor" and (how == "or") in results:
        return how == "or"
    if None in results:
        return None
    return results.count(True) % 2 == 1 if how == "xor" else how == "and"


def _unknown(element: Element, how: str, where: str) -> InputError:
    return InputError(f"{where}: <{element.tag}> has the unknown operator {how!r}. Correct it.")
