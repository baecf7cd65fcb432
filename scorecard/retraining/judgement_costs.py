"""What the modeller's judgement costs in AUC, on the holdout."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scorecard.card.card import Card
from scorecard.card.judgement import Judgement
from scorecard.evaluation.challenger import Challenger
from scorecard.evaluation.comparison import FEWEST_BADS, holdout_sample
from scorecard.evaluation.metrics import Cost
from scorecard.retraining.development import ModelDevelopment


def judgement_costs(development: ModelDevelopment, rebuilt: Challenger) -> tuple[Cost, ...]:
    """The cost of each judgement, and then of all."""
    if not development.pipeline.model.judged:
        return ()

    def totals(card: Card) -> np.ndarray:
        """Sums of points, since a range that was fitted around a cap is too narrow without it."""
        assigned = development.assigned(card)
        return np.where(assigned.refused, np.nan, assigned.total)

    costs, holdout, judged = [], holdout_sample(development.sample), totals(rebuilt.holdout_model)
    for column, judgement, card in cards_without(development, rebuilt.card):
        both = development.comparison(holdout, {"judged": judged, "free": totals(card)})
        gain = both.gain("free", "judged") if both and holdout.bads >= FEWEST_BADS else None
        costs.append(Cost(column=column, judgement=judgement, **dict(gain or {})))
    return tuple(costs)


def cards_without(
    development: ModelDevelopment, like: Card
) -> Iterator[tuple[str | None, Judgement | None, Card]]:
    """The holdout model without each judgement, and then without any. That last is fitted afresh,
    so that its cost includes the columns that they force in and the crosses that they keep out."""
    pipeline, settings = development.pipeline, development.holdout_fit.selected.binned.settings
    for column, judgements in settings.judged.items():
        for lifted in judgements:
            rest = settings.judged | {column: tuple(j for j in judgements if j != lifted)}
            tuned = development.holdout_fit.given(settings=settings.judging(rest))
            yield column, lifted, pipeline.on_scale_of(tuned, like)
    free = replace(pipeline, model=pipeline.model.judging({}))
    yield None, None, replace(development, pipeline=free).fit_holdout_model()
