"""The loans that a modeller may look at: none on whose outcome a gate will judge the edit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from scorecard.learning.duel import choose_ground
from scorecard.learning.record import Incumbent
from scorecard.learning.timeline import Timeline
from scorecard.training.split import TrainAndHoldout, hashes

VALIDATION_SHARE = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class VisibleLoans:
    timeline: Timeline
    drawn: np.ndarray
    """A number in [0, 1) for each borrower, unrelated to the split and to the duel's halves."""
    split: str
    duel: str | None = None
    """The training outcomes that the duel with the champion is going to use, if any."""

    @classmethod
    def of(cls, sides: TrainAndHoldout, incumbent: Incumbent | None) -> Self:
        rule, train = sides.rule, slice(len(sides.train))
        loans, clock, duel = sides.train, rule.clock, None
        # Saving changes the spec's model, and that bears on where the duel is fought.
        ground = incumbent and choose_ground(
            replace(incumbent, changed=("model",)), sides, Timeline(sides.loans, rule.data, clock)
        )
        if incumbent and ground and ground.earlier and ground.outcomes.credit[train].any():
            duel, earlier = ground.description, ground.earlier
            loans = replace(loans, bad=earlier.bad[train], credit=earlier.credit[train])
            if clock and (day := incumbent.fitted.outcomes_through):
                clock = replace(clock, through=min(day, clock.through))
        if not loans.weight.all():
            loans = loans.take(loans.weight > 0)
        drawn = hashes(loans.frame, rule.data, rule.settings.seed + 2**33)
        return cls(Timeline(loans, rule.data, clock), drawn, rule.description, duel)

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
