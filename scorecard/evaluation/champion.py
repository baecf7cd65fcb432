"""The champion as a challenger meets it, and the stored record of what it was fitted on."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field

from scorecard.card.card import Card
from scorecard.data.loans.months import last_day
from scorecard.data.loans.settings import DataSettings
from scorecard.data.values.inputs import header_key, match_headers
from scorecard.evaluation.amendment import Amendment
from scorecard.fitting.details import FitDetails, ImportDetails
from scorecard.samples.rejects import Inference
from scorecard.samples.split import DevelopmentSample, hashed_columns, hashes
from scorecard.samples.timeline import Recency
from scorecard.schema import Renamed, Schema
from scorecard.spec.spec import Spec


class HeldOut(Schema):
    """Which loans a holdout model was not fitted on."""

    after: date | None = None
    """Out of time: those dated later."""
    columns: tuple[str, ...] | None = None
    """Otherwise those whose hash of these columns, with the seed, is below the share."""
    seed: int = 0
    share: float = 0

    @classmethod
    def of(cls, sample: DevelopmentSample) -> Self:
        rule = sample.rule
        if rule.first_month is not None:
            return cls(after=last_day(rule.first_month - 1))
        columns = hashed_columns(sample.loans.frame, rule.data)
        return cls(columns=columns, seed=rule.settings.seed, share=min(rule.shares))

    def among(self, frame: pd.DataFrame, data: DataSettings) -> np.ndarray:
        """Which rows were held out. None of them, if these loans hash differently from those."""
        if self.after and data.date:
            return (frame[data.date] > np.datetime64(self.after)).to_numpy()
        if self.columns == hashed_columns(frame, data):
            return hashes(frame, data, self.seed) < self.share
        return np.zeros(len(frame), bool)


class Fitted(Renamed):
    """What a card's ranking rests on. Moving its level or cut-off leaves this as it is."""

    loans_through: date | None
    """The date of the latest loan that it was fitted on."""
    outcomes_through: date | None = None
    """Where outcomes were dated, the last day that it knew of."""
    bads: float
    held_out: HeldOut
    auc: float
    """Out of sample: of its holdout model, or of its out-of-fold scores."""
    auc_error: float
    implied_auc: float
    """What that AUC would have been if every PD were right."""
    recency: Recency = Field(Recency(), alias="memory")
    unknown: bool = Field(False, exclude_if=lambda unknown: not unknown)
    """Whether it was imported with no word of its loans, and so may know any of its day."""


@dataclass(frozen=True)
class Champion:
    """The champion, as a retrain needs it."""

    card: Card
    holdout_model: Card
    """Made as the champion was, but without `fitted.held_out`."""
    fitted: Fitted
    details: FitDetails | ImportDetails
    inference: Inference | None
    changed: tuple[str, ...]
    """The sections of the spec that have changed since, and so call for a new card."""
    as_of: date
    trained_through: date | None
    leaks: tuple[str, ...]
    rolled_back: bool
    """Whether a person has gone back to it."""
    ignored: tuple[str, ...] = ()
    """The sections that have changed, and that had no part in it because it was imported."""
    amendment: Amendment | None = None
    """What the spec has changed since that needs no new fit."""

    @property
    def imported(self) -> bool:
        """Whether its bins are a lender's own."""
        return isinstance(self.details, ImportDetails)

    def has_holdout_model_for(self, frame: pd.DataFrame) -> bool:
        """Whether the loans still have every column that its holdout model reads."""
        names = [each.name for each in self.holdout_model.inputs]
        return len(match_headers(names, frame, "the new data")) == len(names)


def barred_inputs(card: Card, spec: Spec, protected: bool = True) -> list[str]:
    """The columns that the card scores, and that the spec excludes or else protects."""
    read = dict.fromkeys([*card.columns, *(each.name for each in card.inputs)])
    excluded = set(map(header_key, spec.data.exclude))
    guarded = set(map(header_key, spec.fairness.protected if protected else ()))
    # An excluded column may still feed a derived one.
    return [
        n for n in read if header_key(n) in guarded | (excluded if n in card.columns else set())
    ]
