"""A whole scorecard as a scikit-learn classifier."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from scorecard.card.assignment import BinAssignment, assign_bins
from scorecard.card.card import revise
from scorecard.errors import InputError
from scorecard.fitting.assembly import CLAMPED
from scorecard.fitting.binning.base import BinnedRows, BinningEstimator
from scorecard.fitting.binning.oneway import unmet_constraints
from scorecard.fitting.binning.samples import (
    as_table,
    read_columns,
    read_outcome,
    section,
    warn,
    with_specials,
)
from scorecard.fitting.fit import bin_columns, select, to_card, tune
from scorecard.fitting.judgement.fit import SHORT_OF_RANGE
from scorecard.fitting.settings import ModelSettings, ScaleSettings, unused_settings
from scorecard.schema import parse


class ScorecardClassifier(ClassifierMixin, BinningEstimator):
    """Bin, select, regress and scale, as `scorecard retrain` does. It predicts from the points.

    Parameters
    ----------
    preset : {"accurate", "classic"}
        `classic` has one-way bins of at least 5%, one coefficient a characteristic, no crosses.
    model : dict, optional
        The spec's `model` section, such as `{"crosses": 0, "binning": {"min_share": 0.05}}`.
    scale : dict, optional
        The spec's `scale` section, such as `{"points": 600, "odds": 50, "to_double": 20}`.
    bad : label, optional
        The label of a bad. For labels other than 0 and 1 the default comes with a warning: a
        word such as "bad" or "default", or else the greater of the two.
    types : dict, optional
        The spec's `data.columns`, such as `{"branch": "category"}`. Other types are inferred.

    Attributes
    ----------
    card_ : Card
        The fitted card, which scores and saves without scikit-learn.
    details_ : FitDetails
        Why each column is in or out, the coefficients and their tests, the search, and notes.

    Examples
    --------
    >>> X = [[income] for income in range(200)]
    >>> y = [int(income < 60 and income % 3 > 0) for income in range(200)]
    >>> ScorecardClassifier().fit(X, y).predict([[10], [150]]).tolist()
    [1, 0]
    """

    _sections = ("model", "scale", "types")

    def __init__(
        self,
        preset: str = "accurate",
        *,
        model: dict[str, Any] | None = None,
        scale: dict[str, Any] | None = None,
        bad: Any = None,
        types: dict[str, Any] | None = None,
    ) -> None:
        self.preset = preset
        self.model = model
        self.scale = scale
        self.bad = bad
        self.types = types

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit a card. `X` may hold raw text; a row of weight 2 counts as two rows."""
        settings = self._settings()
        scale = parse(ScaleSettings, section(self.scale, "scale"), "scale")
        table = as_table(self, X, reset=True)
        self.classes_, self._bad, is_bad = read_outcome(y, len(table), self.bad)
        inputs, typed = read_columns(table, self.types)
        for note in unused_settings(settings, weighted=sample_weight is not None, dated=False):
            warn(note)
        rules = with_specials(settings.characteristics, inputs)
        settings = settings.model_copy(update={"characteristics": rules})
        binned = bin_columns(typed, is_bad, settings, weight=sample_weight)
        for note in (note for column in binned.columns for note in unmet_constraints(column)):
            warn(note)
        fit = to_card(tune(select(binned)), scale)
        for note in (
            note for note in fit.details.notes if note.startswith((CLAMPED, SHORT_OF_RANGE))
        ):
            warn(note)
        self.card_ = revise(fit.card, inputs=tuple(inputs[each.name] for each in fit.card.inputs))
        self.details_ = fit.details
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """The chance of each of `classes_`, from the whole-number score."""
        scores = self._assign_bins(X).scores
        chance = self.card_.scale.pd(scores)
        return np.column_stack([1 - chance, chance] if self._bad else [chance, 1 - chance])

    def decision_function(self, X: Any) -> np.ndarray:
        """The log-odds of `classes_[1]`. For the points, use `card_.score`."""
        first, second = np.log(self.predict_proba(X)).T
        return second - first

    def predict(self, X: Any) -> np.ndarray:
        """The likelier label."""
        likelier = self.predict_proba(X).argmax(1)
        return self.classes_[likelier]

    def _settings(self) -> ModelSettings:
        model = section(self.model, "model")
        if self.preset != "accurate" and model.get("preset", self.preset) != self.preset:
            raise InputError(f"preset is {self.preset!r}, and model has another. Keep one.")
        model["characteristics"] = section(model.get("characteristics"), "model.characteristics")
        return parse(ModelSettings, {"preset": self.preset, **model}, "model")

    def _assign_bins(self, X: Any) -> BinAssignment:
        check_is_fitted(self)
        assigned = assign_bins(self.card_, as_table(self, X, reset=False), "X")
        if assigned.refused.any():
            raise InputError(
                f"Row {assigned.refused.argmax()} of X holds a value unlike any in training, and "
                "unseen is 'refuse'. card_.score(X) scores the other rows and names the value."
            )
        return assigned

    def _training_table(self) -> pd.DataFrame:
        return self.card_.table()

    def _binned(self, table: pd.DataFrame) -> dict[str, BinnedRows]:
        cells = assign_bins(self.card_, table, "X").cells
        return {
            each.name: BinnedRows(
                cells[each.name],
                each.bin_grid.ravel(),
                each.labels(),
                np.array(each.reference),
            )
            for each in self.card_.characteristics
        }

    def _labels(self) -> tuple[Any, Any]:
        return self.classes_.tolist()[1 - self._bad], self.classes_.tolist()[self._bad]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        tags.classifier_tags.multi_class = False
        return tags
