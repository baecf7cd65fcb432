"""What the modeller's judgement costs in AUC, on the loans that the test card has not seen."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scorecard.card.assignment import assign_typed
from scorecard.card.card import Card
from scorecard.card.judgement import Judgement
from scorecard.evaluation.comparison import FEWEST_BADS, ChampionComparison, holdout_sample
from scorecard.retraining.development import ModelDevelopment, Rebuild
from scorecard.schema import Schema

_Z = 1.96
_DRASTIC = 4  # times the odds


class Cost(Schema):
    """The AUC of the test card made without a judgement, less that of the test card itself."""

    column: str | None
    judgement: Judgement | None
    """Both are null for all of them together."""
    auc: float | None = None
    error: float | None = None
    """The paired standard error (DeLong). Both are null where the holdout has too few bads."""

    @property
    def within_noise(self) -> bool:
        return abs(self.auc or 0) <= _Z * (self.error or 0)


def judgement_costs(development: ModelDevelopment, rebuild: Rebuild) -> tuple[Cost, ...]:
    """The cost of each, and then of all."""
    if not development.pipeline.model.judged:
        return ()
    ground = holdout_sample(development.sample, development.timeline)

    def totals(card: Card) -> np.ndarray:
        """Not clamped, since a scale that was fitted around a cap is too narrow without it."""
        assigned = assign_typed(card, development.sample.loans.frame, {})
        return np.where(assigned.refused, np.nan, assigned.total)

    costs, judged = [], totals(rebuild.holdout_model)
    for column, judgement, card in cards_without(development, rebuild.card):
        scores = {"judged": judged, "free": totals(card)}
        comparison = ChampionComparison.of(
            ground, development.timeline, development.recency, scores
        )
        gain = (
            comparison.gain("free", "judged") if comparison and ground.bads >= FEWEST_BADS else None
        )
        costs.append(Cost(column=column, judgement=judgement, **dict(gain or {})))
    return tuple(costs)


def judgement_cautions(card: Card, champion: Card | None) -> Iterator[str]:
    """A slip of the keyboard on a small bin costs no AUC, so only its size can give it away."""
    before = champion.characteristics if champion else ()
    approved = {each.name: each.judged.judgements for each in before if each.judged}
    for each in card.characteristics:
        if each.judged and each.judged.judgements != approved.get(each.name):
            steps = max(map(abs, each.judged.moved))
            if steps > card.scale.factor * np.log(_DRASTIC):
                yield (
                    f"New judgement moves a bin of {each.name} by {abs(card.scale.shown(steps)):g} "
                    f"points, which changes its odds more than {_DRASTIC} times over."
                )


def cards_without(
    development: ModelDevelopment, like: Card
) -> Iterator[tuple[str | None, Judgement | None, Card]]:
    """One judgement is lifted from the same fit. With none, the whole recipe runs again, so that
    their cost includes the columns that they force in and the crosses that they keep out."""
    pipeline, settings = development.pipeline, development.holdout_fit.selected.binned.settings
    for column, judgements in settings.judged.items():
        for lifted in judgements:
            rest = settings.judged | {column: tuple(j for j in judgements if j != lifted)}
            tuned = development.holdout_fit.given(settings=settings.judging(rest))
            yield column, lifted, pipeline.on_scale_of(tuned, like)
    free = replace(pipeline, model=pipeline.model.judging({}))
    yield None, None, replace(development, pipeline=free).fit_holdout_model()
