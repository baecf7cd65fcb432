"""The fields of a card and their checks. `Card` adds the methods that score."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scorecard.card.characteristic import Characteristic, Points
from scorecard.card.scale import Grade, Scale
from scorecard.card.settings import ReasonSettings
from scorecard.data.preparation.steps import Step, sources
from scorecard.data.values.inputs import Input
from scorecard.schema import Schema


class CardContents(Schema):
    format_version: Literal[1, 2] = 1
    """From format 2, a decision that hinges on an unseen category is `refer`."""
    version: str | None = None
    """The card's name in the store; null for a card fitted in Python."""
    inputs: tuple[Input, ...]
    """The raw columns that scoring reads, and how."""
    preparation: tuple[Step, ...] = ()
    characteristics: tuple[Characteristic, ...] = Field(min_length=1)
    base_points: Points = Field(0, exclude_if=lambda points: not points)
    """What every applicant starts with."""
    scale: Scale
    grades: tuple[Grade, ...] = Field(min_length=1)
    """Best first. The last starts at the lowest score."""
    cutoff: int | None = None
    """The lowest score that is accepted."""
    cutoff_points: dict[str, float] | None = None
    """Each characteristic's mean points among training rows at or just above the cut-off."""
    reasons: ReasonSettings = ReasonSettings()
    reference_scores: tuple[float, ...]
    """Weighted training rows at each score, from the lowest to the highest."""
    plausible: dict[str, tuple[float, float]] = Field({}, exclude_if=lambda bounds: not bounds)
    """For each number, the bounds beyond which it is far outside the training range."""
    decimals: dict[str, Annotated[int, Field(ge=0, le=9)]] = Field(
        {}, exclude_if=lambda decimals: not decimals
    )
    """For each number that is mostly above 1, the most decimals of a training value under 1."""
    complete: tuple[str, ...] = Field((), exclude_if=lambda columns: not columns)
    """The columns that no training row left blank. Format 1 has this in `reference` instead."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        starts = [grade.from_score for grade in self.grades]
        if starts[-1] != self.scale.lowest or any(a <= b for a, b in pairwise(starts)):
            raise ValueError("grades must run from the best down to the lowest score")
        if len(self.reference_scores) != len(self.scale.scores):
            raise ValueError("reference_scores needs a count for each score")
        if len({each.name for each in self.characteristics}) < len(self.characteristics):
            raise ValueError("two characteristics share a name")
        if self.cutoff_points and set(self.cutoff_points) != {c.name for c in self.characteristics}:
            raise ValueError("cutoff_points needs a mean for each characteristic, and no other")
        known = {each.name for each in self.inputs}
        for column in self.columns:
            if absent := sources(column, self.preparation) - known:
                raise ValueError(f"{column!r} needs {min(absent)!r}, which is not an input")
        return self

    @property
    def never_blank(self) -> list[str]:
        """The prepared columns that had a value in every training row."""
        if self.format_version > 1:
            return [column for column in self.columns if column in self.complete]
        blank = {
            axis.column
            for each in self.characteristics
            for side, axis in enumerate(each.axes)
            if each.reference_along(side)[axis.missing]
        }
        return [column for column in self.columns if column not in blank]

    @property
    def fractional(self) -> bool:
        """Whether a score can fall between two steps."""
        rows = (row.points for each in self.characteristics for row in each.bins)
        return any(points % 1 for points in (self.base_points, *rows))

    @property
    def columns(self) -> list[str]:
        """The prepared columns that the characteristics read."""
        return list(dict.fromkeys(c for each in self.characteristics for c in each.columns))
