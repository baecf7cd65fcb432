"""Measuring a retrain's card, running its gates, and the files that make it a version."""

import platform
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.metadata import version as installed

import numpy as np
import yaml

from scorecard.analysis.fairness import approval_gate, disparities
from scorecard.analysis.protected import age_warnings, protected_cautions
from scorecard.analysis.rare import common_in
from scorecard.card.card import Card, dump_card, revise
from scorecard.card.placement import Placement, place
from scorecard.challenger.counts import Census, Counts, with_counts
from scorecard.challenger.findings import (
    cautions,
    cautions_of_history,
    gather_findings,
    scale_cautions,
    warnings,
)
from scorecard.challenger.lending import find_strategy
from scorecard.challenger.metrics import Learning, Metrics
from scorecard.challenger.plan import Plan, rows_fingerprint
from scorecard.cutoffs.on_card import with_cutoff
from scorecard.evaluation.gates import Findings, run_gates
from scorecard.evaluation.leaks import suspect_leaks
from scorecard.evaluation.metrics import implied_auc, measure
from scorecard.evaluation.population import SMALLEST_SEGMENT, Population
from scorecard.evaluation.sampling import Sampling
from scorecard.learning.adjust import rescaled
from scorecard.learning.choice import Choice
from scorecard.learning.costs import judgement_cautions, judgement_costs
from scorecard.learning.level import Levelling, VintageRate
from scorecard.learning.record import Fitted, HeldOut
from scorecard.learning.study import Rebuild, Study
from scorecard.loans.months import month_name, month_of
from scorecard.model.details import FitDetails, ImportDetails
from scorecard.model.unused import unused_settings
from scorecard.preparation.steps import sources
from scorecard.registry.records import Leak, Version, digest
from scorecard.registry.registry import CARD, METRICS, SPEC, TEST_CARD
from scorecard.training.split import STRADDLING, TrainAndHoldout
from scorecard.validation.validated import Accounting, ValidatedLoans

_LIBRARIES = "scorecard numpy pandas pyarrow scipy scikit-learn great-expectations prefect"
_RECENT_MONTHS, _RECENT_ROWS = 12, 2000


@dataclass(frozen=True)
class Candidate:
    plan: Plan
    version: Version
    card: Card
    test_card: Card
    """That stands in for the card on the loans that it holds out."""
    metrics: Metrics
    counts: Counts
    """Of every row, even where `sides` is a sample."""
    sides: TrainAndHoldout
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
            TEST_CARD: dump_card(self.test_card),
            METRICS: metrics.encode(),
            SPEC: spec.encode(),
        }


def plan_census(plan: Plan, study: Study, rebuild: Rebuild, choice: Choice) -> Census:
    return Census(
        choice.card,
        rescaled(rebuild.test_card, choice.card),
        None if choice.champion_fault else plan.champion,
        recent_from(study),
        Sampling(rebuild.level.bad_rate, plan.spec.model.portfolio_bad_rate),
        plan.spec.monitoring.segments,
    )


def recent_from(study: Study) -> int:
    """The first vintage of today's population: a year back, or further if that is few loans."""
    vintage = np.sort(study.timeline.vintage)
    return int(min(vintage[-1] - _RECENT_MONTHS + 1, vintage[-min(_RECENT_ROWS, len(vintage))]))


def evaluate(
    plan: Plan,
    validated: ValidatedLoans,
    study: Study,
    rebuild: Rebuild,
    choice: Choice,
    census: Census,
    counts: Counts,
    applicants: Population | None,
) -> Candidate:
    spec, sides, level, kept = plan.spec, study.sides, rebuild.level, choice.kept
    baseline, steps = applicants or counts.recent, study.recipe.training.steps
    card = with_counts(choice.card, counts, baseline)
    placed, offset = place(card, sides.loans.frame), _test_offset(counts)
    recent = census.recent(sides.loans, study.timeline.vintage)
    cutoffs = find_strategy(spec.cutoff, study, census, counts, level, baseline, offset)
    accepted = None
    if cutoffs.chosen:
        card = with_cutoff(card, cutoffs.working.score, sides.loans.frame, recent)
        booked = census.population(sides.loans, placed, recent * (placed.scores >= card.cutoff))
        accepted = (
            booked.as_baseline(card, "recent loans at or above the cut-off")
            if booked.scores.any()
            else None
        )

    found = gather_findings(
        study, rebuild, choice, census, counts, offset, plan.incumbent, spec.gates
    )
    fairness = disparities(
        card, census.test_card, cutoffs.working.score, sides, steps, census.sampling, spec.fairness
    )
    gates = run_gates(card, found, spec.gates)
    if least := spec.fairness.min_approval_ratio:
        gates.append(approval_gate(fairness, card.scale.shown(cutoffs.working.score), least))

    rows, duel = _accounting(validated.accounting, counts), None
    if choice.duel and plan.champion:
        duel = choice.duel.result(plan.champion.scale, card.scale, choice.challenger or "champion")
    since = f" from {month_name(max(census.recent_from, study.timeline.vintage.min()))} on" * bool(
        spec.data.date
    )
    learning = Learning(
        fitted=_fitted(study, choice, found, counts),
        published=measure(counts.published.scored(), card.scale),
        level=level.model_copy(
            update={"vintages": _vintages(card, placed, study, census.sampling)}
        ),
        level_ratio=choice.level_ratio,
        emergence=sides.rule.clock.emergence if sides.rule.clock else None,
        known_through=sides.rule.clock.through if sides.rule.clock else None,
        memory=study.memory,
        duel=duel,
        test_offset=offset,
        baseline=("applications" if applicants else "loans") + since,
        baseline_through=month_of(plan.as_of) if applicants else study.timeline.vintage.max(),
        baseline_unit=baseline.unit,
        accepted=accepted,
        judgement_costs=judgement_costs(study, rebuild),
        warnings=[
            *warnings(level, sides.rule.clock, rows, spec.data),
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
        split=sides.rule.description,
        train_rows=train_rows,
        holdout_rows=holdout_rows,
        sample_rows=len(sides.train) if sides.is_sample else None,
        train=found.train,
        holdout=found.holdout,
        champion=duel.champion if duel else None,
        clamped_rows=counts.clamped,
        refused_rows=counts.refused,
        barred=study.recipe.training.barred,
        fit=(kept or rebuild).details,
        strategy=cutoffs,
        fairness=fairness,
        inference=(kept or rebuild).inference,
        segments=baseline.as_baseline(card, "").segments,
        notes=validated.notes,
        learning=learning,
        common=common_in(card, sides.loans.frame),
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
        trained_through=_latest_loan(study),
        holdout_auc=metrics.holdout.auc,
        gates=gates,
        leaks=_leaks(card, rebuild.details, spec.approval.not_leaks),
        change=choice.change,
        why=choice.why,
        cautions=[
            *protected_cautions(card, spec),
            *scale_cautions(card, counts),
            *judgement_cautions(card, plan.champion),
            *cautions(choice, found, gates, study, spec),
            *cautions_of_history(plan, card, choice, found, level, _latest_loan(study)),
        ],
        libraries={"python": platform.python_version()}
        | {name: installed(name) for name in _LIBRARIES.split()},
    )
    card, test_card = revise(card, version=version.name), (kept or rebuild).test_card
    return Candidate(
        plan, version, card, test_card, metrics, counts, sides, choice, census.sampling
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
    card: Card, placed: Placement, study: Study, sampling: Sampling
) -> tuple[VintageRate, ...]:
    levelling = Levelling.of(card, placed, study.timeline).moved(sampling.shift)
    shown = (each for each in levelling.rates() if each.loans >= SMALLEST_SEGMENT)
    return tuple(shown) if study.timeline.data.date else ()


def _latest_loan(study: Study) -> date | None:
    """Of those whose outcome counts at all."""
    loans, column = study.sides.loans, study.timeline.data.date
    return loans.frame[column][loans.weight > 0].max().date() if column else None


def _fitted(study: Study, choice: Choice, found: Findings, counts: Counts) -> Fitted:
    if choice.kept and not choice.challenger:
        return choice.kept.fitted
    clock, loans, scale = study.timeline.clock, study.sides.loans, choice.card.scale
    tested, scored, duel = found.holdout, counts.holdout.scored(), choice.duel
    # Stand-ins that knew the latest months speak better for the card than its test card can.
    if (
        duel
        and choice.challenger
        and (choice.kept or (duel.ground.earlier and study.memory.half_life))
    ):
        scored = duel.tally.scored(choice.challenger)
        tested = measure(scored, scale)
    elif found.second_look:
        tested, scored = found.second_look[1], counts.published.scored()
    return Fitted(
        loans_through=_latest_loan(study),
        outcomes_through=clock.through if clock else None,
        bads=loans.weight @ loans.bad,
        held_out=choice.kept.fitted.held_out if choice.kept else HeldOut.of(study.sides),
        auc=tested.auc,
        auc_error=tested.auc_error,
        implied_auc=implied_auc(scored, scale),
        memory=study.memory,
    )


def _leaks(card: Card, fit: FitDetails | ImportDetails, cleared: Sequence[str]) -> list[Leak]:
    suspects = suspect_leaks(
        {c.name: c.iv for c in fit.columns}, {c.name: c.auc for c in fit.columns}
    )
    used = {*card.columns, *(name for c in card.columns for name in sources(c, card.preparation))}
    return [leak for leak in suspects if leak.column in used - set(cleared)]
