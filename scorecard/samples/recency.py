"""Recency weighting: how much less an older loan counts in a fit."""

import numpy as np

from scorecard.schema import Schema


class Backtest(Schema):
    half_life: float
    gain: float
    """The gain in AUC over counting every month alike."""
    error: float


class Recency(Schema):
    """The weighting of vintages. With no half-life and no first month, all count alike."""

    half_life: float | None = None
    """In months."""
    first_month: int | None = None
    """The first vintage of a rolling window."""
    backtests: tuple[Backtest, ...] = ()

    def weights(self, vintage: np.ndarray) -> np.ndarray:
        """What each loan counts for, up to a common factor."""
        weights = (vintage >= (self.first_month or vintage.min())).astype(float)
        return weights * 0.5 ** ((vintage.max() - vintage) / (self.half_life or np.inf))
