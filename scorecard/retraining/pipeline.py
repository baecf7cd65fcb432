"""The fitting pipeline: the spec's way from loans to a card, for any subset of their outcomes."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from scorecard.card.card import Card
from scorecard.card.settings import ReasonSettings
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.values.inputs import Input
from scorecard.fitting import fit
from scorecard.fitting.binning.fine import Fine
from scorecard.fitting.settings import ModelSettings, ScaleSettings
from scorecard.retraining.adjust import rescaled
from scorecard.samples.rejects import Declined, Inference
from scorecard.samples.timeline import KnownOutcomes, Recency
from scorecard.samples.training_set import TrainingSet, complete_card, training_set
from scorecard.spec.spec import Spec


@dataclass(frozen=True, eq=False, repr=False)
class FittingPipeline:
    """Fits cards on one set of rows and fine classes. A weight of 0 hides an outcome."""

    model: ModelSettings
    scale: ScaleSettings
    reasons: ReasonSettings
    champion: Card | None
    training: TrainingSet
    borrower: pd.Series | None
    declined: Declined | None

    @classmethod
    def of(
        cls,
        spec: Spec,
        loans: LabelledLoans,
        inputs: tuple[Input, ...],
        champion: Card | None,
        as_of: date,
    ) -> Self:
        training, declined = training_set(loans, inputs, spec), None
        if settings := spec.reject_inference:
            declined = Declined.read(
                settings, spec.data, spec.validation, training, loans.frame, as_of
            )
        borrower = loans.frame.get(spec.data.borrower or spec.data.id)
        return cls(spec.model, spec.scale, spec.reasons, champion, training, borrower, declined)

    @cached_property
    def rows(self) -> TrainingSet:
        """The loans, and then any declined applications."""
        return self.declined.after(self.training) if self.declined else self.training

    @cached_property
    def classes(self) -> list[Fine]:
        rows = self.rows
        return fit.class_columns(
            rows.X, rows.y, self.model, weight=rows.weight, champion=self.champion
        )

    def bin(
        self, outcomes: KnownOutcomes, recency: Recency, champion_cuts: bool = True
    ) -> tuple[fit.Binned, Inference | None]:
        """The binned columns. Without `champion_cuts`, nothing of the champion reaches them."""
        bad, weight, inference = outcomes.bad, self.weights(outcomes, recency), None
        model = (
            self.model
            if champion_cuts
            else self.model.model_copy(update={"keep_champion_cuts": False})
        )
        if recency.half_life and self.training.weight is None:
            model = model.model_copy(update={"weights": "sampling"})  # each row is still one loan
        if self.declined:
            bad, weight, inference = self._with_inferred(self.declined, bad, weight, model)
        return self._binned(bad, weight, model), inference

    def weights(self, outcomes: KnownOutcomes, recency: Recency) -> np.ndarray:
        """Each loan's weight in a fit. Bads add up to their effective sample size."""
        training = self.training
        weight = outcomes.maturity_weight * (1.0 if training.weight is None else training.weight)
        if training.vintage is None:
            return weight
        decay = recency.weights(training.vintage)
        bads = weight * outcomes.bad * decay
        return weight * decay * (bads.sum() / (bads @ decay) if bads.any() else 1)

    def finish(self, tuned: fit.Tuned, strict: bool = True) -> fit.Fit:
        fitted = fit.to_card(tuned, self.scale, strict)
        return replace(fitted, card=complete_card(fitted.card, self.training, self.reasons))

    def on_scale_of(self, tuned: fit.Tuned, like: Card) -> Card:
        """The card of a fit, on the scale of another card."""
        if not self.model.judged:
            return rescaled(self.finish(tuned).card, like)
        # Judgement is in points, so the scale must come first.
        inheriting = replace(self, scale=self.scale.model_copy(update={"refit": False}))
        return inheriting.finish(tuned.given(champion=like), strict=False).card

    def _binned(self, bad: np.ndarray, weight: np.ndarray, model: ModelSettings) -> fit.Binned:
        rows, plain = self.rows, (weight == 1).all()
        return fit.bin_columns(
            rows.X,
            bad,
            model,
            weight=None if plain else weight,
            vintage=rows.vintage,
            champion=self.champion,
            classes=self.classes,
        )

    def _with_inferred(
        self, declined: Declined, bad: np.ndarray, weight: np.ndarray, model: ModelSettings
    ) -> tuple[np.ndarray, np.ndarray, Inference]:
        y, unweighted = np.append(bad, self.rows.y[len(bad) :]), np.zeros(2 * len(declined.X))
        scoring_all = model.judging({}).model_copy(update={"unseen": "neutral"})
        accepted = self._binned(y, np.append(weight, unweighted), scoring_all)
        card = fit.to_card(fit.tune(fit.select(accepted)), ScaleSettings(refit=True)).card
        chance = declined.chance_of_bad(card, self.training.X, bad, weight)
        own = declined.in_proportion(self.training, weight, self.borrower)
        rate = np.average(chance, weights=own if own.any() else None)
        account = declined.account.model_copy(update={"bad_rate": float(rate)})
        return y, np.concatenate([weight, own * (1 - chance), own * chance]), account
