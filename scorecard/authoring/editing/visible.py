"""The loans that a modeller may look at: none on whose outcome a gate will judge the edit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from scorecard.evaluation.champion import Champion
from scorecard.evaluation.comparison import comparison_sample
from scorecard.samples.split import DevelopmentSample, hashes
from scorecard.samples.timeline import Timeline

VALIDATION_SHARE = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class VisibleLoans:
    timeline: Timeline
    drawn: np.ndarray
    """A number in [0, 1) for each borrower, unrelated to the split and to the duel's halves."""
    split: str
    comparison: str | None = None
    """The training outcomes that the duel with the champion is going to use, if any."""

    @classmethod
    def of(cls, sample: DevelopmentSample, champion: Champion | None) -> Self:
        rule, train = sample.rule, slice(len(sample.train))
        loans, maturity, comparison = sample.train, rule.maturity, None
        # Saving changes the spec's model, and that bears on where the duel is fought.
        tested = champion and comparison_sample(replace(champion, changed=("model",)), sample)
        if champion and tested and tested.earlier and tested.outcomes.maturity_weight[train].any():
            comparison, earlier = tested.description, tested.earlier
            loans = replace(
                loans, bad=earlier.bad[train], maturity_weight=earlier.maturity_weight[train]
            )
            if maturity and (day := champion.fitted.outcomes_through):
                maturity = replace(maturity, through=min(day, maturity.through))
        if not loans.weight.all():
            loans = loans.take(loans.weight > 0)
        drawn = hashes(loans.frame, rule.data, rule.settings.seed + 2**33)
        return cls(Timeline(loans, rule.data, maturity), drawn, rule.description, comparison)

    @property
    def validating(self) -> np.ndarray:
        """The loans that judge an edit. No table shows them, or cuts would be picked to suit."""
        return self.drawn >= 1 - VALIDATION_SHARE

    def sample(self, rows: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
        """The positions of about `size` of `rows`, and how many each stands for.

        Bads tell most, so they are all kept until they would fill half of the sample.
        """
        bad = self.timeline.loans.bad
        counts = np.bincount(bad[rows], minlength=2).clip(1)
        rates = np.minimum(np.maximum(size / 2, size - counts[::-1]) / counts, 1)[bad]
        kept = np.flatnonzero(rows & (self.drawn * 2**20 % 1 < rates))
        return kept, 1 / rates[kept]
