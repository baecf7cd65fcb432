"""A whole scorecard as a scikit-learn classifier."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from scorecard.binning.tables import as_table, read_columns, read_outcome
from scorecard.card.card import revise
from scorecard.card.placement import place
from scorecard.errors import InputError
from scorecard.model.fit import fit_card
from scorecard.model.settings import ModelSettings, ScaleSettings
from scorecard.schema import parse


class ScorecardClassifier(ClassifierMixin, BaseEstimator):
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
        The label of a bad. By default it is the greater of the two.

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

    def __init__(
        self,
        preset: str = "accurate",
        *,
        model: dict[str, Any] | None = None,
        scale: dict[str, Any] | None = None,
        bad: Any = None,
    ) -> None:
        self.preset = preset
        self.model = model
        self.scale = scale
        self.bad = bad

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit a card. `X` may hold raw text; a row of weight 2 counts as two rows."""
        settings = parse(ModelSettings, {"preset": self.preset, **(self.model or {})}, "model")
        scale = parse(ScaleSettings, self.scale or {}, "scale")
        table = as_table(self, X, reset=True)
        self.classes_, self._bad, is_bad = read_outcome(y, len(table), self.bad)
        inputs, typed = read_columns(table)
        fit = fit_card(typed, is_bad, settings, scale, weight=sample_weight)
        self.card_ = revise(fit.card, inputs=tuple(inputs[each.name] for each in fit.card.inputs))
        self.details_ = fit.details
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """The chance of each of `classes_`, from the whole-number score."""
        check_is_fitted(self)
        placed = place(self.card_, as_table(self, X, reset=False), "X")
        if placed.refused.any():
            raise InputError(
                f"Row {placed.refused.argmax()} of X holds a value unlike any in training, and "
                "unseen is 'refuse'. card_.score(X) scores the other rows and names the value."
            )
        pd = self.card_.scale.pd(placed.scores)
        return np.column_stack([1 - pd, pd] if self._bad else [pd, 1 - pd])

    def predict(self, X: Any) -> np.ndarray:
        """The likelier label."""
        likelier = self.predict_proba(X).argmax(1)
        return self.classes_[likelier]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        tags.classifier_tags.multi_class = False
        return tags
