"""Moving between an over-sampled file and the portfolio that it was drawn from."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from scorecard.card.scale import Scale
from scorecard.evaluation.measures import Scored


@dataclass(frozen=True)
class Sampling:
    """The file's bad rate, and the portfolio's if that is another."""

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
        factor = self.factors.take(scored.bad.astype(int))
        return replace(scored, weight=scored.weight * factor, unit=scored.unit * factor)

    @property
    def factors(self) -> np.ndarray:
        """How many of the portfolio's loans a good and a bad of the file stand for."""
        rate = self.portfolio or self.sampled
        return np.array([(1 - rate) / (1 - self.sampled), rate / self.sampled])

    def as_sampled(self, scale: Scale) -> Scale:
        """The scale whose PDs the file's own bad rates should match."""
        return scale.model_copy(update={"offset": scale.offset + scale.factor * self.shift})
