"""Model development: fitting the holdout model, the final card, and the folds that test them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import logit

from scorecard.card.assignment import BinAssignment, assign_bins, assign_typed
from scorecard.card.card import Card
from scorecard.data.values.inputs import require_headers
from scorecard.evaluation.calibration import Calibration, PdLevel, find_level
from scorecard.evaluation.challenger import Challenger
from scorecard.evaluation.champion import Champion
from scorecard.evaluation.comparison import (
    ChampionComparison,
    ComparisonSample,
    comparison_sample,
    holdout_sample,
)
from scorecard.evaluation.measures import Performance, Sampling, measure
from scorecard.fitting import fit
from scorecard.fitting.regression.logit import intercept_shift
from scorecard.retraining.adjust import refitted, rescaled, shifted
from scorecard.retraining.pipeline import FittingPipeline
from scorecard.retraining.plan import Plan
from scorecard.retraining.recency_backtest import choose_recency
from scorecard.samples.rejects import Inference
from scorecard.samples.split import DevelopmentSample
from scorecard.samples.timeline import KnownOutcomes, Recency


@dataclass(frozen=True, eq=False, repr=False)
class ModelDevelopment:
    plan: Plan
    sample: DevelopmentSample
    pipeline: FittingPipeline

    @classmethod
    def of(cls, plan: Plan, sample: DevelopmentSample) -> Self:
        inputs, champion = sample.validated.inputs, plan.champion_card
        return cls(
            plan, sample, FittingPipeline.of(plan.spec, sample.loans, inputs, champion, plan.as_of)
        )

    @cached_property
    def recency(self) -> Recency:
        return self._recency(len(self.sample.loans))

    def fit_holdout_model(self) -> Card:
        """The card of the training rows alone. Not even its half-life has seen the holdout."""
        tuned = self.holdout_fit if self.pipeline.model.judged else self._holdout_fit()
        return self.pipeline.finish(tuned, strict=False).card

    @cached_property
    def holdout_fit(self) -> fit.Tuned:
        """The holdout model before scaling. It is large, and only judgement needs it again."""
        return self._holdout_fit()

    def bin_all(self, holdout_model: Card) -> tuple[fit.Binned, Inference | None]:
        """The first stage of the final fit. The holdout model gives each young loan's PD."""
        timeline, chance = self.sample.timeline, None
        if timeline.maturity:
            chance = holdout_model.scale.pd(self.assigned(holdout_model).scores)
        return self.pipeline.bin(timeline.between(chance=chance), self.recency)

    def calibrated(
        self, fitted: fit.Fit, inference: Inference | None, holdout_model: Card
    ) -> Challenger:
        """The final fit as a challenger, at the PD level that the vintages or the spec set."""
        card, plan = fitted.card, self.plan
        level, shift = self.level_of(card, inferred=inference is not None)
        if abs(shift) * card.scale.factor >= 0.5:  # a whole point, once rounded
            card = shifted(card, shift, plan.spec.scale.grades, fitted.details.scaling == "range")
        if self.pipeline.model.judged:
            holdout_model = self.pipeline.on_scale_of(self.holdout_fit, card)
        return Challenger(
            plan.spec,
            plan.as_of,
            plan.champion,
            self.sample,
            self.pipeline.training,
            self.recency,
            card,
            rescaled(holdout_model, card),
            fitted.details,
            inference,
            level,
            classes=fitted.classes,
        )

    def level_of(self, card: Card, inferred: bool) -> tuple[PdLevel, float]:
        """The PD level, and the shift in the log-odds of bad that would put the card there."""
        loans, timeline, spec = self.sample.loans, self.sample.timeline, self.plan.spec
        assigned = assign_bins(card, loans.frame)
        calibration = Calibration.of(card, assigned, timeline)
        # Over-sampling and inferred outcomes leave a card's PDs off the file's bad rate on purpose.
        weight = self.pipeline.weights(timeline.between(), self.recency) * ~assigned.refused
        on_purpose = -intercept_shift(logit(card.scale.pd(assigned.scores)), loans.bad, weight)
        level = find_level(calibration.moved(-on_purpose), timeline, self.recency, spec.retraining)
        shift = calibration.shift_to(level.bad_rate, calibration.within(level))
        if rate := spec.retraining.long_run_bad_rate:
            shift = calibration.shift_to(rate, calibration.tally["weight"])
            level = level.model_copy(update={"basis": "long run"})
        elif rate := spec.model.portfolio_bad_rate:
            shift -= Sampling(level.bad_rate, rate).shift
            level = level.model_copy(update={"basis": "portfolio"})
        elif inferred:
            shift += on_purpose
        return level, shift

    def compare(
        self, champion: Champion, assigned: BinAssignment, rebuilt: Challenger
    ) -> ChampionComparison | None:
        """The champion against a rebuild and a refit. None if too few outcomes are new to both."""
        if (tested := comparison_sample(champion, self.sample)) is None:
            return None
        rows = tested.outcomes.maturity_weight > 0
        scores = {
            "champion": self.champion_scores(champion, assigned, tested),
            "rebuild": self.out_of_fold_scores(tested, rebuilt),
        }
        # A refit sees booked loans only, and so would undo reject inference.
        may_refit = not (champion.changed or rebuilt.inference)
        if may_refit and tested.earlier is None:
            scores["refit"] = self._aligned(self.refit_holdout_model(champion), assigned, rows)
        elif may_refit:
            scores["refit"] = np.full(len(rows), np.nan)
            for fold, outcomes in tested.folds(self.sample.timeline.between(), self.sample.drawn):
                card = self.refit(champion.card, outcomes, assigned)
                scores["refit"][fold] = self._aligned(card, assigned, fold)[fold]
        return self.comparison(tested, scores)

    def comparison(
        self, tested: ComparisonSample, scores: dict[str, np.ndarray]
    ) -> ChampionComparison | None:
        return ChampionComparison.of(tested, self.sample.timeline, self.recency, scores)

    def champion_scores(
        self, champion: Champion, assigned: BinAssignment, tested: ComparisonSample
    ) -> np.ndarray:
        """The champion's own, or its holdout model's where it was fitted on these outcomes."""
        if tested.earlier is None:
            rows = tested.outcomes.maturity_weight > 0
            return self._aligned(champion.holdout_model, assigned, rows)
        return scores_of(assigned)

    def out_of_fold_scores(
        self, tested: ComparisonSample, rebuilt: Challenger, champion_cuts: bool = True
    ) -> np.ndarray:
        """Each tested loan's score from a card that is made like `rebuilt`, without its outcome."""
        final = self.assigned(rebuilt.card)
        if tested.earlier is None:
            return self._aligned(rebuilt.holdout_model, final, tested.outcomes.maturity_weight > 0)
        scores = np.full(len(self.sample.loans), np.nan)
        for fold, outcomes in tested.folds(self.sample.timeline.between(), self.sample.drawn):
            tuned = self._tuned(outcomes, self.recency, champion_cuts)
            card = self.pipeline.on_scale_of(tuned, rebuilt.card)
            scores[fold] = self._aligned(card, final, fold)[fold]
        return scores

    def retest(
        self, rebuilt: Challenger, comparison: ChampionComparison | None
    ) -> tuple[Performance, Performance] | None:
        """The rebuilt card on the latest loans: as fitted on them, and then out of fold."""
        tested = holdout_sample(self.sample)
        if comparison and comparison.sample.earlier and comparison.sample.bads >= tested.bads:
            tested = comparison.sample
        else:
            scores = self.out_of_fold_scores(tested, rebuilt, champion_cuts=False)
            comparison = self.comparison(tested, {"rebuild": scores})
        seen = self.comparison(tested, {"rebuild": self.assigned(rebuilt.card).scores})
        if not (seen and comparison):
            return None
        train, holdout = (
            measure(each.tally.scored("rebuild"), rebuilt.card.scale) for each in (seen, comparison)
        )
        return train, holdout

    def refit(
        self, card: Card, outcomes: KnownOutcomes, assigned: BinAssignment | None = None
    ) -> Card:
        assigned = assigned or assign_bins(card, self.sample.loans.frame)
        weight = self.pipeline.weights(outcomes, self.recency)
        return refitted(card, assigned, outcomes.bad, weight, self.sample.drawn)

    def refit_holdout_model(self, champion: Champion) -> Card:
        frame, timeline = self.sample.loans.frame, self.sample.timeline
        outcomes = timeline.between().only(~champion.fitted.held_out.among(frame, timeline.data))
        weight = self.pipeline.weights(outcomes, self.recency)
        if champion.has_holdout_model_for(frame) and np.bincount(outcomes.bad, weight, 2).all():
            return self.refit(champion.holdout_model, outcomes)
        return champion.holdout_model

    def assigned(self, card: Card) -> BinAssignment:
        """Every loan's bins on a card that was fitted here."""
        return assign_typed(card, self.sample.loans.frame, {})

    def _aligned(self, card: Card, original: BinAssignment, rows: np.ndarray) -> np.ndarray:
        """The card's scores on `rows`, moved to the original's mean so that its cut-off applies."""
        scores, frame = np.full(len(rows), np.nan), self.sample.loans.frame
        if rows.any():
            headers = require_headers([each.name for each in card.inputs], frame, "the new data")
            own = assign_bins(card, frame[[*headers.values()]][rows])
            scores[rows] = scores_of(own) + round((original.scores[rows] - own.scores).mean())
        return scores.clip(card.scale.lowest, card.scale.highest)

    def _holdout_fit(self) -> fit.Tuned:
        rows = len(self.sample.train)
        outcomes = self.sample.timeline.between().only(np.arange(len(self.sample.loans)) < rows)
        return self._tuned(outcomes, self._recency(rows), champion_cuts=False)

    def _tuned(self, outcomes: KnownOutcomes, recency: Recency, champion_cuts: bool) -> fit.Tuned:
        binned, _ = self.pipeline.bin(outcomes, recency, champion_cuts)
        return fit.tune(fit.select(binned))

    def _recency(self, rows: int) -> Recency:
        if self.plan.spec.data.date is None:
            return Recency()
        timeline, drawn = self.sample.timeline.take(slice(rows)), self.sample.drawn[:rows]
        return choose_recency(timeline, self.pipeline.classes, drawn, self.plan.spec.retraining)


def scores_of(assigned: BinAssignment) -> np.ndarray:
    """The scores, with NaN where the card refuses the row."""
    return np.where(assigned.refused, np.nan, assigned.scores)
