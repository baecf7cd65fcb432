"""What a score means: its odds, its PD and its grade."""

from math import log, log10
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from scorecard.schema import Schema

MOST_STEPS = 20_000
DECIMALS = 9
"""The decimals that a sum of fractional points is rounded to, so that its order cannot matter."""


class Scale(Schema):
    """score = offset + factor × ln(odds of good), held within `lowest` and `highest`.

    Every score and point of a card is counted in steps, of which more are safer. People see them
    multiplied by `unit`.
    """

    offset: float
    factor: float = Field(gt=0)
    lowest: int = Field(300, ge=-MOST_STEPS)
    highest: int = Field(850, le=MOST_STEPS)
    unit: float = Field(1, exclude_if=lambda unit: unit == 1)
    """The points of one step: 1, or a smaller power of ten. Negative if a high score is risky."""
    kept: bool = Field(False, exclude_if=lambda kept: not kept)
    """Whether this is the scale of an imported card, whose range later cards inherit too."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lowest >= self.highest:
            raise ValueError("the lowest score must be below the highest")
        if abs(self.unit) not in [10.0**-digits for digits in range(7)]:
            raise ValueError("the unit must be 1, 0.1, 0.01 and so on, or the negative of one")
        return self

    @classmethod
    def from_odds(
        cls, points: float, odds: float, to_double: float, lowest: int = 300, highest: int = 850
    ) -> Self:
        """The scale with `points` at `odds` goods a bad, and `to_double` more for twice that."""
        factor = to_double / log(2)
        return cls(
            offset=points - factor * log(odds), factor=factor, lowest=lowest, highest=highest
        )

    @property
    def scores(self) -> np.ndarray:
        return np.arange(self.lowest, self.highest + 1)

    @property
    def is_reversed(self) -> bool:
        return self.unit < 0

    @property
    def ends(self) -> tuple[float, float]:
        """The range as people see it, the smaller number first."""
        low, high = sorted((self.shown(self.lowest), self.shown(self.highest)))
        return low, high

    @property
    def decimals(self) -> int:
        """The decimals to print a mean of scores or points with: one more than a step has."""
        return 1 - round(log10(abs(self.unit)))

    def shown(self, steps: Any) -> Any:
        """Scores or points, one or an array, as people see them."""
        if abs(self.unit) == 1:
            return steps if self.unit > 0 else 0 - steps
        return _tidy(steps / round(1 / self.unit), DECIMALS + 3)

    def steps(self, points: Any) -> Any:
        """The inverse of `shown`."""
        if abs(self.unit) == 1:
            return self.shown(points)
        return _tidy(points * round(1 / self.unit), DECIMALS + 1)

    def text(self, steps: float) -> str:
        """A score or points as text, in the card's own unit."""
        return f"{self.shown(steps) + 0.0:.12g}"

    def from_here(self, steps: float) -> str:
        """This score and the safer ones in words, as in `600 and above`."""
        return f"{self.text(steps)} and {'below' if self.is_reversed else 'above'}"

    def pd(self, score: ArrayLike) -> np.ndarray:
        return np.exp(-np.logaddexp(0, (np.asarray(score) - self.offset) / self.factor))

    def score(self, pd: float) -> float:
        """The unrounded score at which the probability of default is `pd`."""
        return self.offset + self.factor * log((1 - pd) / pd)


def _tidy(numbers: Any, decimals: int) -> Any:
    rounded = np.round(numbers, decimals) + 0.0
    return rounded if np.ndim(rounded) else float(rounded)


class Grade(Schema):
    name: str
    from_score: int
    """The lowest score in the grade."""
