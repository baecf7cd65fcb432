"""A card as a program: read the inputs, prepare them, and test which cell each row is in."""

from datetime import date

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
from scorecard.errors import InputError
from scorecard.exchange.export.reading import (
    finite,
    folded_key,
    read_category,
    read_month,
    read_number,
)
from scorecard.exchange.export.terms import Program, Term, Variable, any_of, case, op


class Compiled:
    """With `typed`, numbers and dates are taken to arrive as such, never as text."""

    def __init__(self, card: Card, typed: bool = False) -> None:
        self.card, self.program = card, Program()
        self._steps = needed(card.columns, card.preparation)
        used = set().union(*(sources(column, self._steps) for column in card.columns))
        self.inputs = [each for each in card.inputs if each.name in used]
        self._columns: dict[str, Variable] = {}
        for each in self.inputs:
            if each.type == "category":
                value = read_category(self.program, each, self._keys(each.name))
            elif each.type == "number":
                value = read_number(self.program, each, typed)
            elif each.type == "date" and each.name not in card.columns:
                value = read_month(self.program, each, typed)
            else:
                raise _inexpressible(f"bins on the {each.type} column {each.name!r}")
            self._columns[each.name] = value
        for step in self._steps:
            term, new = self._prepared(step), isinstance(step, Derive | MonthsSince)
            kind = "number" if new else self._columns[step.column].kind
            self._columns[step.column] = self.program.let(step.column, kind, term)

    def tests(self, axis: Axis) -> list[tuple[Term, int]]:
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
            tests += [(op("in", value, *map(folded_key, group)), cell)] if group else []
        for cell, (end, included) in enumerate(map(written, axis.cuts)):
            tests.append((op("<=" if included else "<", value, end), cell))
        return [*tests, (None, len(axis.cuts) if axis.type == "number" else axis.other)]

    def _keys(self, column: str) -> set[str]:
        """Every category that the card tells apart in `column`."""
        axes = [a for each in self.card.characteristics for a in each.axes if a.column == column]
        listed = [value for axis in axes for group in axis.groups for value in group]
        for step in self._steps:
            listed += step.values if isinstance(step, Replace) and step.column == column else []
        return {key for value in listed if (key := folded_key(value))}

    def _prepared(self, step: Step) -> Term:
        if isinstance(step, Derive):
            return finite(self.program, step.column, self._formula(step.tree, step.column))
        if isinstance(step, MonthsSince):
            to = step.to
            end = to.year * 12.0 + to.month if isinstance(to, date) else self._columns[to]
            return op("-", end, self._columns[step.months_since])
        value = self._columns[step.column]

        def constant(given: float | str | None) -> Term:
            return folded_key(given) if value.kind == "text" or given is None else float(given)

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
        a, b = (x if isinstance(x, Variable) else finite(self.program, about, x) for x in operands)
        absent = (op("or", op("null", a), op("null", b)), None)
        if tree.operator == "/":
            result = case(absent, (op("in", b, 0.0), None), otherwise=op("/", a, b))
        else:
            first, second = (a, b) if tree.operator == "min" else (b, a)
            result = case(absent, (op("<", a, b), first), otherwise=second)
        return self.program.let(about, "number", result)


def _inexpressible(what: str) -> InputError:
    return InputError(f"SQL and PMML cannot express {what}. Export json instead.")
