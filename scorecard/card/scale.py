"""What a score means: its odds, its PD and its grade."""

from math import log
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from scorecard.schema import Schema


class Scale(Schema):
    """score = offset + factor × ln(odds of good), held within `lowest` and `highest`."""

    offset: float
    factor: float = Field(gt=0)
    lowest: int = Field(300, ge=-5000)
    highest: int = Field(850, le=5000)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lowest >= self.highest:
            raise ValueError("the lowest score must be below the highest")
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

    def pd(self, score: ArrayLike) -> np.ndarray:
        return np.exp(-np.logaddexp(0, (np.asarray(score) - self.offset) / self.factor))

    def score(self, pd: float) -> float:
        """The unrounded score at which the probability of default is `pd`."""
        return self.offset + self.factor * log((1 - pd) / pd)


class Grade(Schema):
    name: str
    from_score: int
    """The lowest score in the grade."""
