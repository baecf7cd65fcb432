"""Measuring the outcomes of loans that the card never saw, against what it expects of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scorecard.card.card import Card
from scorecard.data.loans.emergence import Maturity, survivor_weight
from scorecard.data.loans.months import month_name
from scorecard.evaluation.measures import ScoreTally, auc, grade_tests, implied_auc, p_of_loss
from scorecard.evaluation.population import SMALLEST_SEGMENT
from scorecard.evaluation.vintage_bads import Departure, VintageBads
from scorecard.monitoring.baseline import Baseline
from scorecard.monitoring.observation import Observation
from scorecard.monitoring.result import Cohort, Outcomes, ThenAndNow
from scorecard.spec.monitoring import MonitoringSettings

FEWEST_BADS = 10
_VINTAGES_SHOWN = 24


@dataclass(frozen=True)
class Decay:
    card: Card
    baseline: Baseline
    maturity: Maturity | None
    window: int | None
    """Given where outcomes are dated, and young loans are therefore among them."""
    through: int
    settings: MonitoringSettings
    seen: Observation

    @cached_property
    def tally(self) -> ScoreTally:
        """The new loans of which anything is known yet."""
        return self.usable(self.seen.outcomes)

    @property
    def dated(self) -> bool:
        return bool(self.seen.outcomes["vintage"].any() or self.seen.open_outcomes["vintage"].any())

    def outcomes(self) -> Outcomes | None:
        tally = self.tally
        if (overall := self._cohort("all", tally)) is None:
            return None
        mature, area = tally.where(self.known(tally) == 1), self.auc(tally)
        months = np.unique(tally["vintage"])[-_VINTAGES_SHOWN:].tolist() * self.dated
        vintages = [
            self._cohort(month_name(m), tally.where(tally["vintage"] == m), m) for m in months
        ]
        segments = [
            self._cohort(f"{column} is {value}", self.usable(own))
            for (column, value), own in sorted(self.seen.segment_outcomes.items())
        ]
        return Outcomes(
            loans=overall.loans,
            bads=overall.bads,
            auc=overall.auc,
            auc_p=p_of_loss(area[0].current - area[0].reference, area[1]) if area else None,
            grades=grade_tests(self.card, mature.scored())
            if effective_rows(mature) >= SMALLEST_SEGMENT
            else (),
            overall=overall,
            vintages=filter(None, vintages),
            segments=filter(None, segments),
        )

    def bads_since(self, tally: ScoreTally) -> VintageBads:
        """The bads since the card's last day, among the loans that were still good then."""
        chance, known = self.card.scale.pd(tally["score"]), np.zeros(len(tally.table))
        if self.maturity and self.baseline.known_through:
            before = self.maturity.emergence.known(tally["vintage"], self.baseline.known_through)
            chance, known = chance / (1 - chance * before), (self.known(tally) - before).round(6)
        return VintageBads.of(tally, chance, known)

    def known(self, tally: ScoreTally) -> np.ndarray:
        return share_known(tally["vintage"], self.maturity, self.window, self.through)

    def usable(self, tally: ScoreTally) -> ScoreTally:
        return tally.where(self.known(tally) > 0)

    def bads(self, tally: ScoreTally) -> VintageBads:
        return VintageBads.of(tally, self.card.scale.pd(tally["score"]), self.known(tally))

    def departure(self, bads: VintageBads) -> Departure:
        found = bads.departure(self.baseline.scatter)
        return Departure(found.log_ratio, float(np.hypot(found.error, self.baseline.level_error)))

    def auc(self, tally: ScoreTally) -> tuple[ThenAndNow, float] | None:
        """The AUC to expect of these scores and the one found, and the error of their difference.

        A cut-off leaves loans that are more alike, and so harder to rank. That is no decay.
        """
        scored, fitted = tally.scored(), self.baseline.fitted
        if min(effective_rows(tally.where(tally["bad"] == each)) for each in (0, 1)) < FEWEST_BADS:
            return None
        rate = self.maturity.emergence.bad_rate if self.maturity else 0
        maturity_weight = np.where(scored.bad, 1, survivor_weight(rate, self.known(tally)))
        scored = replace(
            scored, weight=scored.weight * maturity_weight, unit=scored.unit * maturity_weight
        )
        kept = (implied_auc(scored, self.card.scale) - 0.5) / max(fitted.implied_auc - 0.5, 1e-6)
        area, error = auc(scored)
        expected = min(0.5 + kept * (fitted.auc - 0.5), 1.0)
        return ThenAndNow(reference=expected, current=area), float(
            np.hypot(error, fitted.auc_error)
        ) or 1e-9

    def _cohort(self, name: str, tally: ScoreTally, month: int | None = None) -> Cohort | None:
        if effective_rows(tally) < SMALLEST_SEGMENT:
            return None
        bads, loans, area = self.bads(tally), tally["weight"].sum(), self.auc(tally)
        mean_pd, curve = self.card.scale.pd(tally["score"]) @ tally["weight"] / loans, []
        if self.maturity and month is not None:
            shares = np.minimum(self.maturity.emergence.shares, bads.known[0])[
                : self.through - month + 1
            ]
            seen = (
                np.bincount(tally["age"], tally["weight"] * tally["bad"], len(shares)).cumsum()
                / loans
            )
            curve = [
                ThenAndNow(reference=mean_pd * share, current=rate)
                for share, rate in zip(shares, seen, strict=False)
            ]
        return Cohort(
            name=name,
            loans=loans,
            bads=bads.seen.sum(),
            expected=bads.expected.sum(),
            mean_pd=mean_pd,
            z=self.departure(bads).z,
            auc=area[0] if area else None,
            curve=curve,
        )


def share_known(
    vintage: np.ndarray, maturity: Maturity | None, window: int | None, through: int
) -> np.ndarray:
    """The share of each loan's risk that should have shown by the month `through`."""
    if maturity:
        return maturity.known(vintage).round(9)
    # A card that learnt no emergence can be judged on mature loans only.
    return (vintage <= through - window) * 1.0 if window else np.ones(len(vintage))


def effective_rows(tally: ScoreTally) -> float:
    """How many loans were seen, whatever they stand for."""
    return float((tally["weight"] ** 2 / tally["square"]).sum())
