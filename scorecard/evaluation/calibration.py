"""Intercept calibration: whether vintages depart from their PDs, and the PD level that follows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from scorecard.card.assignment import BinAssignment
from scorecard.card.card import Card
from scorecard.card.scale import Scale
from scorecard.data.loans.months import months_of
from scorecard.evaluation.measures import ScoreTally
from scorecard.samples.timeline import Recency, Timeline
from scorecard.schema import Schema
from scorecard.spec.retraining import RetrainingSettings

_CLEAR_Z = 3.0  # the clearest of many possible steps is picked, and picked again every month
_MATURE, _HALF = 0.9, 0.5
_A_YEAR = 12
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


class VintageRate(Schema):
    month: int
    loans: float
    bads: float
    known: float
    """The share of its bads that should have shown."""
    mean_pd: float
    """By the final card."""

    @property
    def bad_rate(self) -> float:
        """The bad rate over the whole window, if the rest of its bads show at the usual pace."""
        return self.bads / self.loans / self.known


class PdLevel(Schema):
    basis: Literal["history", "recent", "long run", "portfolio"]
    first_month: int
    last_month: int
    """The vintages that set it."""
    error: float
    """The standard error of their log bad rate, the scatter of vintages included."""
    bad_rate: float
    """The bad rate of those vintages, as sampled, over the whole window."""
    step_month: int | None = None
    """The first vintage after the last clear step, whether or not the level follows it."""
    step: float = 1
    """How many times as often loans have gone bad since, given their scores."""
    looks_immature: bool = False
    """Whether late vintages have clearly fewer bads, and no date says if more will come."""
    bads_missing: bool = False
    """Whether young vintages have under half the bads that they should have by now."""
    scatter: Scatter
    vintages: tuple[VintageRate, ...] = ()


@dataclass(frozen=True)
class Calibration:
    """One card's loans by vintage, from which its intercept is calibrated."""

    scale: Scale
    tally: ScoreTally
    known: np.ndarray
    """For each entry of the tally, the share of its bads that should have shown."""

    @classmethod
    def of(cls, card: Card, assigned: BinAssignment, timeline: Timeline) -> Self:
        tally = vintage_tally(timeline, assigned.scores, ~assigned.refused)
        return cls(card.scale, tally, timeline.known_of(tally["vintage"]))

    def moved(self, shift: float) -> Self:
        """A copy in which every loan's log-odds of bad are higher by `shift`."""
        offset = self.scale.offset + self.scale.factor * shift
        return replace(self, scale=self.scale.model_copy(update={"offset": offset}))

    def bads(self) -> VintageBads:
        return VintageBads.of(self.tally, self.scale.pd(self.tally["score"]), self.known)

    def within(self, level: PdLevel) -> np.ndarray:
        """Each entry's weight among the vintages that set a level."""
        vintage = self.tally["vintage"]
        inside = (vintage >= level.first_month) & (vintage <= level.last_month)
        return self.tally["weight"] * self.known * inside

    def mean_pd(self, weight: np.ndarray) -> float:
        return float(np.average(self.scale.pd(self.tally["score"]), weights=weight))

    def shift_to(self, rate: float, weight: np.ndarray) -> float:
        """What to add to the log-odds of bad for the mean PD to be `rate`."""
        rate = min(max(rate, 1e-6), 1 - 1e-6)
        return float(brentq(lambda shift: self.moved(shift).mean_pd(weight) - rate, -60, 60))

    def rates(self) -> tuple[VintageRate, ...]:
        bads = self.bads()
        loans = pd.Series(self.tally["weight"]).groupby(self.tally["vintage"]).sum()[bads.month]
        return tuple(
            VintageRate(
                month=month, loans=count, bads=seen, known=known, mean_pd=expected / known / count
            )
            for month, count, seen, expected, known in zip(
                bads.month, loans, bads.seen, bads.expected, bads.known, strict=True
            )
        )


def find_level(
    calibration: Calibration, timeline: Timeline, recency: Recency, settings: RetrainingSettings
) -> PdLevel:
    """The level of the vintages since the last clear step, or else of them all."""
    timing, maturity = Scatter(), timeline.maturity
    if maturity:
        shares = maturity.emergence.shares
        timing = timing_scatter(calibration.tally, shares, timeline.last_month - len(shares) + 1)
    every = calibration.bads()
    counted = every[every.month >= (recency.first_month or every.month[0])]
    recent, step, missing = counted, 0.0, False
    scatter = every.scatter(timing) if timeline.data.date else Scatter(level=0)
    while (at := recent.clearest_step(scatter)) is not None:
        apart = every.scatter(timing, apart_from=len(every) - len(recent) + at)
        found = recent.step(at, apart)
        # Bads that come later than usual look just like fewer bads, and a low PD lends money.
        # A way back from a step up is less in doubt.
        judged = recent if found.z > 0 else recent[recent.known >= (_HALF if step > 0 else _MATURE)]
        if not judged[at:].sufficient or judged.step(at, apart).z * np.sign(found.z) < _CLEAR_Z:
            missing = found.z < -_CLEAR_Z and np.exp(found.log_ratio) < _HALF
            break
        recent, step, scatter = recent[at:], found.log_ratio, apart
    lower = recent.departure(scatter).log_ratio < counted.departure(scatter).log_ratio
    immature = lower and maturity is None
    follows = bool(step) and settings.follow_level and not (immature or settings.long_run_bad_rate)
    basis = recent if follows else counted
    if (mature := basis.known >= _MATURE).sum() >= _A_YEAR:  # then young loans add only doubt
        basis = basis[mature]
    level = PdLevel(
        basis="recent" if follows else "history",
        first_month=basis.month[0],
        last_month=basis.month[-1],
        error=basis.departure(scatter).error,
        bad_rate=0,
        step_month=recent.month[0] if step else None,
        step=np.exp(step),
        looks_immature=immature,
        bads_missing=missing,
        scatter=scatter,
    )
    reliability = basis.reliability(scatter)
    ratio = reliability @ basis.seen / (reliability @ basis.expected)
    return level.model_copy(
        update={
            "bad_rate": float(min(ratio * calibration.mean_pd(calibration.within(level)), 0.999))
        }
    )


def vintage_tally(timeline: Timeline, scores: np.ndarray, counted: np.ndarray) -> ScoreTally:
    """The `counted` loans by vintage, score, and the month on book in which they went bad."""
    loans, vintage, age = timeline.loans, timeline.vintage, np.zeros(len(scores), np.int64)
    if timeline.maturity:
        age = np.where(loans.bad, months_of(loans.frame[timeline.data.went_bad]) - vintage, 0)
    weight = loans.stands_for * counted
    return ScoreTally.of(loans.bad, weight, loans.unit, vintage=vintage, score=scores, age=age)
