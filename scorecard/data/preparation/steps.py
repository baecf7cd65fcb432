"""Preparation steps, as the spec declares them and the card stores them."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from scorecard.data.preparation.expression import Expression, columns_in, parse_expression
from scorecard.data.values.inputs import category_key
from scorecard.data.values.numerals import PLAIN
from scorecard.schema import Schema

_QUOTE_IT = "true and false are not values here; for a category, put the word in quotes"


class _InPlace(Schema):
    @property
    def column(self) -> str:
        """The column that the step writes."""
        raise NotImplementedError

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.column,)


class Replace(_InPlace):
    """Put other values in the place of some."""

    replace: str
    """The number or category column to change."""
    values: dict[str, float | str | None] = Field(min_length=1)
    """Old value: new value. A new value of null makes it missing."""

    @field_validator("values", mode="before")
    @classmethod
    def _check(cls, values: Any) -> Any:
        if isinstance(values, dict):
            if any(isinstance(each, bool) for each in (*values, *values.values())):
                raise ValueError(_QUOTE_IT)
            keys = set(map(category_key, values))
            if None in keys or len(keys) < len(values):
                raise ValueError("list each old value once, and use fill for missing values")
        return values

    @cached_property
    def by_key(self) -> dict[str | None, float | str | None]:
        return {category_key(old): new for old, new in self.values.items()}

    @cached_property
    def by_number(self) -> dict[float, float | str | None]:
        return {
            float(old): float(new) if isinstance(new, str) and re.fullmatch(PLAIN, new) else new
            for old, new in self.values.items()
            if re.fullmatch(PLAIN, old.strip())
        }

    @property
    def column(self) -> str:
        return self.replace


class Clip(_InPlace):
    """Bring numbers within bounds. Missing stays missing."""

    clip: str
    """The number column to change."""
    min: float | None = None
    """Lower values become this."""
    max: float | None = None
    """Higher values become this."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("clip needs min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        return self

    @property
    def column(self) -> str:
        return self.clip


class Fill(_InPlace):
    """Give missing values a value."""

    fill: str
    """The number or category column to change."""
    value: float | str | None = None
    """The constant to fill with. A card always has one."""
    using: Literal["median", "mean"] | None = None
    """Learn the value from the training rows instead."""

    @field_validator("value", mode="before")
    @classmethod
    def _no_boolean(cls, value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError(_QUOTE_IT)
        return float(value) if isinstance(value, str) and re.fullmatch(PLAIN, value) else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (category_key(self.value) is None) == (self.using is None):
            raise ValueError("fill needs either a value, or using: median or mean")
        return self

    @property
    def column(self) -> str:
        return self.fill


class MonthsSince(Schema):
    """Calendar months from one date to another. The day of the month does not count."""

    months_since: str
    """The column of earlier dates."""
    to: date | str
    """A date such as 2020-08-01, or a column of dates."""
    name: str | None = None
    """The new column. By default, `months_since_` and the name of the earlier one."""

    @field_validator("to", mode="before")
    @classmethod
    def _date_or_column(cls, to: Any) -> Any:
        if isinstance(to, str) and to.lower() in ("today", "now"):
            raise ValueError("a score must be repeatable, so state a date or name a date column")
        if isinstance(to, str) and to[:4].isdigit() and to[4:5] == "-":
            return date.fromisoformat(to if len(to) > len("2020-08") else f"{to}-01")
        return to

    @property
    def column(self) -> str:
        return self.name or f"months_since_{self.months_since}"

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.months_since, self.to) if isinstance(self.to, str) else (self.months_since,)


class Derive(Schema):
    """A new number from a formula."""

    derive: str
    """The new column."""
    formula: str
    """Numbers, columns, `+ - * /`, brackets, `sum`, `mean`, `min`, `max` and `abs`."""

    @field_validator("formula")
    @classmethod
    def _check(cls, formula: str) -> str:
        if not columns_in(parse_expression(formula)):
            raise ValueError("the formula names no column")
        return formula

    @property
    def tree(self) -> Expression:
        return parse_expression(self.formula)

    @property
    def column(self) -> str:
        return self.derive

    @property
    def reads(self) -> tuple[str, ...]:
        return columns_in(self.tree)


_KINDS = ("replace", "clip", "fill", "months_since", "derive")


def _kind(step: Any) -> str | None:
    keys = step if isinstance(step, dict) else getattr(type(step), "model_fields", ())
    return next((f"{kind} step" for kind in _KINDS if kind in keys), None)


Step = Annotated[
    Annotated[Replace, Tag("replace step")]
    | Annotated[Clip, Tag("clip step")]
    | Annotated[Fill, Tag("fill step")]
    | Annotated[MonthsSince, Tag("months_since step")]
    | Annotated[Derive, Tag("derive step")],
    Discriminator(
        _kind,
        custom_error_type="unknown_step",
        custom_error_message=f"a step needs one of the keys {', '.join(_KINDS)}",
    ),
]


def sources(column: str, steps: Sequence[Step]) -> set[str]:
    """The raw inputs that a prepared column depends on."""
    return _trace({column}, steps)[0]


def needed(columns: Iterable[str], steps: Sequence[Step]) -> tuple[Step, ...]:
    """Only the steps that go into these prepared columns."""
    return _trace(set(columns), steps)[1]


def _trace(wanted: set[str], steps: Sequence[Step]) -> tuple[set[str], tuple[Step, ...]]:
    used = []
    for step in reversed(steps):
        if step.column in wanted:
            wanted = wanted - {step.column} | set(step.reads)
            used.append(step)
    return wanted, tuple(reversed(used))
