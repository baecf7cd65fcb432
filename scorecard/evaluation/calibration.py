"""Intercept calibration: which vintages set the PD level, and the shift that puts a card there."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from scorecard.card.assignment import BinAssignment
from scorecard.card.card import Card
from scorecard.card.scale import Scale
from scorecard.data.loans.months import months_of
from scorecard.evaluation.measures import ScoreTally
from scorecard.evaluation.vintage_bads import Scatter, VintageBads, timing_scatter
from scorecard.samples.recency import Recency
from scorecard.samples.timeline import Timeline
from scorecard.schema import Schema
from scorecard.spec.retraining import RetrainingSettings

_CLEAR_Z = 3.0  # the clearest of many possible steps is picked, and picked again every month
_MATURE, _HALF = 0.9, 0.5
_A_YEAR = 12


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
