"""Measuring a retrain's card, running its gates, and the files that make it a version."""

import platform
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.metadata import version as installed

import numpy as np
import yaml

from scorecard.card.assignment import BinAssignment, assign_bins
from scorecard.card.card import Card, dump_card, revise
from scorecard.data.loans.months import month_name, month_of
from scorecard.data.preparation.steps import sources
from scorecard.evaluation.analysis.fairness import approval_gate, disparities
from scorecard.evaluation.analysis.rare import common_in
from scorecard.evaluation.calibration import Calibration, VintageRate
from scorecard.evaluation.champion import Fitted, HeldOut
from scorecard.evaluation.checks.cautions import (
    cautions,
    cautions_of_history,
    gather_findings,
    scale_cautions,
    warnings,
)
from scorecard.evaluation.checks.gates import Findings, run_gates
from scorecard.evaluation.counts import AggregationPlan, Counts, with_counts
from scorecard.evaluation.cutoffs import with_cutoff
from scorecard.evaluation.evaluate import find_strategy
from scorecard.evaluation.leaks import suspect_leaks
from scorecard.evaluation.measures import implied_auc, measure
from scorecard.evaluation.metrics import Learning, Metrics
from scorecard.evaluation.population import SMALLEST_SEGMENT, Population
from scorecard.evaluation.protected import age_warnings, protected_cautions
from scorecard.evaluation.sampling import Sampling
from scorecard.fitting.details import FitDetails, ImportDetails
from scorecard.fitting.settings import unused_settings
from scorecard.retraining.adjust import rescaled
from scorecard.retraining.choice import Choice
from scorecard.retraining.development import ModelDevelopment, Rebuild
from scorecard.retraining.judgement_costs import judgement_cautions, judgement_costs
from scorecard.retraining.plan import Plan, rows_fingerprint
from scorecard.samples.split import STRADDLING, DevelopmentSample
from scorecard.samples.validation import Accounting, ValidatedLoans
from scorecard.store.records import Leak, Version, digest
from scorecard.store.registry import CARD, HOLDOUT_MODEL, METRICS, SPEC

_LIBRARIES = "scorecard numpy pandas pyarrow scipy scikit-learn great-expectations prefect"
_RECENT_MONTHS, _RECENT_ROWS = 12, 2000


@dataclass(frozen=True)
class Candidate:
    plan: Plan
    version: Version
    card: Card
    holdout_model: Card
    """That stands in for the card on the loans that it holds out."""
    metrics: Metrics
    counts: Counts
    """Of every row, even where `sides` is a sample."""
    sample: DevelopmentSample
    choice: Choice
    sampling: Sampling

    @property
    def learning(self) -> Learning:
        assert self.metrics.learning  # only a stored version of format 1 has none
        return self.metrics.learning

    def files(self) -> dict[str, bytes]:
        spec = yaml.safe_dump(
            self.plan.spec.model_dump(mode="json", by_alias=True),
            sort_keys=False,
            allow_unicode=True,
        )
        metrics = self.metrics.model_dump_json(indent=1)
        return {
            CARD: dump_card(self.card),
            HOLDOUT_MODEL: dump_card(self.holdout_model),
            METRICS: metrics.encode(),
            SPEC: spec.encode(),
        }


def plan_census(
    plan: Plan, development: ModelDevelopment, rebuild: Rebuild, choice: Choice
) -> AggregationPlan:
    return AggregationPlan(
        choice.card,
        rescaled(rebuild.holdout_model, choice.card),
        None if choice.champion_fault else plan.champion_card,
        recent_from(development),
        Sampling(rebuild.level.bad_rate, plan.spec.model.portfolio_bad_rate),
        plan.spec.monitoring.segments,
    )


def recent_from(development: ModelDevelopment) -> int:
    """The first vintage of today's population: a year back, or further if that is few loans."""
    vintage = np.sort(development.timeline.vintage)
    return int(min(vintage[-1] - _RECENT_MONTHS + 1, vintage[-min(_RECENT_ROWS, len(vintage))]))


def evaluate(
    plan: Plan,
    validated: ValidatedLoans,
    development: ModelDevelopment,
    rebuild: Rebuild,
    choice: Choice,
    aggregation: AggregationPlan,
    counts: Counts,
    applicants: Population | None,
) -> Candidate:
    spec, sample, level, kept = plan.spec, development.sample, rebuild.level, choice.kept
    baseline, steps = applicants or counts.recent, development.pipeline.training.steps
    card = with_counts(choice.card, counts, baseline)
    assigned, offset = assign_bins(card, sample.loans.frame), _test_offset(counts)
    recent = aggregation.recent(sample.loans, development.timeline.vintage)
    cutoffs = find_strategy(spec.cutoff, development, aggregation, counts, level, baseline, offset)
    accepted = None
    if cutoffs.chosen:
        card = with_cutoff(card, cutoffs.working.score, sample.loans.frame, recent)
        booked = aggregation.population(
            sample.loans, assigned, recent * (assigned.scores >= card.cutoff)
        )
        accepted = (
            booked.as_baseline(card, "recent loans at or above the cut-off")
            if booked.scores.any()
            else None
        )

    found = gather_findings(
        development, rebuild, choice, aggregation, counts, offset, plan.champion, spec.gates
    )
    fairness = disparities(
        card,
        aggregation.holdout_model,
        cutoffs.working.score,
        sample,
        steps,
        aggregation.sampling,
        spec.fairness,
    )
    gates = run_gates(card, found, spec.gates)
    if least := spec.fairness.min_approval_ratio:
        gates.append(approval_gate(fairness, card.scale.shown(cutoffs.working.score), least))

    rows, comparison = _accounting(validated.accounting, counts), None
    if choice.comparison and plan.champion_card:
        comparison = choice.comparison.result(
            plan.champion_card.scale, card.scale, choice.challenger or "champion"
        )
    since = (
        f" from {month_name(max(aggregation.recent_from, development.timeline.vintage.min()))} on"
        * bool(spec.data.date)
    )
    learning = Learning(
        fitted=_fitted(development, choice, found, counts),
        published=measure(counts.published.scored(), card.scale),
        level=level.model_copy(
            update={"vintages": _vintages(card, assigned, development, aggregation.sampling)}
        ),
        level_ratio=choice.level_ratio,
        emergence=sample.rule.maturity.emergence if sample.rule.maturity else None,
        known_through=sample.rule.maturity.through if sample.rule.maturity else None,
        recency=development.recency,
        comparison=comparison,
        test_offset=offset,
        baseline=("applications" if applicants else "loans") + since,
        baseline_through=month_of(plan.as_of) if applicants else development.timeline.vintage.max(),
        baseline_unit=baseline.unit,
        accepted=accepted,
        judgement_costs=judgement_costs(development, rebuild),
        warnings=[
            *warnings(level, sample.rule.maturity, rows, spec.data),
            *age_warnings(card, spec),
            *unused_settings(
                spec.model,
                weighted=bool(spec.data.weight),
                dated=bool(spec.data.date),
                retrain=True,
            ),
        ],
    )
    train_rows, holdout_rows = counts.rows.sum(1)
    metrics = Metrics(
        files=validated.files,
        rows=rows,
        checks=validated.checks,
        split=sample.rule.description,
        train_rows=train_rows,
        holdout_rows=holdout_rows,
        sample_rows=len(sample.train) if sample.is_sample else None,
        train=found.train,
        holdout=found.holdout,
        champion=comparison.champion if comparison else None,
        clamped_rows=counts.clamped,
        refused_rows=counts.refused,
        barred=development.pipeline.training.barred,
        fit=(kept or rebuild).details,
        strategy=cutoffs,
        fairness=fairness,
        inference=(kept or rebuild).inference,
        segments=baseline.as_baseline(card, "").segments,
        notes=validated.notes,
        learning=learning,
        common=common_in(card, sample.loans.frame),
    )
    identity = (
        f"{rows_fingerprint(validated)} {plan.spec_fingerprint} {plan.compared_with}".encode()
    )
    version = Version(
        name=f"{plan.as_of:%Y-%m}-{digest(identity + dump_card(card))[:6]}",
        created=datetime.now(UTC),
        as_of=plan.as_of,
        requested_by=plan.requested_by,
        data_fingerprint=validated.fingerprint,
        spec_fingerprint=plan.spec_fingerprint,
        rows_fingerprint=rows_fingerprint(validated),
        compared_with=plan.compared_with,
        trained_through=_latest_loan(development),
        holdout_auc=metrics.holdout.auc,
        gates=gates,
        leaks=_leaks(card, rebuild.details, spec.approval.not_leaks),
        change=choice.change,
        why=choice.why,
        cautions=[
            *protected_cautions(card, spec),
            *scale_cautions(card, counts),
            *judgement_cautions(card, plan.champion_card),
            *cautions(choice, found, gates, development, spec),
            *cautions_of_history(plan, card, choice, found, level, _latest_loan(development)),
        ],
        libraries={"python": platform.python_version()}
        | {name: installed(name) for name in _LIBRARIES.split()},
    )
    card, holdout_model = revise(card, version=version.name), (kept or rebuild).holdout_model
    return Candidate(
        plan, version, card, holdout_model, metrics, counts, sample, choice, aggregation.sampling
    )


def _accounting(read: Accounting, counts: Counts) -> Accounting:
    goods, bads = counts.rows.sum(0)
    straddling = read.used - goods - bads
    left_out = read.left_out | ({STRADDLING: straddling} if straddling else {})
    return Accounting(
        read=read.read, set_aside=read.set_aside, left_out=left_out, goods=goods, bads=bads
    )


def _test_offset(counts: Counts) -> int:
    tallies = counts.published, counts.train + counts.holdout
    published, tested = (np.average(each["score"], weights=each["weight"]) for each in tallies)
    return round(published - tested)


def _vintages(
    card: Card, assigned: BinAssignment, development: ModelDevelopment, sampling: Sampling
) -> tuple[VintageRate, ...]:
    calibration = Calibration.of(card, assigned, development.timeline).moved(sampling.shift)
    shown = (each for each in calibration.rates() if each.loans >= SMALLEST_SEGMENT)
    return tuple(shown) if development.timeline.data.date else ()


def _latest_loan(development: ModelDevelopment) -> date | None:
    """Of those whose outcome counts at all."""
    loans, column = development.sample.loans, development.timeline.data.date
    return loans.frame[column][loans.weight > 0].max().date() if column else None


def _fitted(
    development: ModelDevelopment, choice: Choice, found: Findings, counts: Counts
) -> Fitted:
    if choice.kept and not choice.challenger:
        return choice.kept.fitted
    maturity, loans, scale = (
        development.timeline.maturity,
        development.sample.loans,
        choice.card.scale,
    )
    tested, scored, comparison = found.holdout, counts.holdout.scored(), choice.comparison
    # Stand-ins that knew the latest months speak better for the card than its test card can.
    if (
        comparison
        and choice.challenger
        and (choice.kept or (comparison.sample.earlier and development.recency.half_life))
    ):
        scored = comparison.tally.scored(choice.challenger)
        tested = measure(scored, scale)
    elif found.second_look:
        tested, scored = found.second_look[1], counts.published.scored()
    return Fitted(
        loans_through=_latest_loan(development),
        outcomes_through=maturity.through if maturity else None,
        bads=loans.weight @ loans.bad,
        held_out=choice.kept.fitted.held_out if choice.kept else HeldOut.of(development.sample),
        auc=tested.auc,
        auc_error=tested.auc_error,
        implied_auc=implied_auc(scored, scale),
        recency=development.recency,
    )


def _leaks(card: Card, fit: FitDetails | ImportDetails, cleared: Sequence[str]) -> list[Leak]:
    suspects = suspect_leaks(
        {c.name: c.iv for c in fit.columns}, {c.name: c.auc for c in fit.columns}
    )
    used = {*card.columns, *(name for c in card.columns for name in sources(c, card.preparation))}
    return [leak for leak in suspects if leak.column in used - set(cleared)]
