"""Decay: whether new loans still go bad as the card expects, in level and in order.

A change shows first in the latest vintages, so each test scans back from them. Pooling all that
came since the card was made would bury two bad months under twenty good ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from scorecard.card.assignment import grade_indices
from scorecard.card.card import Card
from scorecard.data.loans.emergence import Maturity, survivor_weight
from scorecard.data.loans.months import month_name
from scorecard.evaluation.calibration import Departure, VintageBads
from scorecard.evaluation.measures import ScoreTally, auc, grade_tests, implied_auc, p_of_loss
from scorecard.evaluation.population import SMALLEST_SEGMENT
from scorecard.evaluation.rules import Figures, Rule, rule
from scorecard.monitoring.monitored import Baseline
from scorecard.monitoring.observation import Observation
from scorecard.monitoring.result import Cohort, Found, Level, Monitoring, Outcomes, ThenAndNow
from scorecard.spec.operations import MonitoringSettings

FEWEST_BADS = 10
_VINTAGES_SHOWN = 24
DECAY: list[Rule] = []
Runs = Sequence[Monitoring]
"""The last run of each earlier month, and then this one."""
_SPANS, _TESTS_A_YEAR = 3, 36  # a run tests about three spans of vintages
_LEAST_KNOWN, _EARLY, _TOO_FEW = 0.25, 0.05, 0.5
_MATURE, _UNUSABLE_SHARE = 0.9, 0.01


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
    last_complete: int | None
    """Without `maturity`, the last vintage that is known to have shown all its bads."""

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

    def new_bads(self) -> ThenAndNow | None:
        bads = _all_bads(self)
        rows = effective_rows(self.tally) + effective_rows(self.seen.open_outcomes)
        if rows < SMALLEST_SEGMENT or not len(bads):
            return None
        return ThenAndNow(reference=bads.expected.sum(), current=bads.seen.sum())

    def untested(self) -> dict[str, str]:
        """Why the ranking or the PD cannot be tested, where the figures would not show it."""
        seen, spans = self.seen, _spans(self)
        if seen.untested:
            return {"ranking": seen.untested, "pd": seen.untested}
        young = "the new loans are too young to have outcomes"
        if effective_rows(self.tally) >= SMALLEST_SEGMENT:
            too_young = "outcomes are too few to tell, as the new loans are still young"
            return {} if spans else {"pd": too_young}
        if seen.unused.young or len(seen.outcomes.table) > len(self.tally.table):
            why = young
        elif seen.unused.new:
            why = f"outcomes are too few to tell: under {SMALLEST_SEGMENT} new loans have one"
        elif seen.unused.learnt:
            why = "every loan with an outcome is one that the card learnt from"
        else:
            why = "the source has no outcomes"
        return {"ranking": why} | ({} if spans and self.new_bads() else {"pd": why})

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


@rule(DECAY, "unusable_outcomes", "unusable outcomes")
def unusable_outcomes(decay: Decay, _: Runs) -> Found:
    """At least 1% of the new loans' outcomes, or of their bads, cannot be used: a date or status
    cannot be read, or they contradict each other.
    What to do: Mend the column that is named. Until then, decay may go unseen."""
    for share, rows, fault in decay.seen.unused.losses():
        if share >= _UNUSABLE_SHARE and (rows >= FEWEST_BADS or share > _TOO_FEW):
            text = f"The outcomes of {rows:,} loans could not be used: {fault}"
            yield "warning", "unusable outcomes", text, {"share": share, "fault": fault}


@rule(DECAY, "early_defaults", "early defaults")
def early_defaults(decay: Decay, _: Runs) -> Found:
    """Loans go bad at an age at which next to none used to.
    What to do: Check the dates of these loans. If they are right, look for fraud."""
    tally = decay.seen.outcomes
    young = tally.where((decay.known(tally) < _EARLY) & bool(decay.maturity))
    bads = young.where(young["bad"] == 1)
    most = decay.card.scale.pd(young["score"]) @ young["weight"] * 2 * _EARLY
    count, noise = bads["weight"].sum(), _z(decay, _TESTS_A_YEAR) * np.sqrt(bads["square"].sum())
    if effective_rows(bads) >= FEWEST_BADS and count > most + noise:
        text = (
            f"Early warning: {count:,.0f} loans from {month_name(bads['vintage'].min())} on have "
            "gone bad far sooner than loans used to. Look for fraud, or wrong dates"
        )
        yield "alert", "early defaults", text, {"bads": count}


@rule(DECAY, "pd_too_low", "PD too low")
def pd_too_low(decay: Decay, _: Runs) -> Found:
    """Recent vintages have more bads than their PDs, by `monitoring.pd_understatement` or more.
    It is a warning until it is proven.
    What to do: Check that outcomes are recorded as before. If so, retrain, and until a new card is
    approved consider a higher cut-off."""
    material = np.log1p(decay.settings.pd_understatement)
    if high := [test for test in _spans(decay) if test[0].log_ratio >= material]:
        found, span = max(high, key=lambda test: test[0].z)
        if level := _level(decay, found.z):
            yield level, "the portfolio", *_off_level(decay, "low", found, span)
            return
        # Of all the new loans, or of all with the older ones, it was not picked from many spans.
        whole = len(decay.bads(decay.tally)), len(_all_bads(decay))
        unproven = (test for test in high if len(test[1]) in whole and test[0].z > _z(decay, 1))
        for found, span in [*unproven][:1]:
            text, figures = _off_level(decay, "low", found, span)
            yield "warning", "the portfolio", f"{text}, which is not yet proof", figures


@rule(DECAY, "missing_defaults", "missing defaults")
def missing_defaults(decay: Decay, runs: Runs) -> Found:
    """Recent vintages have under half the bads that are expected by now.
    What to do: Mend the feed of defaults. Do not retrain until then: the PD would be too low."""
    if decay.maturity and (spans := _spans(decay)) and not any(pd_too_low(decay, runs)):
        found, span = min(spans, key=lambda test: test[0].z)
        if found.log_ratio < np.log(_TOO_FEW) and -found.z > _z(decay, _TESTS_A_YEAR):
            seen, expected = span.seen.sum(), span.expected.sum()
            text = (
                f"Loans from {month_name(span.month[0])} on have {seen:,.0f} new bads where the "
                f"card expects {expected:,.0f}. Check that defaults are still recorded"
            )
            yield "alert", "missing defaults", text, {"bads": seen, "expected": expected}


@rule(DECAY, "pd_too_high", "PD too high")
def pd_too_high(decay: Decay, runs: Runs) -> Found:
    """Mature vintages have clearly fewer bads than their PDs. Without `data.window_months`, a
    vintage is mature at the age that the card's youngest loans had, if those looked mature.
    What to do: Retrain, so that good applicants are not declined."""
    if any(pd_too_low(decay, runs)) or any(missing_defaults(decay, runs)):
        return
    bads = _all_bads(decay)
    mature = bads[bads.known >= _MATURE]
    if not decay.maturity:
        complete = decay.last_complete if decay.dated else None
        mature = mature[mature.month <= (-np.inf if complete is None else complete)]
    material = np.log1p(decay.settings.pd_understatement)
    tests = [(decay.departure(span), span) for n in (3, 6, 12) if len(span := mature[-n:])]
    if low := [test for test in tests if -test[0].log_ratio >= material]:
        found, span = min(low, key=lambda test: test[0].z)
        if -found.z > _z(decay, _TESTS_A_YEAR):
            yield "warning", "the portfolio", *_off_level(decay, "high", found, span)


@rule(DECAY, "auc_fall", "fall in AUC")
def auc_fall(decay: Decay, runs: Runs) -> Found:
    """New loans rank worse than their scores should, by `monitoring.auc_drop` (an alert) or half.
    The whole of it is a warning until it is proven.
    What to do: Check that outcomes are recorded as before. If so, retrain, and until a new card is
    approved consider a higher cut-off."""
    if runs[-1].outcomes is None:
        return
    tally, drop, tests = decay.tally, decay.settings.auc_drop, []
    bads = decay.bads(tally)
    for first in {bads.latest(count).month[0] for count in (2, 6, len(bads))}:
        if measured := decay.auc(tally.where(tally["vintage"] >= first)):
            area, error = measured
            fall = area.reference - area.current
            level = _level(decay, fall / error)
            unproven = first == bads.month[0] and fall >= drop and fall / error > _z(decay, 1)
            if unproven or (fall >= drop / 2 and level):
                tests.append((level == "alert" and fall >= drop, fall / error, first, area))
    if tests:
        alert, z, first, area = max(tests, key=lambda test: test[:2])
        text = (
            f"AUC fell to {area.current:.3f} on {_loans(decay, first)}, where their scores should "
            f"give {area.reference:.3f} (z = {z:.1f})"
        )
        text += ", which is not yet proof" * (_level(decay, z) is None)
        vintages = "all" if first == bads.month[0] else "some"
        figures = Figures(auc=area.current, expected=area.reference, z=z, vintages=vintages)
        yield "alert" if alert else "warning", "AUC", text, figures


@rule(DECAY, "grade_pd_too_low", "PD of a grade too low")
def grade_pd_too_low(decay: Decay, runs: Runs) -> Found:
    """A grade's mature loans have materially more bads than its PD.
    What to do: Review what is priced or provisioned by that grade, and retrain."""
    if (outcomes := runs[-1].outcomes) is None:
        return
    mature = decay.tally.where(decay.known(decay.tally) == 1)
    names = np.array([each.name for each in decay.card.grades])
    grades = names[grade_indices(decay.card, mature["score"])]
    z = _z(decay, len(outcomes.grades) + len(outcomes.segments) or 1)
    for test in outcomes.grades[:-1]:
        found = decay.departure(decay.bads(mature.where(grades == test.grade)))
        if found.log_ratio - np.log1p(decay.settings.pd_understatement) > z * found.error:
            text = (
                f"The PD of grade {test.grade} is too low: {test.pd:.2%} predicted, "
                f"{test.bad_rate:.2%} observed on {test.loans:,.0f} mature loans"
            )
            yield "warning", f"grade {test.grade}", text, {"pd": test.pd, "bad_rate": test.bad_rate}


@rule(DECAY, "segment_pd_too_low", "PD of a segment too low")
def segment_pd_too_low(decay: Decay, runs: Runs) -> Found:
    """One of `monitoring.segments` has materially more bads than its PDs.
    What to do: Find out what changed in that segment, and whether the card should score it."""
    if outcomes := runs[-1].outcomes:
        tests = _SPANS * (len(outcomes.grades) + len(outcomes.segments))
        for each in outcomes.segments:
            if each.ratio >= 1 + decay.settings.pd_understatement and each.z > _z(decay, tests):
                text = (
                    f"The PD is too low where {each.name}: {each.bads:,.0f} bads so far, and "
                    f"{each.expected:,.0f} expected"
                )
                yield "warning", each.name, text, {"bads": each.bads, "expected": each.expected}


@rule(DECAY, "pd_level_raised", "PD level raised automatically")
def pd_level_raised(decay: Decay, runs: Runs) -> Found:
    """Auto-approval answered a downturn before monitoring saw it, so nobody has been told.
    What to do: Review the loans that were booked on the last champion, and the cut-off."""
    ratio, version = decay.baseline.raised, runs[-1].version
    told = any(
        run.version == version
        or any(f.kind == "decay" and f.level == "alert" for f in run.findings)
        for run in runs[-3:-1]
    )
    if ratio and ratio >= 1 + decay.settings.pd_understatement / 2 and not told:
        text = (
            f"Recent vintages go bad {ratio:.2f} times as often as the last champion predicted. "
            f"{version} was published automatically at the new level, but the loans already "
            "booked are riskier than they were scored"
        )
        yield "alert", "the portfolio", text, {"ratio": ratio}


def _all_bads(decay: Decay) -> VintageBads:
    return decay.bads_since(decay.seen.open_outcomes).followed_by(decay.bads(decay.tally))


def _spans(decay: Decay) -> list[tuple[Departure, VintageBads]]:
    """Each run of the latest vintages of which enough is known, and its departure from the PD."""
    bads = _all_bads(decay)
    spans = (bads[at:] for at in range(len(bads)))
    return [(decay.departure(span), span) for span in spans if span.known.sum() >= _LEAST_KNOWN]


def _off_level(decay: Decay, how: str, found: Departure, span: VintageBads) -> tuple[str, Figures]:
    seen, expected = span.seen.sum(), span.expected.sum()
    early = "Early warning from young loans. " * bool(span.known.max() < _MATURE)
    loans = _loans(decay, span.month[0])
    if span.month[-1] < _all_bads(decay).month[-1]:
        loans = f"loans from {month_name(span.month[0])} to {month_name(span.month[-1])}"
    text = (
        f"{early}The PD of the portfolio is too {how}: {loans} have "
        f"{seen:,.0f} bads where the card expects {expected:,.0f} by now ({seen / expected:.2f} "
        f"times as many, z = {abs(found.z):.1f})"
    )
    vintages = "all" if {*decay.tally["vintage"]} <= {*span.month} else "some"
    return text, {"bads": seen, "expected": expected, "z": found.z, "vintages": vintages}


def _loans(decay: Decay, first: int) -> str:
    return f"loans from {month_name(first)} on" if decay.dated else "the loans"


def _level(decay: Decay, z: float) -> Level | None:
    """An alert if it is significant among a year's tests, and a warning if among this run's."""
    return "alert" if z > _z(decay, _TESTS_A_YEAR) else "warning" if z > _z(decay, _SPANS) else None


def _z(decay: Decay, tests: int) -> float:
    return float(-ndtri(decay.settings.significance / tests))
