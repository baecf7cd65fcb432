"""A modeller's judgement of a column's points: set in the spec, and carried by the card."""

from math import inf
from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from scorecard.card.axis import MISSING, exact, range_label
from scorecard.data.values.inputs import category_key
from scorecard.schema import Schema


class Judgement(Schema):
    """Give one of `points`, `shift` and `cap`, in the card's own points, and a `reason`.

    `points` and `shift` name a bin: by `at_least` and `below`, or by `categories`, `special` or
    `missing`. Every card then has exactly that bin.
    """

    at_least: float | None = None
    """The lower end of a range, which belongs to it. Leave it out for the lowest range."""
    below: float | None = None
    """The upper end of a range, which is outside it. Leave it out for the highest range."""
    categories: tuple[str, ...] = ()
    """The categories that make up the bin."""
    special: str | None = None
    """A bin of the column's `special` codes, by its name or by one of its codes."""
    missing: bool = False
    """The bin of missing values."""
    points: float | None = Field(None, ge=-(10**5), le=10**5)
    """The bin has exactly these points."""
    shift: float | None = Field(None, ge=-(10**5), le=10**5)
    """These points are added to those that the fit gives the bin."""
    cap: float | None = Field(None, gt=0)
    """The most that the column's highest and lowest points may differ by."""
    reason: Annotated[str, StringConstraints(strip_whitespace=True)]
    """Why. The report shows it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.points, self.shift, self.cap].count(None) != 2:
            raise ValueError("give exactly one of points, shift and cap")
        named = sum([self.is_range, bool(self.categories), self.special is not None, self.missing])
        if self.cap is not None and named:
            raise ValueError("a cap is for the whole column, so it names no bin")
        if self.cap is None and named != 1:
            raise ValueError(
                "name one bin: by at_least and below, or by categories, special or missing"
            )
        if self.ends[0] >= self.ends[1]:
            raise ValueError("at_least must be under below")
        if None in self.category_keys:
            raise ValueError("a blank is no category. Name its bin with `missing: true`")
        if len(self.category_keys) < len(self.categories):
            raise ValueError("a category is listed twice")
        if not self.reason:
            raise ValueError("the reason is blank. Say why")
        return self

    @property
    def is_range(self) -> bool:
        return self.at_least is not None or self.below is not None

    @property
    def ends(self) -> tuple[float, float]:
        low, high = self.at_least, self.below
        return -inf if low is None else low, inf if high is None else high

    @property
    def category_keys(self) -> set[str | None]:
        """The categories, as they are matched."""
        return set(map(category_key, self.categories))

    @property
    def bin(self) -> str:
        """The bin in words; empty for a cap."""
        if self.is_range:
            return range_label(self.at_least, self.below)
        return MISSING if self.missing else self.special or ", ".join(self.categories)

    def __str__(self) -> str:
        if self.cap is not None:
            return f"a cap of {exact(self.cap)} points"
        if self.shift is not None:
            return f"{self.bin!r} shifted by {'+' * (self.shift > 0)}{exact(self.shift)}"
        return f"{self.bin!r} fixed at {exact(self.points or 0)}"

    def overlaps(self, other: "Judgement") -> bool:
        """Whether both cover some of the same loans, or both are caps."""
        if self.is_range and other.is_range:
            return max(self.ends[0], other.ends[0]) < min(self.ends[1], other.ends[1])
        return bool(
            self.category_keys & other.category_keys
            or (self.missing and other.missing)
            or (self.cap and other.cap)
            or (self.special is not None and self.special == other.special)
        )


class Judged(Schema):
    """The judgements applied to a characteristic, and how far they moved its points."""

    judgements: tuple[Judgement, ...] = Field(min_length=1)
    moved: tuple[int, ...]
    """For each bin, the steps between its fitted points and those on the card."""
    anchor: float | None = None
    """Where points are fixed: the mean of the fitted points, in steps. Later cards keep it, or a
    fixed number would mean another risk each time that the base points were spread anew."""

    @property
    def fixed(self) -> bool:
        """Whether the points must stay as they are, even under intercept calibration."""
        return self.anchor is not None
