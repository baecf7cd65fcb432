"""Whether loans that the card never saw still go bad as it expects: in level, and in order.

A change shows first in the latest vintages, so each test scans back from them. Pooling all that
came since the card was made would bury two bad months under twenty good ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from scorecard.card.assignment import grade_indices
from scorecard.card.card import Card
from scorecard.data.loans.emergence import Maturity, survivor_weight
from scorecard.data.loans.months import month_name
from scorecard.evaluation.measures import ScoreTally, auc, grade_tests, implied_auc, p_of_loss
from scorecard.evaluation.population import SMALLEST_SEGMENT
from scorecard.evaluation.vintage_bads import Departure, VintageBads
from scorecard.monitoring.baseline import Baseline
from scorecard.monitoring.observation import Observation
from scorecard.monitoring.result import Cohort, Finding, Level, Outcomes, ThenAndNow
from scorecard.spec.monitoring import MonitoringSettings

_LOOKS = 36  # about three spans a run, in each of twelve months
_SPANS = 3
_FEWEST_BADS, _LEAST_KNOWN = 10, 0.25
_EARLY, _TOO_FEW = 0.05, 0.5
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

    def outcomes(self, seen: Observation, dated: bool) -> Outcomes | None:
        tally = self._usable(seen.outcomes)
        if (overall := self._cohort("all", tally)) is None:
            return None
        mature, area = tally.where(self._known(tally) == 1), self._auc(tally)
        months = np.unique(tally["vintage"])[-_VINTAGES_SHOWN:].tolist() * dated
        vintages = [
            self._cohort(month_name(m), tally.where(tally["vintage"] == m), m) for m in months
        ]
        segments = [
            self._cohort(f"{column} is {value}", self._usable(own))
            for (column, value), own in sorted(seen.segment_outcomes.items())
        ]
        return Outcomes(
            loans=overall.loans,
            bads=overall.bads,
            auc=overall.auc,
            auc_p=p_of_loss(area[0].current - area[0].reference, area[1]) if area else None,
            grades=grade_tests(self.card, mature.scored())
            if _rows(mature) >= SMALLEST_SEGMENT
            else (),
            overall=overall,
            vintages=filter(None, vintages),
            segments=filter(None, segments),
        )

    def findings(
        self, seen: Observation, outcomes: Outcomes | None, dated: bool
    ) -> Iterator[Finding]:
        tally = self._usable(seen.outcomes)
        yield from self._too_soon(seen.outcomes)
        yield from self._level(
            self._bads_since(seen.open_outcomes).followed_by(self._bads(tally)), dated
        )
        if outcomes is None:
            return
        yield from self._ranking(tally, dated)
        tolerated, tests = (
            1 + self.settings.pd_understatement,
            len(outcomes.grades) + len(outcomes.segments),
        )
        mature = tally.where(self._known(tally) == 1)
        for test in outcomes.grades[:-1]:
            grade = mature.where(
                np.array([g.name for g in self.card.grades])[
                    grade_indices(self.card, mature["score"])
                ]
                == test.grade
            )
            found = self._departure(self._bads(grade))
            if found.log_ratio - np.log(tolerated) > self._z(tests) * found.error:
                text = (
                    f"The PD of grade {test.grade} is too low: {test.pd:.2%} predicted, "
                    f"{test.bad_rate:.2%} observed on {test.loans:,.0f} mature loans"
                )
                yield Finding(
                    kind="decay", level="warning", subject=f"grade {test.grade}", text=text
                )
        for each in outcomes.segments:
            if each.ratio >= tolerated and each.z > self._z(_SPANS * tests):
                text = (
                    f"The PD is too low where {each.name}: {each.bads:,.0f} bads so far, and "
                    f"{each.expected:,.0f} expected"
                )
                yield Finding(kind="decay", level="warning", subject=each.name, text=text)

    def _too_soon(self, tally: ScoreTally) -> Iterator[Finding]:
        """Where next to no bads are expected, a ratio says nothing and the count says it all."""
        known = self._known(tally)
        young = tally.where((known < _EARLY) & bool(self.maturity))
        bads = young.where(young["bad"] == 1)
        most = self.card.scale.pd(young["score"]) @ young["weight"] * 2 * _EARLY
        if _rows(bads) >= _FEWEST_BADS and bads["weight"].sum() > most + self._z(_LOOKS) * np.sqrt(
            bads["square"].sum()
        ):
            text = (
                f"Early warning: {bads['weight'].sum():,.0f} loans from "
                f"{month_name(bads['vintage'].min())} on have gone bad far sooner than loans used "
                "to. Look for fraud, or wrong dates"
            )
            yield Finding(kind="decay", level="alert", subject="early defaults", text=text)

    def _bads_since(self, tally: ScoreTally) -> VintageBads:
        """Of loans that were still good on the card's last day: what has shown since."""
        chance, known = self.card.scale.pd(tally["score"]), np.zeros(len(tally.table))
        if self.maturity and self.baseline.known_through:
            before = self.maturity.emergence.known(tally["vintage"], self.baseline.known_through)
            chance, known = chance / (1 - chance * before), (self._known(tally) - before).round(6)
        return VintageBads.of(tally, chance, known)

    def _level(self, bads: VintageBads, dated: bool) -> Iterator[Finding]:
        material = np.log1p(self.settings.pd_understatement)
        spans = [bads[at:] for at in range(len(bads)) if bads[at:].known.sum() >= _LEAST_KNOWN]
        tests = [(self._departure(span), span) for span in spans]
        high = [test for test in tests if test[0].log_ratio >= material]
        found, span = max(high, key=lambda test: test[0].z, default=(Departure(0, 1), bads))
        level, how = self._graded(found.z), "low"
        low = min(tests, key=lambda test: test[0].z, default=(found, span))
        if (
            not level
            and self.maturity
            and low[0].log_ratio < np.log(_TOO_FEW)
            and -low[0].z > self._z(_LOOKS)
        ):
            text = (
                f"Loans from {month_name(low[1].month[0])} on have {low[1].seen.sum():,.0f} new "
                f"bads where the card expects {low[1].expected.sum():,.0f}. Check that defaults "
                "are still recorded"
            )
            yield Finding(kind="decay", level="alert", subject="missing defaults", text=text)
            return
        # Without default dates, few bads may only mean that the rest are still to come.
        if not level and self.maturity and (span := bads[bads.known == 1][-12:]).telling:
            found, how = self._departure(span), "high"
            level = (
                "warning" if -found.log_ratio >= material and -found.z > self._z(_LOOKS) else None
            )
        if level:
            seen, expected = span.seen.sum(), span.expected.sum()
            which = f"loans from {month_name(span.month[0])} on" if dated else "the loans"
            early = "Early warning from young loans. " * bool(span.known.max() < 1)
            text = (
                f"{early}The PD of the portfolio is too {how}: {which} have {seen:,.0f} bads where "
                "the card "
                f"expects {expected:,.0f} by now ({seen / expected:.2f} times as many, z = "
                f"{abs(found.z):.1f})"
            )
            yield Finding(kind="decay", level=level, subject="the portfolio", text=text)

    def _ranking(self, tally: ScoreTally, dated: bool) -> Iterator[Finding]:
        bads, drop, tests = self._bads(tally), self.settings.auc_drop, []
        for first in {bads.latest(count).month[0] for count in (2, 6, len(bads))}:
            if area := self._auc(tally.where(tally["vintage"] >= first)):
                fall = area[0].reference - area[0].current
                level = self._graded(fall / area[1]) if fall >= drop / 2 else None
                if level:
                    tests.append(
                        (level == "alert" and fall >= drop, fall / area[1], first, area[0])
                    )
        if tests:
            alert, z, first, found = max(tests, key=lambda test: test[:2])
            which = f"loans from {month_name(first)} on" if dated else "the loans"
            text = (
                f"AUC fell to {found.current:.3f} on {which}, where their scores should give "
                f"{found.reference:.3f} (z = {z:.1f})"
            )
            yield Finding(
                kind="decay", level="alert" if alert else "warning", subject="AUC", text=text
            )

    def _graded(self, z: float) -> Level | None:
        return "alert" if z > self._z(_LOOKS) else "warning" if z > self._z(_SPANS) else None

    def _z(self, tests: int) -> float:
        return float(-ndtri(self.settings.significance / tests))

    def _known(self, tally: ScoreTally) -> np.ndarray:
        return share_known(tally["vintage"], self.maturity, self.window, self.through)

    def _usable(self, tally: ScoreTally) -> ScoreTally:
        return tally.where(self._known(tally) > 0)

    def _bads(self, tally: ScoreTally) -> VintageBads:
        return VintageBads.of(tally, self.card.scale.pd(tally["score"]), self._known(tally))

    def _departure(self, bads: VintageBads) -> Departure:
        found = bads.departure(self.baseline.scatter)
        return Departure(found.log_ratio, float(np.hypot(found.error, self.baseline.level_error)))

    def _auc(self, tally: ScoreTally) -> tuple[ThenAndNow, float] | None:
        """The AUC to expect of these scores and the one found, and the error of their difference.

        A cut-off leaves loans that are more alike, and so harder to rank. That is no decay.
        """
        scored, fitted = tally.scored(), self.baseline.fitted
        if min(_rows(tally.where(tally["bad"] == each)) for each in (0, 1)) < _FEWEST_BADS:
            return None
        rate = self.maturity.emergence.bad_rate if self.maturity else 0
        maturity_weight = np.where(scored.bad, 1, survivor_weight(rate, self._known(tally)))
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
        if _rows(tally) < SMALLEST_SEGMENT:
            return None
        bads, loans, area = self._bads(tally), tally["weight"].sum(), self._auc(tally)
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
            z=self._departure(bads).z,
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


def _rows(tally: ScoreTally) -> float:
    """How many loans were seen, whatever they stand for."""
    return float((tally["weight"] ** 2 / tally["square"]).sum())
