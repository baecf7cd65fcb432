"""The cut-offs of a retrain's card: on its own loans at today's level, and on the holdout."""

from dataclasses import replace

import numpy as np

from scorecard.card.card import Card
from scorecard.card.placement import place
from scorecard.challenger.counts import Census, Counts
from scorecard.cutoffs.profit import Economics, profit
from scorecard.cutoffs.strategy import Ladder, Strategy, strategy
from scorecard.evaluation.metrics import Scored, ScoreTally
from scorecard.evaluation.population import Population
from scorecard.evaluation.sampling import Sampling
from scorecard.learning.level import PdLevel
from scorecard.learning.study import Study
from scorecard.loans.labelled import LabelledLoans
from scorecard.spec.lending import CutoffSettings


def find_strategy(
    settings: CutoffSettings,
    study: Study,
    census: Census,
    counts: Counts,
    level: PdLevel,
    applicants: Population,
    test_offset: int,
) -> Strategy:
    sides, scale = study.sides, census.card.scale
    economics = Economics.learn(settings, study.recipe.training.steps, sides.loans)

    def earnings(card: Card, rows: LabelledLoans, tally: ScoreTally) -> tuple[Scored, np.ndarray]:
        if not settings.columns:  # the exact counts are enough
            return tally.scored(), profit(
                tally["bad"], settings.exposure, settings.margin, settings.loss
            )
        placed = place(card, rows.frame)
        return Scored(placed.scores, rows.bad, rows.weight * ~placed.refused), economics.of(rows)

    scored, earned = earnings(census.card, sides.loans, counts.published)
    vintage = study.timeline.vintage if settings.columns else counts.published["vintage"]
    scored = replace(scored, weight=scored.weight * study.memory.weights(vintage))
    today = census.sampling
    if level.basis in ("recent", "long run"):  # or a cut-off by profit would be the past's
        rates = (
            np.average(each, weights=scored.weight) for each in (scored.bad, scale.pd(scored.score))
        )
        today = Sampling(*rates)
    own = Ladder.of(today.as_portfolio(scored), earned, scale, applicants.scores)

    scored, earned = earnings(census.test_card, sides.holdout, counts.holdout)
    scored = replace(scored, score=(scored.score + test_offset).clip(scale.lowest, scale.highest))
    held = Ladder.of(census.sampling.as_portfolio(scored), earned, scale)
    return strategy(own, held, settings, (len(sides.loans), len(sides.holdout)), economics.notes)
