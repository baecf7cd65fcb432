"""Measuring a challenger, however it was made. The checks read these measures."""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from scorecard.card.assignment import BinAssignment, assign_bins
from scorecard.card.card import Card
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.loans.months import month_name, month_of
from scorecard.evaluation.analysis.fairness import disparities
from scorecard.evaluation.analysis.rare import common_in
from scorecard.evaluation.calibration import Calibration, PdLevel, VintageBads, vintage_tally
from scorecard.evaluation.challenger import Challenger
from scorecard.evaluation.champion import Fitted, HeldOut
from scorecard.evaluation.counts import Counts, with_counts
from scorecard.evaluation.cutoffs import (
    Economics,
    Strategy,
    StrategyTable,
    profit,
    strategy,
    with_cutoff,
)
from scorecard.evaluation.measures import (
    Performance,
    Sampling,
    Scored,
    ScoreTally,
    implied_auc,
    measure,
    p_of_loss,
)
from scorecard.evaluation.metrics import Learning, Metrics
from scorecard.evaluation.population import SMALLEST_SEGMENT, Population
from scorecard.samples.split import STRADDLING, DevelopmentSample
from scorecard.samples.validation import Accounting
from scorecard.spec.retraining import GateSettings
from scorecard.spec.spec import Spec


class CalibrationTest(NamedTuple):
    """The bad rate of some loans beside their mean PD."""

    loans: str
    bad_rate: float
    mean_pd: float
    error: float
    """The standard error of the log of their ratio."""


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """A challenger, and all that was measured of it."""

    challenger: Challenger
    card: Card
    """The challenger's card, with the counts of every loan and its cut-off."""
    counts: Counts
    metrics: Metrics
    calibration: CalibrationTest
    retest: tuple[Performance, Performance] | None
    """Training and out-of-fold performance in the holdout's months, if the holdout test failed."""

    @property
    def spec(self) -> Spec:
        return self.challenger.spec

    @property
    def sample(self) -> DevelopmentSample:
        return self.challenger.sample

    @property
    def sampling(self) -> Sampling:
        return self.challenger.aggregation.sampling

    @property
    def learning(self) -> Learning:
        assert self.metrics.learning  # only a stored version of format 1 has none
        return self.metrics.learning


def evaluate(challenger: Challenger, counts: Counts, applicants: Population | None) -> Evaluation:
    """`counts` are of every loan, and `applicants` are the spec's applications, if it has any."""
    spec, sample, aggregation = challenger.spec, challenger.sample, challenger.aggregation
    loans, vintage, maturity = sample.loans, sample.timeline.vintage, sample.rule.maturity
    baseline, offset = applicants or counts.recent, _holdout_offset(counts)
    # Reasons are ranked from a card's counts, so new wording or grades must leave those too.
    fixed = challenger.keeps_decisions
    card = challenger.card if fixed else with_counts(challenger.card, counts, baseline)
    assigned, recent = assign_bins(card, loans.frame), aggregation.recent(loans, vintage)
    cutoffs, accepted = _strategy(challenger, counts, baseline, offset), None
    if cutoffs.chosen:
        card = card if fixed else with_cutoff(card, cutoffs.working.score, loans.frame, recent)
        booked = aggregation.population(loans, assigned, recent * (assigned.scores >= card.cutoff))
        if booked.scores.any():
            accepted = booked.as_baseline(card, "recent loans at or above the cut-off")
    train, holdout = (measure(each.scored(), card.scale) for each in (counts.train, counts.holdout))
    failing = not (ranks_well(holdout, spec.gates) and generalises(train, holdout, spec.gates))
    retest = challenger.retest() if challenger.retest and failing else None
    champion, comparison = aggregation.champion, None
    if challenger.comparison and champion:
        compared_as = challenger.compared_as or "champion"
        comparison = challenger.comparison.result(champion.scale, card.scale, compared_as)
    since = f" from {month_name(max(aggregation.recent_from, vintage.min()))} on"
    learning = Learning(
        fitted=_fitted(challenger, counts, holdout, retest),
        published=measure(counts.published.scored(), card.scale),
        level=_with_vintages(challenger, card, assigned),
        level_ratio=challenger.level_ratio,
        emergence=maturity.emergence if maturity else None,
        known_through=maturity.through if maturity else None,
        recency=challenger.recency,
        comparison=comparison,
        test_offset=offset,
        baseline=("applications" if applicants else "loans") + since * bool(spec.data.date),
        baseline_through=month_of(challenger.as_of) if applicants else vintage.max(),
        baseline_unit=baseline.unit,
        accepted=accepted,
        judgement_costs=challenger.judgement_costs,
        mean_pd=_mean_pd(card, counts.decisions, "score"),
        champion_mean_pd=_mean_pd(champion, counts.decisions, "champion") if champion else None,
    )
    validated, made = sample.validated, challenger.kept or challenger
    train_rows, holdout_rows = counts.rows.sum(1)
    metrics = Metrics(
        files=validated.files,
        rows=_accounting(validated.accounting, counts),
        checks=validated.checks,
        split=sample.rule.description,
        train_rows=train_rows,
        holdout_rows=holdout_rows,
        sample_rows=len(sample.train) if sample.is_sample else None,
        train=train,
        holdout=holdout,
        champion=comparison.champion if comparison else None,
        clamped_rows=counts.clamped,
        refused_rows=counts.refused,
        barred=challenger.training.barred,
        fit=made.details,
        strategy=cutoffs,
        fairness=disparities(
            card,
            challenger.holdout_model,
            cutoffs.working.score,
            sample,
            challenger.training.steps,
            aggregation.sampling,
            spec.fairness,
        ),
        inference=made.inference,
        segments=baseline.as_baseline(card, "").segments,
        notes=validated.notes,
        learning=learning,
        common=common_in(card, loans.frame),
        imported=challenger.imported is not None,
    )
    return Evaluation(challenger, card, counts, metrics, _calibration(challenger, offset), retest)


def ranks_well(holdout: Performance, gates: GateSettings) -> bool:
    return gates.min_auc is None or holdout.auc >= gates.min_auc


def generalises(train: Performance, holdout: Performance, gates: GateSettings) -> bool:
    """Whether the training AUC exceeds the holdout's by no more than is allowed, within noise."""
    if gates.max_auc_gap is None:
        return True
    gap, error = train.auc - holdout.auc, np.hypot(train.auc_error, holdout.auc_error)
    return p_of_loss(gates.max_auc_gap - gap, error) >= gates.significance


def latest_loan(sample: DevelopmentSample) -> date | None:
    """The date of the latest loan whose outcome counts at all."""
    loans, column = sample.loans, sample.rule.data.date
    return loans.frame[column][loans.weight > 0].max().date() if column else None


def _accounting(read: Accounting, counts: Counts) -> Accounting:
    goods, bads = counts.rows.sum(0)
    straddling = read.used - goods - bads
    left_out = read.left_out | ({STRADDLING: straddling} if straddling else {})
    return Accounting(
        read=read.read, set_aside=read.set_aside, left_out=left_out, goods=goods, bads=bads
    )


def _holdout_offset(counts: Counts) -> int:
    """The points that take the holdout model's mean score to the card's."""
    tallies = counts.published, counts.train + counts.holdout
    published, tested = (np.average(each["score"], weights=each["weight"]) for each in tallies)
    return round(published - tested)


def _mean_pd(card: Card, tally: ScoreTally, column: str) -> float | None:
    if not len(tally.table):  # the champion refuses every recent loan
        return None
    return float(np.average(card.scale.pd(tally[column]), weights=tally["weight"]))


def _with_vintages(challenger: Challenger, card: Card, assigned: BinAssignment) -> PdLevel:
    timeline, shift = challenger.sample.timeline, challenger.aggregation.sampling.shift
    rates = Calibration.of(card, assigned, timeline).moved(shift).rates()
    shown = [each for each in rates if timeline.data.date and each.loans >= SMALLEST_SEGMENT]
    return challenger.level.model_copy(update={"vintages": tuple(shown)})


def _fitted(
    challenger: Challenger,
    counts: Counts,
    holdout: Performance,
    retest: tuple[Performance, Performance] | None,
) -> Fitted:
    """The record of what the card's ranking rests on, and of its AUC out of sample."""
    sample, kept, comparison = challenger.sample, challenger.kept, challenger.comparison
    if kept and not challenger.compared_as:
        return kept.fitted
    tested, scored, scale = holdout, counts.holdout.scored(), challenger.card.scale
    # Out-of-fold fits that knew the latest months are more like the card than its holdout model.
    if comparison and (kept or (comparison.sample.earlier and challenger.recency.half_life)):
        scored = comparison.tally.scored(challenger.compared_as or "champion")
        tested = measure(scored, scale)
    elif retest:
        tested, scored = retest[1], counts.published.scored()
    stated = challenger.imported and challenger.imported.details.fitted_through
    maturity = sample.rule.maturity
    return Fitted(
        loans_through=stated or latest_loan(sample),
        outcomes_through=maturity.through if maturity and not stated else None,
        bads=sample.loans.weight @ sample.loans.bad,
        held_out=kept.fitted.held_out if kept else HeldOut.of(sample),
        auc=tested.auc,
        auc_error=tested.auc_error,
        implied_auc=implied_auc(scored, scale),
        recency=challenger.recency,
        unknown=bool(challenger.imported and not stated),
    )


def _calibration(challenger: Challenger, offset: int) -> CalibrationTest:
    """The holdout model at the card's level, on the holdout's vintages since the last step."""
    sample, level, timeline = challenger.sample, challenger.level, challenger.sample.timeline
    scale = challenger.aggregation.sampling.as_sampled(challenger.card.scale)
    rows, name = sample.held_out, "the holdout"
    if level.basis == "long run":
        rows, name = np.ones(len(rows), bool), "all vintages"
    elif level.step_month is not None and not level.looks_immature:
        rows = rows & (timeline.vintage >= level.step_month)
        name += f" from {month_name(level.step_month)} on"
    assigned = assign_bins(challenger.holdout_model, sample.loans.frame)
    tally = vintage_tally(timeline, assigned.scores + offset, rows & ~assigned.refused)
    known = timeline.known_of(tally["vintage"])
    bads = VintageBads.of(tally, scale.pd(tally["score"]), known)
    mean_pd = bads.expected.sum() / (tally["weight"] @ known)
    reliability = bads.reliability(level.scatter)
    rate = reliability @ bads.seen / (reliability @ bads.expected) * mean_pd
    return CalibrationTest(name, rate, mean_pd, bads.departure(level.scatter).error)


def _strategy(
    challenger: Challenger, counts: Counts, applicants: Population, offset: int
) -> Strategy:
    """The card's cut-offs: on its own loans at today's level, and on the holdout."""
    settings, sample, scale = challenger.spec.cutoff, challenger.sample, challenger.card.scale
    if challenger.keeps_decisions and (cutoff := challenger.card.cutoff) is not None:
        settings = settings.model_copy(update={"choose": "score", "score": scale.shown(cutoff)})
    economics = Economics.learn(settings, challenger.training.steps, sample.loans)

    def earnings(card: Card, rows: LabelledLoans, tally: ScoreTally) -> tuple[Scored, np.ndarray]:
        if not settings.columns:  # the exact counts are enough
            return tally.scored(), profit(
                tally["bad"], settings.exposure, settings.margin, settings.loss
            )
        assigned = assign_bins(card, rows.frame)
        return Scored(assigned.scores, rows.bad, rows.weight * ~assigned.refused), economics.of(
            rows
        )

    scored, earned = earnings(challenger.card, sample.loans, counts.published)
    vintage = sample.timeline.vintage if settings.columns else counts.published["vintage"]
    scored = replace(scored, weight=scored.weight * challenger.recency.weights(vintage))
    today = sampling = challenger.aggregation.sampling
    if challenger.level.basis in ("recent", "long run"):  # or profit would be the past's
        rates = (
            np.average(each, weights=scored.weight) for each in (scored.bad, scale.pd(scored.score))
        )
        today = Sampling(*rates)
    own = StrategyTable.of(today.as_portfolio(scored), earned, scale, applicants.scores)

    scored, earned = earnings(challenger.holdout_model, sample.holdout, counts.holdout)
    scored = replace(scored, score=(scored.score + offset).clip(scale.lowest, scale.highest))
    held = StrategyTable.of(sampling.as_portfolio(scored), earned, scale)
    return strategy(own, held, settings, (len(sample.loans), len(sample.holdout)), economics.notes)
