"""Measuring a fitted card, running its gates, and the files that make it a version."""

import platform
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version as installed

import numpy as np
import yaml

from scorecard.analysis.fairness import approval_gate, disparities
from scorecard.card.card import Card, dump_card, revise
from scorecard.card.placement import place, place_typed
from scorecard.challenger.counts import Counts, with_counts
from scorecard.challenger.metrics import Metrics
from scorecard.challenger.plan import Plan, rows_fingerprint
from scorecard.cutoffs.on_card import with_cutoff
from scorecard.cutoffs.profit import Economics, profit
from scorecard.cutoffs.strategy import Ladder, Strategy, strategy
from scorecard.evaluation.gates import Contest, run_gates
from scorecard.evaluation.leaks import suspect_leaks
from scorecard.evaluation.metrics import Scored, measure
from scorecard.evaluation.psi import by_band
from scorecard.evaluation.sampling import Sampling
from scorecard.evaluation.segments import SMALLEST_SEGMENT, segment_scores
from scorecard.loans.labelled import LabelledLoans
from scorecard.model.details import FitDetails
from scorecard.model.settings import ModelSettings
from scorecard.preparation.steps import sources
from scorecard.registry.records import Gate, Leak, Version, digest
from scorecard.registry.registry import CARD, METRICS, SPEC
from scorecard.spec.lending import CutoffSettings
from scorecard.training.split import STRADDLING, TrainAndHoldout
from scorecard.training.training_set import TrainingSet
from scorecard.validation.validated import Accounting, ValidatedLoans

_LIBRARIES = "scorecard numpy pandas pyarrow scipy scikit-learn great-expectations prefect"


@dataclass(frozen=True)
class Candidate:
    plan: Plan
    version: Version
    card: Card
    metrics: Metrics
    counts: Counts
    """Of every row, even where `sides` is a sample."""
    sides: TrainAndHoldout

    @property
    def sampling(self) -> Sampling:
        return _sampling(self.plan.spec.model, self.counts)

    def files(self) -> dict[str, bytes]:
        spec = yaml.safe_dump(
            self.plan.spec.model_dump(mode="json", by_alias=True),
            sort_keys=False,
            allow_unicode=True,
        )
        metrics = self.metrics.model_dump_json(indent=1)
        return {CARD: dump_card(self.card), METRICS: metrics.encode(), SPEC: spec.encode()}


def evaluate(
    plan: Plan,
    validated: ValidatedLoans,
    sides: TrainAndHoldout,
    training: TrainingSet,
    card: Card,
    fit: FitDetails,
    counts: Counts,
) -> Candidate:
    card = with_counts(card, counts)
    metrics = _metrics(plan, validated, sides, training, card, fit, counts)
    if metrics.strategy.chosen:
        cutoff = metrics.strategy.working.score
        card = with_cutoff(card, cutoff, sides.train.frame, sides.train.weight)
    identity = (
        f"{rows_fingerprint(validated)} {plan.spec_fingerprint} {plan.compared_with}".encode()
    )
    date = plan.spec.data.date
    version = Version(
        name=f"{plan.as_of:%Y-%m}-{digest(identity + dump_card(card))[:6]}",
        created=datetime.now(UTC),
        as_of=plan.as_of,
        requested_by=plan.requested_by,
        data_fingerprint=validated.fingerprint,
        spec_fingerprint=plan.spec_fingerprint,
        rows_fingerprint=rows_fingerprint(validated),
        compared_with=plan.compared_with,
        trained_through=sides.train.frame[date].max().date() if date else None,
        holdout_auc=metrics.holdout.auc,
        gates=_gates(plan, card, metrics, counts),
        leaks=_leaks(card, fit, plan.spec.approval.not_leaks),
        libraries={"python": platform.python_version()}
        | {name: installed(name) for name in _LIBRARIES.split()},
    )
    return Candidate(plan, version, revise(card, version=version.name), metrics, counts, sides)


def _metrics(
    plan: Plan,
    validated: ValidatedLoans,
    sides: TrainAndHoldout,
    training: TrainingSet,
    card: Card,
    fit: FitDetails,
    counts: Counts,
) -> Metrics:
    (goods, bads), (train_rows, holdout_rows) = counts.rows.sum(0), counts.rows.sum(1)
    read, rival = validated.accounting, counts.champion
    straddling = read.used - goods - bads
    left_out = read.left_out | ({STRADDLING: straddling} if straddling else {})
    spec, sampling = plan.spec, _sampling(plan.spec.model, counts)
    cutoffs = _strategy(spec.cutoff, sampling, card, training, sides, counts)
    cutoff = cutoffs.working.score
    return Metrics(
        files=validated.files,
        rows=Accounting(
            read=read.read, set_aside=read.set_aside, left_out=left_out, goods=goods, bads=bads
        ),
        checks=validated.checks,
        split=sides.rule.description,
        train_rows=train_rows,
        holdout_rows=holdout_rows,
        sample_rows=len(sides.train) if len(sides.train) < train_rows else None,
        train=measure(counts.train.scored(), card.scale),
        holdout=measure(counts.holdout.scored(), card.scale),
        champion=measure(rival, plan.champion.scale) if plan.champion and rival else None,
        clamped_rows=counts.clamped,
        refused_rows=counts.refused,
        barred=training.barred,
        fit=fit,
        strategy=cutoffs,
        fairness=disparities(card, cutoff, sides, training.steps, sampling, spec.fairness),
        inference=training.inference,
        segments=_segments(card, sides.train, list(spec.monitoring.segments)),
        notes=validated.notes,
    )


def _sampling(model: ModelSettings, counts: Counts) -> Sampling:
    train = counts.train.scored()
    return Sampling(train.bads / train.weight.sum(), model.portfolio_bad_rate)


def _strategy(
    settings: CutoffSettings,
    sampling: Sampling,
    card: Card,
    training: TrainingSet,
    sides: TrainAndHoldout,
    counts: Counts,
) -> Strategy:
    ladders = []
    economics = Economics.learn(settings, training.steps, sides.train)
    for rows, tally in ((sides.train, counts.train), (sides.holdout, counts.holdout)):
        if settings.columns:
            placed = place_typed(card, rows.frame, {})
            scored = Scored(placed.scores, rows.bad, rows.weight * ~placed.refused)
            earned = economics.of(rows)
        else:  # the exact counts are enough
            scored = tally.scored()
            earned = profit(scored.bad, settings.exposure, settings.margin, settings.loss)
        ladders.append(Ladder.of(sampling.as_portfolio(scored), earned, card.scale))
    sizes = len(sides.train), len(sides.holdout)
    return strategy(ladders[0], ladders[1], settings, sizes, economics.notes)


def _gates(plan: Plan, card: Card, metrics: Metrics, counts: Counts) -> list[Gate]:
    contest: Contest | str | None = counts.champion_fault
    if plan.champion and counts.champion:
        contest = Contest(plan.champion, counts.champion, counts.holdout.scored())
    # The PD may have been moved to the portfolio's level, but the holdout is sampled like the rest.
    held, scale = counts.holdout.scored(), _sampling(plan.spec.model, counts).as_sampled(card.scale)
    expected = float(np.average(scale.pd(held.score), weights=held.weight))
    gates = run_gates(card, metrics.train, metrics.holdout, expected, contest, plan.spec.gates)
    if least := plan.spec.fairness.min_approval_ratio:
        gates.append(approval_gate(metrics.fairness, metrics.strategy.working.score, least))
    return gates


def _leaks(card: Card, fit: FitDetails, cleared: Sequence[str]) -> list[Leak]:
    suspects = suspect_leaks(
        {c.name: c.iv for c in fit.columns}, {c.name: c.auc for c in fit.columns}
    )
    used = {*card.columns, *(name for c in card.columns for name in sources(c, card.preparation))}
    return [leak for leak in suspects if leak.column in used - set(cleared)]


def _segments(
    card: Card, train: LabelledLoans, columns: list[str]
) -> dict[str, dict[str, list[float]]]:
    segments: dict[str, dict[str, list[float]]] = {}
    if columns:
        scores = place(card, train.frame).scores
        counted = segment_scores(card, scores, train.frame[columns], train.weight)
        for (column, value), rows in sorted(counted.items()):
            if rows.sum() >= SMALLEST_SEGMENT:
                segments.setdefault(column, {})[value] = by_band(card, rows).tolist()
    return segments
