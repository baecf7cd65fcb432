"""Whether recent vintages go bad more or less often than expected, beyond their usual scatter.

Vintages differ by more than sampling explains, and so does how soon their bads show. A level that
chased every such move would be wrong more often than one that stood still.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scorecard.evaluation.measures import ScoreTally
from scorecard.schema import Schema

_LEAST = 0.03  # no lender is as steady as a lucky history makes it look
_UNKNOWN = 0.1  # where the history is too short to show the scatter
_FEWEST_VINTAGES, _LEAST_KNOWN = 3, 0.5


class Scatter(Schema):
    """How vintages usually differ, beyond sampling, as standard deviations of logarithms."""

    level: float = _LEAST
    """Of a vintage's bad rate."""
    timing: float = 0
    """Of its pace: where a share F of bads should have shown, F to the power exp(pace) have."""
    lasting_timing: float = 0
    """Of the pace that neighbouring vintages share."""


class Departure(NamedTuple):
    log_ratio: float
    """Of the bads that were seen to those expected."""
    error: float

    @property
    def z(self) -> float:
        return self.log_ratio / self.error


@dataclass(frozen=True)
class VintageBads:
    """Bads so far, seen and expected, in each vintage of which anything is known."""

    month: np.ndarray
    seen: np.ndarray
    expected: np.ndarray
    known: np.ndarray
    """The share of the vintage's bads that should have shown."""
    dispersion: float
    """The variance that sampling gives a count of bads, over its mean."""

    @classmethod
    def of(cls, tally: ScoreTally, chance: np.ndarray, known: np.ndarray) -> "VintageBads":
        """The bads by `vintage` of a tally, given each entry's PD (`chance`) and maturity."""
        tally, chance, known = tally.where(known > 0), chance[known > 0], known[known > 0]
        month, first, index = np.unique(tally["vintage"], return_index=True, return_inverse=True)
        scored = tally.scored()
        seen, expected = (
            np.bincount(index, scored.weight * each) for each in (scored.bad, chance * known)
        )
        loans = scored.weight.sum()
        dispersion = (1 - expected.sum() / loans) * loans / scored.evidence if loans else 1.0
        return cls(month, seen, expected, known[first], dispersion)

    def __len__(self) -> int:
        return len(self.month)

    def __getitem__(self, some: slice | np.ndarray) -> "VintageBads":
        parts = self.month[some], self.seen[some], self.expected[some], self.known[some]
        return VintageBads(*parts, self.dispersion)

    def followed_by(self, later: "VintageBads") -> "VintageBads":
        parts = (
            np.append(getattr(self, n), getattr(later, n))
            for n in ("month", "seen", "expected", "known")
        )
        month, seen, expected, known = parts
        return VintageBads(month, seen, expected, known, (later if len(later) else self).dispersion)

    @property
    def sufficient(self) -> bool:
        """Whether these vintages are many enough, and old enough, to estimate a PD level."""
        return len(self) >= _FEWEST_VINTAGES and self.known.sum() >= _LEAST_KNOWN

    def reliability(self, scatter: Scatter) -> np.ndarray:
        """Each vintage's weight in an estimate of the PD level, where a mature one has 1."""
        mature = self.dispersion + self.expected * scatter.level**2
        return mature / (mature + self.expected * (scatter.timing * np.log(self.known)) ** 2)

    def departure(self, scatter: Scatter) -> Departure:
        """How far these vintages' bads, together, are from those expected."""
        reliability = self.reliability(scatter)
        expected = reliability @ self.expected
        ratio, shares = (
            (reliability @ self.seen + 0.5) / (expected + 0.5),
            reliability * self.expected / expected,
        )
        # The power makes this the signed root of Poisson's deviance, which holds for few bads too.
        variance = self.dispersion * (shares @ reliability) / (expected + 0.5) / ratio ** (2 / 3)
        youth = -shares * np.log(self.known)
        variance += scatter.level**2 * shares @ shares + scatter.timing**2 * youth @ youth
        variance += (scatter.lasting_timing * youth.sum()) ** 2
        return Departure(float(np.log(ratio)), float(np.sqrt(variance)))

    def step(self, at: int, scatter: Scatter) -> Departure:
        """The departure of the vintages from position `at` on, against those before."""
        level = (self.seen.sum() + 0.5) / self.expected.sum()
        pooled = replace(self, expected=self.expected * level)
        before, after = pooled[:at].departure(scatter), pooled[at:].departure(scatter)
        return Departure(
            after.log_ratio - before.log_ratio, float(np.hypot(before.error, after.error))
        )

    def latest(self, count: float) -> "VintageBads":
        """The fewest latest vintages that hold as much as `count` mature ones would."""
        enough = np.searchsorted(self.known[::-1].cumsum(), count - 1e-9) + 1
        return self[max(len(self) - int(enough), 0) :]

    def clearest_step(self, scatter: Scatter) -> int | None:
        # What all young vintages share says nothing of which of them changed.
        own = scatter.model_copy(update={"lasting_timing": 0})
        ats = [at for at in range(_FEWEST_VINTAGES, len(self)) if self[at:].sufficient]
        return max(ats, key=lambda at: abs(self.step(at, own).z), default=None)

    def scatter(self, timing: Scatter, apart_from: int | None = None) -> Scatter:
        """`timing` with the level's scatter: from neighbouring months, or quarters if that is more.

        Good and bad months come in runs, which single months do not show.
        """
        estimates, still = [], timing.model_copy(update={"level": 0})
        for run in (1, 3):
            ats = [
                at
                for at in range(run, len(self) - run + 1)
                if apart_from is None or abs(at - apart_from) >= run
            ]
            if len(ats) >= 4 * run:
                steps = [self[at - run : at + run].step(run, still) for at in ats]
                estimates.append(_excess(np.array(steps), overlap=run) * np.sqrt(run / 2))
        return timing.model_copy(update={"level": float(max(*estimates or [_UNKNOWN], _LEAST))})


def timing_scatter(tally: ScoreTally, shares: Sequence[float], last_mature: int) -> Scatter:
    """How much vintages differ in timing, from each one's share of the earliest third of bads."""
    age = int(np.searchsorted(shares, 1 / 3))
    bads, usual = tally.where((tally["bad"] == 1) & (tally["vintage"] <= last_mature)), shares[age]

    def among(months: int) -> float:
        group = np.unique((last_mature - bads["vintage"]) // months, return_inverse=True)[1]
        if usual > 0.9 or group.max(initial=0) < 2:
            return _UNKNOWN
        whole, square, early = (
            np.bincount(group, each)
            for each in (bads["weight"], bads["square"], bads["weight"] * (bads["age"] <= age))
        )
        errors = np.sqrt((1 - usual) / usual * square) / whole
        return _excess(np.column_stack([early / whole / usual - 1, errors]) / np.log(usual))

    return Scatter(timing=among(1), lasting_timing=max(among(3), _LEAST))


def _excess(estimates: np.ndarray, overlap: int = 1) -> float:
    """The standard deviation of (value, error) pairs about zero, beyond what the errors explain.

    It errs high by its own standard error, so that thin data does not pass for steady data.
    """
    squares, noise = estimates.T**2
    excess = 0.0
    for _ in range(20):
        total = noise + excess
        # A past downturn is no part of the usual scatter, so no one value counts past 3 errors.
        excess = max(np.average(np.minimum(squares, 9 * total) - noise, weights=total**-2), 0)
    return float(np.sqrt(excess + np.sqrt(2 * overlap / (total**-2).sum())))
