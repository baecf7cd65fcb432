"""One month's loans, and the cards that are fitted on them: to test the recipe, and to publish."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from scipy.special import logit

from scorecard.card.assignment import BinAssignment, assign_bins, assign_typed
from scorecard.card.card import Card
from scorecard.data.values.inputs import require_headers
from scorecard.evaluation.calibration import Calibration, PdLevel, find_level
from scorecard.evaluation.champion import Champion
from scorecard.evaluation.comparison import (
    FEWEST_BADS,
    ChampionComparison,
    ComparisonSample,
    comparison_sample,
    only,
)
from scorecard.evaluation.sampling import Sampling
from scorecard.fitting import fit
from scorecard.fitting.details import FitDetails, ImportDetails
from scorecard.fitting.regression.logit import intercept_shift
from scorecard.retraining.adjust import refitted, rescaled, shifted
from scorecard.retraining.pipeline import FittingPipeline
from scorecard.retraining.recency import Recency, choose_recency
from scorecard.samples.rejects import Inference
from scorecard.samples.split import DevelopmentSample, hashes
from scorecard.samples.timeline import KnownOutcomes, Timeline
from scorecard.spec.retraining import RetrainingSettings


@dataclass(frozen=True, eq=False, repr=False)
class Rebuild:
    """A card fitted on every known outcome and put at the present level, and its test card."""

    card: Card
    holdout_model: Card
    details: FitDetails | ImportDetails
    inference: Inference | None
    level: PdLevel


@dataclass(frozen=True, eq=False, repr=False)
class ModelDevelopment:
    pipeline: FittingPipeline
    sample: DevelopmentSample
    settings: RetrainingSettings

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.sample.loans, self.sample.rule.data, self.sample.rule.maturity)

    @cached_property
    def drawn(self) -> np.ndarray:
        """A number in [0, 1) for each loan, for samples and halves, unrelated to the split."""
        rule = self.sample.rule
        return hashes(self.sample.loans.frame, rule.data, rule.settings.seed + 2**32)

    @cached_property
    def recency(self) -> Recency:
        return self._recency(len(self.sample.loans))

    def fit_holdout_model(self) -> Card:
        """The card of the training rows alone. Not even its half-life has seen the holdout."""
        tuned = self.holdout_fit if self.pipeline.model.judged else self._holdout_fit()
        return self.pipeline.finish(tuned, strict=False).card

    @cached_property
    def holdout_fit(self) -> fit.Tuned:
        """It is large, and only judgement needs it again."""
        return self._holdout_fit()

    def bin_all(self, holdout_model: Card) -> tuple[fit.Binned, Inference | None]:
        """The first stage of the final fit. The test card says how risky each young survivor is."""
        chance = None
        if self.timeline.maturity:
            chance = holdout_model.scale.pd(
                assign_typed(holdout_model, self.sample.loans.frame, {}).scores
            )
        return self.pipeline.bin(self.timeline.between(chance=chance), self.recency)

    def at_level(
        self, fitted: fit.Fit, inference: Inference | None, holdout_model: Card
    ) -> Rebuild:
        """The final fit, moved to the level that the vintages or the spec ask for."""
        card = fitted.card
        level, shift = self.level_of(card, inferred=inference is not None)
        if abs(shift) * card.scale.factor >= 0.5:  # a whole point, once rounded
            card = shifted(
                card, shift, self.pipeline.scale.grades, fitted.details.scaling == "range"
            )
        if self.pipeline.model.judged:
            holdout_model = self.pipeline.on_scale_of(self.holdout_fit, card)
        return Rebuild(card, rescaled(holdout_model, card), fitted.details, inference, level)

    def level_of(self, card: Card, inferred: bool) -> tuple[PdLevel, float]:
        """The level, and the shift in the log-odds of bad that would put the card there."""
        loans, model = self.sample.loans, self.pipeline.model
        assigned = assign_bins(card, loans.frame)
        calibration = Calibration.of(card, assigned, self.timeline)
        # Over-sampling and inferred outcomes leave a card's PDs off the file's bad rate on purpose.
        weight = self.pipeline.weights(self.timeline.between(), self.recency) * ~assigned.refused
        on_purpose = -intercept_shift(logit(card.scale.pd(assigned.scores)), loans.bad, weight)
        level = find_level(
            calibration.moved(-on_purpose), self.timeline, self.recency, self.settings
        )
        shift = calibration.shift_to(level.bad_rate, calibration.within(level))
        if rate := self.settings.long_run_bad_rate:
            shift = calibration.shift_to(rate, calibration.tally["weight"])
            level = level.model_copy(update={"basis": "long run"})
        elif rate := model.portfolio_bad_rate:
            shift -= Sampling(level.bad_rate, rate).shift
            level = level.model_copy(update={"basis": "portfolio"})
        elif inferred:
            shift += on_purpose
        return level, shift

    def fight(self, incumbent: Champion, rebuild: Rebuild) -> ChampionComparison | None:
        """None where too few outcomes are new to both."""
        frame = self.sample.loans.frame
        champion = assign_bins(incumbent.card, frame, "the new data")
        if (ground := comparison_sample(incumbent, self.sample, self.timeline)) is None:
            return None
        # A refit sees booked loans only, and so would undo reject inference.
        rows, may_refit = (
            ground.outcomes.maturity_weight > 0,
            not (incumbent.changed or rebuild.inference),
        )
        scores = {
            "champion": _scores(champion),
            "rebuild": self.out_of_fold_scores(ground, rebuild),
        }
        if ground.earlier is None:
            scores["champion"] = self._proxy_scores(incumbent.holdout_model, champion, rows)
            if may_refit:
                scores["refit"] = self._proxy_scores(
                    self.refit_holdout_model(incumbent), champion, rows
                )
        elif may_refit:
            scores["refit"] = np.full(len(rows), np.nan)
            for half, outcomes in ground.halves(self.timeline.between(), self.drawn):
                card = self.refit(incumbent.card, outcomes, champion)
                scores["refit"][half] = self._proxy_scores(card, champion, half)[half]
        return ChampionComparison.of(ground, self.timeline, self.recency, scores)

    def fight_as_it_is(
        self, incumbent: Champion, card: Card, after: date | None
    ) -> ChampionComparison | None:
        """For an imported card, which has no stand-in. It was fitted on no loan `after` that."""
        frame = self.sample.loans.frame
        champion = assign_bins(incumbent.card, frame, "the new data")
        if (ground := comparison_sample(incumbent, self.sample, self.timeline)) is None:
            return None
        if after:
            later = (frame[self.timeline.data.date] > np.datetime64(after)).to_numpy()
            ground = replace(ground, outcomes=only(ground.outcomes, later))
        scores = {"champion": _scores(champion), "rebuild": _scores(assign_bins(card, frame))}
        if ground.earlier is None:
            rows = ground.outcomes.maturity_weight > 0
            scores["champion"] = self._proxy_scores(incumbent.holdout_model, champion, rows)
        enough = ground.bads >= FEWEST_BADS
        return (
            ChampionComparison.of(ground, self.timeline, self.recency, scores) if enough else None
        )

    def out_of_fold_scores(
        self, ground: ComparisonSample, rebuild: Rebuild, champion_cuts: bool = True
    ) -> np.ndarray:
        """The scores, on the ground, of cards made like `rebuild` without the outcomes there."""
        published = assign_typed(rebuild.card, self.sample.loans.frame, {})
        if ground.earlier is None:
            return self._proxy_scores(
                rebuild.holdout_model, published, ground.outcomes.maturity_weight > 0
            )
        scores = np.full(len(self.sample.loans), np.nan)
        for half, outcomes in ground.halves(self.timeline.between(), self.drawn):
            tuned = self._tuned(outcomes, self.recency, champion_cuts)
            card = self.pipeline.on_scale_of(tuned, rebuild.card)
            scores[half] = self._proxy_scores(card, published, half)[half]
        return scores

    def refit(
        self, card: Card, outcomes: KnownOutcomes, assigned: BinAssignment | None = None
    ) -> Card:
        assigned = assigned or assign_bins(card, self.sample.loans.frame)
        weight = self.pipeline.weights(outcomes, self.recency)
        return refitted(card, assigned, outcomes.bad, weight, self.drawn)

    def refit_holdout_model(self, incumbent: Champion) -> Card:
        held = incumbent.fitted.held_out.among(self.sample.loans.frame, self.timeline.data)
        outcomes = only(self.timeline.between(), ~held)
        weight = self.pipeline.weights(outcomes, self.recency)
        usable = incumbent.has_holdout_model_for(self.sample.loans.frame)
        if not (usable and np.bincount(outcomes.bad, weight, 2).all()):
            return incumbent.holdout_model
        return self.refit(incumbent.holdout_model, outcomes)

    def _proxy_scores(self, card: Card, original: BinAssignment, rows: np.ndarray) -> np.ndarray:
        """The card's scores on `rows`, moved to the original's mean so that its cut-off applies."""
        scores = np.full(len(rows), np.nan)
        if rows.any():
            read = self.sample.loans.frame[
                [
                    *require_headers(
                        [e.name for e in card.inputs], self.sample.loans.frame, "the new data"
                    ).values()
                ]
            ]
            assigned = assign_bins(card, read[rows])
            scores[rows] = _scores(assigned) + round(
                (original.scores[rows] - assigned.scores).mean()
            )
        return scores.clip(card.scale.lowest, card.scale.highest)

    def _holdout_fit(self) -> fit.Tuned:
        rows = len(self.sample.train)
        outcomes = only(self.timeline.between(), np.arange(len(self.sample.loans)) < rows)
        return self._tuned(outcomes, self._recency(rows), champion_cuts=False)

    def _tuned(self, outcomes: KnownOutcomes, recency: Recency, champion_cuts: bool) -> fit.Tuned:
        binned, _ = self.pipeline.bin(outcomes, recency, champion_cuts)
        return fit.tune(fit.select(binned))

    def _recency(self, rows: int) -> Recency:
        if self.timeline.data.date is None:
            return Recency()
        timeline = self.timeline.take(slice(rows))
        return choose_recency(timeline, self.pipeline.classes, self.drawn[:rows], self.settings)


def _scores(assigned: BinAssignment) -> np.ndarray:
    return np.where(assigned.refused, np.nan, assigned.scores)
