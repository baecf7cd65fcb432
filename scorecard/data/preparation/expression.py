"""The formulas of derived columns: arithmetic on numbers and columns, and nothing else.

A formula is missing where any operand is, and where a step has no finite result.
"""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, NoReturn

from scorecard.errors import InputError

FORMULA_TERMS = 200
FORMULA_DEPTH = 30


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class ColumnName:
    name: str


@dataclass(frozen=True)
class Operation:
    """One of `+ - * / min max` on two operands, or `abs` on one.

    Negation, `sum` and `mean` are parsed into these, so that all who walk the tree round alike.
    """

    operator: str
    operands: tuple["Expression", ...]


Expression = Number | ColumnName | Operation

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d][\w.]*)|`(?P<quoted>[^`]+)`|(?P<sign>\S))"
)
_FUNCTIONS = ("sum", "mean", "min", "max", "abs")
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "abs": abs,
}
_SCALAR: dict[str, Callable[..., Any]] = {**ARITHMETIC, "min": min, "max": max}


@lru_cache(maxsize=1024)
def parse_expression(formula: str) -> Expression:
    parser = _Parser(formula)
    tree = parser.sum(0)
    if parser.tokens:
        parser.fail(f"{parser.tokens[-1][1]!r} is not expected")
    return tree


def columns_in(tree: Expression) -> tuple[str, ...]:
    if isinstance(tree, Operation):
        return tuple(dict.fromkeys(name for each in tree.operands for name in columns_in(each)))
    return (tree.name,) if isinstance(tree, ColumnName) else ()


def evaluate_one(tree: Expression, values: Mapping[str, Any]) -> float | None:
    if isinstance(tree, Number):
        return tree.value
    if isinstance(tree, ColumnName):
        value = values[tree.name]
        return value if value == value else None
    operands = [evaluate_one(each, values) for each in tree.operands]
    if None in operands or (tree.operator == "/" and operands[1] == 0):
        return None
    result = _SCALAR[tree.operator](*operands)
    return result if math.isfinite(result) else None


def _chain(sign: str, operands: list[Expression]) -> Expression:
    return reduce(lambda left, right: Operation(sign, (left, right)), operands)


class _Parser:
    def __init__(self, formula: str) -> None:
        self.formula = formula
        found = _TOKEN.finditer(formula.strip())
        self.tokens = [(str(each.lastgroup), each[str(each.lastgroup)]) for each in found][::-1]
        if sum(kind != "sign" for kind, _ in self.tokens) > FORMULA_TERMS:
            self.fail(f"it has more than {FORMULA_TERMS} terms")

    def fail(self, fault: str) -> NoReturn:
        raise InputError(
            f"Cannot read the formula {self.formula[:80]!r}: {fault}. Use numbers, columns, "
            f"+ - * /, brackets and {', '.join(_FUNCTIONS)}, and put an unusual name in `backticks`"
        )

    def take(self, *signs: str) -> str | None:
        if self.tokens and self.tokens[-1][0] == "sign" and self.tokens[-1][1] in signs:
            return self.tokens.pop()[1]
        return None

    def sum(self, depth: int) -> Expression:
        tree = self.product(depth)
        while sign := self.take("+", "-"):
            tree = Operation(sign, (tree, self.product(depth)))
        return tree

    def product(self, depth: int) -> Expression:
        tree = self.term(depth)
        while sign := self.take("*", "/"):
            tree = Operation(sign, (tree, self.term(depth)))
        return tree

    def term(self, depth: int) -> Expression:
        if depth > FORMULA_DEPTH:
            self.fail(f"it is nested more than {FORMULA_DEPTH} deep")
        if self.take("-"):
            return Operation("-", (Number(0.0), self.term(depth + 1)))
        if self.take("("):
            return self.closed(self.sum(depth + 1))
        if not self.tokens:
            self.fail("it ends too soon")
        kind, text = self.tokens.pop()
        if kind == "number" and math.isfinite(float(text)):
            return Number(float(text))
        if kind == "name" and self.take("("):
            return self.closed(self.call(text.lower(), depth + 1))
        if kind not in ("name", "quoted"):
            self.fail(f"{text[:20]!r} is not expected")
        return ColumnName(text)

    def closed(self, tree: Expression) -> Expression:
        if not self.take(")"):
            self.fail("a bracket is not closed")
        return tree

    def call(self, function: str, depth: int) -> Expression:
        if function not in _FUNCTIONS:
            self.fail(f"there is no function {function!r}")
        operands = [self.sum(depth)]
        while self.take(","):
            operands.append(self.sum(depth))
        if function == "abs":
            if len(operands) > 1:
                self.fail("abs takes one value")
            return Operation("abs", (operands[0],))
        if function == "mean":
            return Operation("/", (_chain("+", operands), Number(float(len(operands)))))
        return _chain("+" if function == "sum" else function, operands)
