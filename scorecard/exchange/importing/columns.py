"""The loans' columns, which decide what a card's names and labels mean."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, isfinite

import numpy as np
import pandas as pd

from scorecard.card.axis import Axis
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.preparation.apply import learn, prepare
from scorecard.data.preparation.steps import Step
from scorecard.data.values.inputs import Input, category_key, list_columns, match_headers
from scorecard.data.values.types import convert_one, convert_table
from scorecard.errors import InputError
from scorecard.evaluation.analysis.rare import FEWEST
from scorecard.schema import did_you_mean
from scorecard.spec.spec import Spec

_MOST_DECIMALS = 6


def decimals_of(numbers: np.ndarray) -> int:
    """The fewest decimals that write all the numbers; 7 if they need more than 6."""
    exact = (d for d in range(_MOST_DECIMALS + 1) if (numbers.round(d) == numbers).all())
    return next(exact, _MOST_DECIMALS + 1)


def unlisted_categories(axis: Axis, values: pd.Series) -> list[str]:
    """The loans' categories that the axis does not list, the commonest first."""
    if axis.type != "category":
        return []
    found: dict[str | None, str] = {}
    for name, loans in values.value_counts().items():
        if loans >= FEWEST and axis.assign_one(str(name)) == axis.other:
            found.setdefault(category_key(name), str(name).strip())
    return list(found.values())


@dataclass(frozen=True, eq=False)
class LoanColumn:
    input: Input
    values: pd.Series
    specials: dict[str, tuple[float, ...]]
    """The spec's special codes, under the name of their bin."""

    @property
    def name(self) -> str:
        return self.input.name

    @property
    def is_number(self) -> bool:
        return self.input.type == "number"

    @cached_property
    def numbers(self) -> np.ndarray:
        return self.values.dropna().to_numpy(float)

    @cached_property
    def categories(self) -> set[str | None]:
        return set() if self.is_number else set(map(category_key, self.values.dropna().unique()))

    def read(self, text: str, where: str) -> float | str | None:
        """A value that a card lists, as scoring would read it. None is missing."""
        value, unreadable = convert_one(text, self.input)
        if unreadable:
            raise InputError(
                f"{where}: {text!r} is no number, and {self.name!r} holds numbers. Correct it, or "
                f"set data.columns.{self.name}.type to category."
            )
        return value if isinstance(value, float) else category_key(value)

    def can_read(self, text: str) -> bool:
        return not convert_one(text, self.input)[1]

    def can_lie_in(self, low: float, high: float) -> bool:
        """Whether [low, high) holds a number that has no more decimals than the loans' have."""
        if self._decimals > _MOST_DECIMALS or not (isfinite(low) and isfinite(high)):
            return low < high
        grain = 10**self._decimals
        first = ceil(low * grain)
        return any(low <= steps / grain < high for steps in (first - 1, first, first + 1))

    @cached_property
    def _decimals(self) -> int:
        return decimals_of(self.numbers)

    def needs_numbers(self, where: str) -> InputError:
        return InputError(
            f"{where} is a range, and {self.name!r} holds categories. List them, or set "
            f"data.columns.{self.name}.type to number."
        )


class Columns:
    """The spec's loans, after its preparation."""

    def __init__(self, spec: Spec, loans: LabelledLoans, inputs: tuple[Input, ...]) -> None:
        weight = None if (loans.stands_for == 1).all() else loans.stands_for
        self.spec, self.loans, self.inputs = spec, loans, {each.name: each for each in inputs}
        self.steps = learn(spec.preparation, loans.frame, weight)
        self.prepared = prepare(loans.frame, self.steps)

    def read_as(self, inputs: Sequence[Input], steps: Sequence[Step]) -> "Columns":
        """The same loans, by a card's own inputs and preparation."""
        loans = replace(self.loans, frame=convert_table(self.loans.frame, inputs)[0])
        spec = self.spec.model_copy(update={"preparation": tuple(steps)})
        return Columns(spec, loans, tuple(inputs))

    def input(self, name: str, type: str, where: str) -> Input:
        """The raw column that a card reads under this name, and as this type."""
        found = self.inputs[self._header(name, list(self.inputs), where)]
        if found.type != type:
            raise InputError(
                f"{where}: the card reads {name!r} as a {type}, and the spec as a {found.type}. "
                f"Set data.columns.{found.name}.type to {type}."
            )
        return found

    def find(self, name: str, where: str) -> LoanColumn:
        """The prepared column that a card's name means."""
        name = self._header(name, list(self.prepared), where)
        input = self.inputs.get(name) or Input(name=name, type="number")
        if input.type not in ("number", "category"):
            raise InputError(
                f"{where}: {name!r} is read as {'an id' if input.type == 'id' else 'a date'}, and "
                f"a card scores numbers and categories. Set data.columns.{name}.type, or derive a "
                "number from it under preparation."
            )
        return LoanColumn(input, self.prepared[name], self.spec.model.column(name).specials)

    def _header(self, name: str, headers: list[str], where: str) -> str:
        data = self.spec.data
        if not (found := match_headers([name], headers, "The data").get(name)):
            advice = did_you_mean(name, headers) or f" {list_columns(headers)}"
            raise InputError(
                f"{where}: the loans have no column {name!r}.{advice} Correct the name, or derive "
                "the column under preparation."
            )
        if found in (data.target, data.went_bad):
            raise InputError(f"{where}: {name!r} is the outcome, which no card may score.")
        return str(found)
