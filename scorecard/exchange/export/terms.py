"""A small language of expressions, in which a card is stated once for both SQL and PMML.

A condition is never asked of a null: each `case` rules nulls out first, since SQL and PMML
disagree on what follows from one.
"""

from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["text", "number"]


@dataclass(frozen=True)
class Raw:
    """An input column, as the other system holds it."""

    name: str


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    kind: Kind
    term: "Term"
    stage: int
    """Its depth: it reads only variables of earlier stages."""


@dataclass(frozen=True)
class Op:
    name: str
    args: tuple["Term", ...]


Term = Raw | Variable | Op | str | float | None


def op(name: str, *args: Term) -> Op:
    return Op(name, args)


def case(*branches: tuple[Term, Term], otherwise: Term = None) -> Term:
    """The value of the first branch whose condition holds."""
    parts = [part for branch in branches for part in branch]
    # One that is null throughout would also have no type in PostgreSQL.
    constant = all(value == otherwise for _, value in branches)
    return otherwise if constant else op("case", *parts, otherwise)


def any_of(conditions: list[Term]) -> Term:
    return op("or", *conditions) if len(conditions) > 1 else conditions[0]


@dataclass
class Program:
    """Variables, each defined from the inputs and from those before it."""

    variables: list[Variable] = field(default_factory=list)
    unreadable: dict[str, Term] = field(default_factory=dict)
    """By input: the condition that the library could not read its value either."""
    doubts: dict[str, tuple[Term, Variable]] = field(default_factory=dict)
    """By input: the condition that only the library could read its text, and that text."""

    def let(self, about: str, kind: Kind, term: Term) -> Variable:
        if isinstance(term, Variable):
            return term
        hint = "".join(c if c.isascii() and c.isalnum() else "_" for c in about.lower())[:20]
        name = f"sc{len(self.variables) + 1}_{hint}"
        self.variables.append(Variable(name, kind, term, _stage(term) + 1))
        return self.variables[-1]


def _stage(term: Term) -> int:
    if isinstance(term, Op):
        return max(map(_stage, term.args))
    return term.stage if isinstance(term, Variable) else 0
