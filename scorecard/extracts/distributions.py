"""Telling a change in how a column is recorded from a change in the applicants.

Applicants change by degrees, and in several columns at once. A feed changes at a stroke: values
leave their range or all grow by one factor, one code replaces another, or blanks come or go.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scorecard.data.loans.extract_counts import OTHER

_Z = 5  # many columns and months are tested on every run
_ABSENT = 0.1  # of its share on the other side
_FEW_VALUES = 5
_QUANTILES = 0.1, 0.25, 0.5, 0.75, 0.9


class Step(NamedTuple):
    how: str
    size: float
    phrase: str


@dataclass(frozen=True)
class Limits:
    """The shares of rows that make a step material."""

    blank: float = 0.05
    """For blanks that triple or fall to a third. Any other change needs `many_blank`."""
    many_blank: float = 0.2
    recoded: float = 0.05
    out_of_range: float = 0.05
    one_value: float = 0.2
    rescaled: float = 0.2
    in_a_tail: float = 0.25
    moved_alone: float = 0.45
    moved: float = 0.7


@dataclass(frozen=True)
class Change:
    """A column's counts by value before and after a date. The last of each is of blanks."""

    values: np.ndarray
    before: np.ndarray
    after: np.ndarray

    @property
    def numeric(self) -> bool:
        return self.values.dtype != object

    @property
    def binned(self) -> bool:
        """Whether its values are a summary's bins, which show no range, factor or single value."""
        return self.numeric and bool(np.isinf(self.values).any())

    @cached_property
    def coded(self) -> bool:
        """Whether its values are categories, or so few numbers that they may be, as a term is."""
        kinds = max(int(np.count_nonzero(each[:-1])) for each in (self.before, self.after))
        return not self.numeric or (kinds <= _FEW_VALUES and not self.binned)

    @cached_property
    def shares(self) -> tuple[np.ndarray, np.ndarray]:
        """Among the rows that have a value."""
        then, now = (each[:-1] / max(each[:-1].sum(), 1) for each in (self.before, self.after))
        return then, now

    @cached_property
    def noise(self) -> float:
        """The difference of two shares that sampling could give, at the most."""
        rows = np.array([self.before[:-1].sum(), self.after[:-1].sum()])
        return float(_Z / 2 * np.sqrt((1 / rows).sum())) if rows.all() else np.inf

    @cached_property
    def distance(self) -> float:
        """The share of rows that have moved: Kolmogorov–Smirnov's, or the total variation."""
        change = self.shares[1] - self.shares[0]
        if not len(change) or self.noise == np.inf:
            return 0
        if self.numeric:
            return float(abs(change.cumsum()).max())
        # Many rare categories differ by chance alone, so only those that clearly moved count.
        clear = change * self._clear(*self.shares)
        return float(max(clear.clip(0).sum(), -clear.clip(max=0).sum()))

    @cached_property
    def new_product(self) -> float:
        """The share of rows in categories that are new, and that replace none."""
        if not self.coded or self.noise == np.inf:
            return 0
        return max(self._only_in(1).sum() - self._only_in(0).sum(), 0)

    def step(self, limits: Limits, explained: float, alone: bool) -> Step | None:
        """The break, if there is one.

        A new product `explained` a change in that share of rows. `alone`: no other column moved.
        """
        then, now = (each[-1] / each.sum() for each in (self.before, self.after))
        pooled, rows = (then + now) / 2, 1 / self.before.sum() + 1 / self.after.sum()
        # A new cut-off also takes blanks away, and moves other columns as it does.
        sharp = now >= 3 * then or (alone and then >= 3 * now)
        least = limits.blank if sharp else limits.many_blank
        if abs(now - then) - explained >= max(least, _Z * np.sqrt(pooled * (1 - pooled) * rows)):
            return Step(
                "blanks", abs(now - then), f"blanks went from {then:.0%} to {now:.0%} of rows"
            )
        if self.noise == np.inf:
            return None
        if (
            found := self._of_codes(limits)
            if self.coded
            else self._of_numbers(limits, explained, alone)
        ):
            return found
        moved = self.distance - max(explained, self.new_product)
        least = limits.in_a_tail if self._fills_a_tail else limits.moved_alone
        if moved >= max(least if alone else limits.moved, self.noise):
            return Step("values", moved, largest_move(self.values, self.before, self.after))
        return None

    @property
    def _fills_a_tail(self) -> bool:
        """Whether an outer bin of a summary has grown tenfold, which is all it shows of range."""
        then, now = (each[[0, -1]] for each in self.shares)
        return bool(self.binned and (now - then >= np.maximum(9 * then, self.distance / 2)).any())

    def _of_codes(self, limits: Limits) -> Step | None:
        gone, new = self._only_in(0), self._only_in(1)
        if (size := min(gone.sum(), new.sum())) < limits.recoded:
            return None
        old, now = (_named(self.values[each.argmax()]) for each in (gone, new))
        phrase = f"codes such as {old} ({gone.sum():.0%} of rows) gave way to others, as {now}"
        return Step("codes", size, phrase)

    def _of_numbers(self, limits: Limits, explained: float, alone: bool) -> Step | None:
        if self.binned:
            return None
        (then, now), values = self.shares, self.values
        moved = self.distance - explained
        if moved >= max(limits.rescaled, self.noise) and (
            factor := self._factor(1.4 if alone else 2)
        ):
            how = f"{factor:.3g} times" if factor > 1 else f"1/{1 / factor:.3g} of"
            return Step("values", moved, f"its values are about {how} what they were")
        for own, other, when in ((then, now, "earlier"), (now, then, "later")):
            low, high = self._quantiles(own, (0.01, 0.99))
            # On the scale of logarithms too, so that values far too small show like large ones.
            floor = low / 3 if low > 0 else low - (high - low)
            outside = (values > high + 2 * (high - low)) | (values < floor)
            sides = own[outside].sum(), other[outside].sum()
            material = sides[1] - explained >= limits.out_of_range
            if material and sides[0] <= _ABSENT * sides[1] and self._clear(*sides):
                span = f"{_number(low)} to {_number(high)}"
                return Step(
                    "values", sides[1], f"{sides[1]:.0%} of values lie far from the {when} {span}"
                )
        at = abs(now - then).argmax()
        small, large = sorted((then[at], now[at]))
        if large - small - explained >= max(limits.one_value, self.noise) and 3 * small <= large:
            value = f"values of about {_number(values[at])}"
            return Step(
                "values",
                large - small,
                f"{value} went from {then[at]:.0%} to {now[at]:.0%} of rows",
            )
        return None

    def _factor(self, least: float) -> float | None:
        """The factor by which all the positive values changed, if there is a large one."""
        positive = self.values > 0
        sides = [each * positive for each in self.shares]
        if min(map(np.count_nonzero, sides)) < 20:
            return None
        if max(each[self.values < 0].sum() for each in self.shares) > 0.05:
            return None
        then, now = (self._quantiles(each / each.sum(), _QUANTILES) for each in sides)
        logs = np.log(now / then)
        middle = np.median(logs)
        alike = np.ptp(logs) <= abs(middle) / 2
        return float(np.exp(middle)) if alike and abs(middle) >= np.log(least) else None

    def _quantiles(self, shares: np.ndarray, levels: tuple[float, ...]) -> np.ndarray:
        return self.values[shares.cumsum().searchsorted(levels)]

    def _only_in(self, side: int) -> np.ndarray:
        """The shares of the categories that are on that side, and next to absent on the other."""
        own, other = self.shares[side], self.shares[1 - side]
        absent = other <= _ABSENT * own
        return own * (absent & self._clear(own, other, z=3))

    def _clear(self, one: np.ndarray, other: np.ndarray, z: float = _Z) -> np.ndarray:
        """Whether two shares differ by more than z standard errors."""
        pooled = (one + other) / 2
        return abs(one - other) > z * np.sqrt(pooled * abs(1 - pooled)) * self.noise * 2 / _Z


def largest_move(values: np.ndarray, before: np.ndarray, after: np.ndarray) -> str:
    """A phrase on the category, range or blanks whose share changed most."""
    then, now = before / max(before.sum(), 1), after / max(after.sum(), 1)
    if values.dtype != object:  # each share becomes that of the values above a bound
        then, now = (np.append(each[-2::-1].cumsum()[::-1], each[-1]) for each in (then, now))
        then[0] = now[0] = 0
        values = np.append(0, values[:-1]) if np.isfinite(values[0]) else values
    at = int(abs(now - then).argmax())
    what = "blanks"
    if at < len(values):
        what = (
            _named(values[at]) if values.dtype == object else f"values over {_number(values[at])}"
        )
    if abs(now[at] - then[at]) < 0.01:
        return "the shares of its values are as they were"
    return f"{what} went from {then[at]:.0%} to {now[at]:.0%}"


def _named(category: str | float) -> str:
    if not isinstance(category, str):
        return _number(category)
    return "other categories" if category == OTHER else f"'{category:.60}'"


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"
