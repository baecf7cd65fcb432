"""Moving between an over-sampled file and the portfolio that it was drawn from."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from scorecard.card.scale import Scale
from scorecard.evaluation.metrics import Scored


@dataclass(frozen=True)
class Sampling:
    """The bad rate of the training rows, and `model.portfolio_bad_rate`."""

    sampled: float
    portfolio: float | None

    @property
    def shift(self) -> float:
        """What over-sampling added to the log-odds of bad."""
        return float(logit(self.sampled) - logit(self.portfolio)) if self.portfolio else 0.0

    def as_portfolio(self, scored: Scored) -> Scored:
        """The loans, weighted to the portfolio's mix of goods and bads."""
        if self.portfolio is None:
            return scored
        factors = (1 - self.portfolio) / (1 - self.sampled), self.portfolio / self.sampled
        return replace(scored, weight=scored.weight * np.take(factors, scored.bad))

    def as_sampled(self, scale: Scale) -> Scale:
        """The scale whose PDs the file's own bad rates should match."""
        return scale.model_copy(update={"offset": scale.offset + scale.factor * self.shift})
