"""The cut-offs of a retrain's card: on its own loans at today's level, and on the holdout."""

from dataclasses import replace

import numpy as np

from scorecard.card.assignment import assign_bins
from scorecard.card.card import Card
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.evaluation.calibration import PdLevel
from scorecard.evaluation.counts import AggregationPlan, Counts
from scorecard.evaluation.cutoffs import Strategy, StrategyTable, strategy
from scorecard.evaluation.measures import Scored, ScoreTally
from scorecard.evaluation.population import Population
from scorecard.evaluation.profit import Economics, profit
from scorecard.evaluation.sampling import Sampling
from scorecard.retraining.development import ModelDevelopment
from scorecard.spec.lending import CutoffSettings


def find_strategy(
    settings: CutoffSettings,
    development: ModelDevelopment,
    aggregation: AggregationPlan,
    counts: Counts,
    level: PdLevel,
    applicants: Population,
    test_offset: int,
) -> Strategy:
    sample, scale = development.sample, aggregation.card.scale
    economics = Economics.learn(settings, development.pipeline.training.steps, sample.loans)

    def earnings(card: Card, rows: LabelledLoans, tally: ScoreTally) -> tuple[Scored, np.ndarray]:
        if not settings.columns:  # the exact counts are enough
            return tally.scored(), profit(
                tally["bad"], settings.exposure, settings.margin, settings.loss
            )
        assigned = assign_bins(card, rows.frame)
        return Scored(assigned.scores, rows.bad, rows.weight * ~assigned.refused), economics.of(
            rows
        )

    scored, earned = earnings(aggregation.card, sample.loans, counts.published)
    vintage = development.timeline.vintage if settings.columns else counts.published["vintage"]
    scored = replace(scored, weight=scored.weight * development.recency.weights(vintage))
    today = aggregation.sampling
    if level.basis in ("recent", "long run"):  # or a cut-off by profit would be the past's
        rates = (
            np.average(each, weights=scored.weight) for each in (scored.bad, scale.pd(scored.score))
        )
        today = Sampling(*rates)
    own = StrategyTable.of(today.as_portfolio(scored), earned, scale, applicants.scores)

    scored, earned = earnings(aggregation.holdout_model, sample.holdout, counts.holdout)
    scored = replace(scored, score=(scored.score + test_offset).clip(scale.lowest, scale.highest))
    held = StrategyTable.of(aggregation.sampling.as_portfolio(scored), earned, scale)
    return strategy(own, held, settings, (len(sample.loans), len(sample.holdout)), economics.notes)
