"""How one column's values fall into cells. Fitting, scoring and monitoring all assign here."""

import math
from bisect import bisect_right
from functools import cached_property
from itertools import pairwise
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from scorecard.data.values.inputs import category_key
from scorecard.parallel import blocks
from scorecard.schema import Schema

MISSING, OTHER = "missing", "anything else"


class Special(Schema):
    """Codes that are not quantities, such as 98 for "unknown". They match before any cut."""

    name: str
    values: tuple[float, ...]


class Axis(Schema):
    """A column's cells, in order: ranges or groups, specials, missing, and anything else.

    The last two always exist, even where they share another cell's points, so that monitoring
    sees new nulls, unseen categories and unreadable values for what they are.
    """

    column: str
    type: Literal["number", "category"]
    cuts: tuple[float, ...] = ()
    """A value equal to a cut belongs to the range above it. The outer ranges are unbounded. A
    range that includes its upper end is cut at the next number that a double can hold."""
    groups: tuple[tuple[str, ...], ...] = ()
    specials: tuple[Special, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.groups if self.type == "number" else self.cuts or self.specials:
            raise ValueError("a number has cuts and specials, and a category has groups")
        if any(low >= high for low, high in pairwise(self.cuts)):
            raise ValueError(f"the cuts of {self.column!r} must rise")
        listed = sum(map(len, self.groups)) + sum(len(each.values) for each in self.specials)
        if listed != len(self._listed):
            raise ValueError(f"a value of {self.column!r} is listed twice")
        return self

    @property
    def ordinary(self) -> int:
        """How many ranges or groups there are."""
        return len(self.cuts) + 1 if self.type == "number" else len(self.groups)

    @property
    def missing(self) -> int:
        return self.ordinary + len(self.specials)

    @property
    def other(self) -> int:
        """The cell of unseen categories and unreadable values."""
        return self.missing + 1

    @property
    def size(self) -> int:
        return self.other + 1

    @cached_property
    def _listed(self) -> dict[str | float | None, int]:
        if self.type == "category":
            return {category_key(v): i for i, group in enumerate(self.groups) for v in group}
        specials = enumerate(self.specials, self.ordinary)
        return {value: i for i, special in specials for value in special.values}

    def assign(self, values: pd.Series, unreadable: np.ndarray | None = None) -> np.ndarray:
        """The cell of each typed value."""
        if self.type == "category":
            typed = values.astype("category").array
            # A null's code is -1, which picks the last entry.
            lookup = [*map(self.assign_one, typed.categories), self.missing]
            cells = np.array(lookup, np.int16)[typed.codes]
        else:
            numbers = values.to_numpy(np.float64, na_value=np.nan)
            cells = np.empty(len(numbers), np.int16)
            for block in blocks(len(numbers)):
                cells[block] = self._assign_numbers(numbers[block])
        if unreadable is not None:
            cells[unreadable] = self.other
        return cells

    def _assign_numbers(self, numbers: np.ndarray) -> np.ndarray:
        # For the few cuts of a card, adding up comparisons in bytes beats a binary search.
        cells = np.isnan(numbers).astype(np.min_scalar_type(self.size))
        cells *= self.missing
        for cut in self.cuts:
            cells += (numbers >= cut).view(np.uint8)
        for code, cell in self._listed.items():
            cells[numbers == code] = cell
        return cells

    def assign_one(self, value: str | float | None) -> int:
        """`assign` for one typed value, without the cost of an array."""
        if value is None or value != value:
            return self.missing
        if self.type == "category":
            return self._listed.get(category_key(value), self.other)
        return self._listed.get(value, bisect_right(self.cuts, float(value)))

    def labels(self) -> list[str]:
        if self.type == "category":
            ordinary = [", ".join(group) for group in self.groups]
        else:
            ordinary = [range_label(*ends) for ends in pairwise([None, *self.cuts, None])]
        return [*ordinary, *(special.name for special in self.specials), MISSING, OTHER]


def above(number: float) -> float:
    """The cut that leaves `number` in the range below it."""
    return math.nextafter(number, math.inf)


def written(cut: float) -> tuple[float, bool]:
    """The cut as people write it, and whether the range below includes that number."""
    below = math.nextafter(cut, -math.inf)
    return (below + 0.0, True) if len(exact(below)) + 3 < len(exact(cut)) else (cut, False)


def range_label(low: float | None, high: float | None) -> str:
    start, open_start = written(low or 0)
    end, closed_end = written(high or 0)
    if low is None:
        return "any number" if high is None else f"{'<=' if closed_end else '<'} {exact(end)}"
    if high is None:
        return f"{'>' if open_start else '>='} {exact(start)}"
    if start == end:
        return f"= {exact(end)}"
    return f"{'[('[open_start]}{exact(start)}, {exact(end)}{')]'[closed_end]}"


def exact(number: float) -> str:
    """The shortest text that reads back as this very number."""
    return repr(float(number) + 0.0).removesuffix(".0")
