"""How each operation is written with PMML's built-in functions."""

import re
from collections.abc import Callable
from xml.etree.ElementTree import Element

from scorecard.exchange.export.terms import Op, Raw, Term, Variable, case, op

TO_NUMBER = "to_number"
"""PMML has no cast, so the document defines a function whose parameter is a double."""

_BLANK = r"[\s\u00a0\u2009\u202f\u3000]+"
_FUNCTIONS = {
    "<": "lessThan",
    "<=": "lessOrEqual",
    "lower": "lowercase",
    "match": "matches",
    "number": TO_NUMBER,
}


def _keeping(text: Term, pattern: str) -> Term:
    """`text`, with each match of `pattern` cut down to its first group."""
    return op("replace", text, pattern, "$1")


def _is_null(value: Term) -> Term:
    """Some evaluators turn a missing text into an empty one, so the two are treated alike."""
    if isinstance(value, Variable) and value.kind == "text":
        return op("or_else", op("isMissing", value), op("match", value, "^$"))
    return op("isMissing", value)


def _is_in(value: Term, *listed: Term) -> Term:
    """Adding zero turns -0.0, which Java tells from 0.0, into 0.0."""
    return op("isIn", op("+", value, 0.0) if 0.0 in listed else value, *listed)


_SPELT_OUT: dict[str, Callable[..., Term]] = {
    "text": lambda raw: _keeping(raw, f"^(){_BLANK}|{_BLANK}$"),
    "null": _is_null,
    "in": _is_in,
    "part": lambda text, start, length: _keeping(text, f"^.{{{start - 1}}}(.{{{length}}}).*$"),
    "or_else": lambda first, second: op("if", first, True, second),
    "swap": lambda text, old, new: op("replace", text, re.escape(old), new),
    "without_commas": lambda text: _keeping(text, "(),"),
    "without_time": lambda text: _keeping(text, r"^(.{4}-..-..)[ t]..:..:..[0-9:.+ z-]*$"),
    "core": lambda text: _keeping(text, "^[^-.0-9]*(.*[0-9])[^0-9]*$"),
    "frame": lambda text: op("replace", text, "[-.0-9](.*[0-9])?", "#"),
    "numeral": lambda text: _keeping(
        _keeping(_keeping(text, "([.][0-9]*[1-9])0+$|[.]0+$"), "^(-?)0+(?=[0-9])"), "^-(0)$"
    ),
    "shaped": lambda text, pattern: op("match", text, f"^{pattern}$"),
    "divides": lambda divisor, number: op("in", op("modulo", number, divisor), 0.0),
    "double": lambda number: number,
    "parse": lambda text, raw: op("number", text),
    "is_text": lambda raw: op("not", op("null", raw)),
    # A number arrives as its text, so with a decimal comma 1.500 could be 1.5 or 1500.
    "could_be_either": lambda raw: op("match", raw, "^-?[1-9][0-9]{0,2}[.][0-9]{3}$"),
    "is_flag": lambda raw, flag: op("in", op("lower", raw), flag),
}


def definition(term: Term) -> Element:
    """A field's expression. JPMML throws when a function is given a missing argument, so one that
    does not start by testing its fields is missing when any of them is."""
    if isinstance(term, Op) and term.name != "case":
        absent = [(op("isMissing", each), None) for each in dict.fromkeys(_fields(term))]
        term = case(*absent, otherwise=term)
    return expression(term)


def _fields(term: Term) -> list[Raw | Variable]:
    if isinstance(term, Op):
        return [field for each in term.args for field in _fields(each)]
    return [term] if isinstance(term, Raw | Variable) else []


def expression(term: Term) -> Element:
    if isinstance(term, Raw | Variable):
        return Element("FieldRef", field=term.name)
    if isinstance(term, Op):
        return _apply(term.name, term.args)
    if term is None:
        return Element("Constant", missing="true")
    kind = {bool: "boolean", str: "string", int: "integer", float: "double"}[type(term)]
    constant = Element("Constant", dataType=kind)
    constant.text = term if isinstance(term, str) else str(term).lower()
    return constant


def _apply(name: str, args: tuple[Term, ...]) -> Element:
    if name in _SPELT_OUT:
        return expression(_SPELT_OUT[name](*args))
    if name == "case":
        rest = op("case", *args[2:]) if len(args) > 3 else args[2]
        return _apply("if", (*args[:2], rest))
    element = Element("Apply", function=_FUNCTIONS.get(name, name))
    element.extend(map(expression, args))
    return element
