"""From typed columns to a card, in four stages: bin, select, tune, scale."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import LinAlgWarning
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from scorecard.card.card import Card
from scorecard.errors import InputError
from scorecard.fitting.assembly import LaidOut, assemble, scaled
from scorecard.fitting.binning.coarse import periods
from scorecard.fitting.binning.fine import Fine, fine_classes
from scorecard.fitting.binning.oneway import (
    OneWay,
    bin_one_way,
    check_names,
    check_outcome,
    exact_weights,
)
from scorecard.fitting.coefficients import fit_coefficients, splitting
from scorecard.fitting.constraints import constrained
from scorecard.fitting.judgement.fit import judged_fit, making_room
from scorecard.fitting.regression.design import Design
from scorecard.fitting.regression.rows import canonical_rows, kish_scale
from scorecard.fitting.regression.search import search
from scorecard.fitting.selection import choose_terms
from scorecard.fitting.settings import ModelSettings, ScaleSettings
from scorecard.fitting.stages import Binned, Fit, Selected, Tuned, champion_axis, champion_cuts
from scorecard.parallel import in_parallel

_RARE = 5  # a card that named a category of fewer loans would be pointing at people


def fit_card(
    X: pd.DataFrame,
    y: np.ndarray,
    settings: ModelSettings | None = None,
    scale_settings: ScaleSettings | None = None,
    *,
    weight: np.ndarray | None = None,
    vintage: np.ndarray | None = None,
    champion: Card | None = None,
) -> Fit:
    """A card and the details of its fit, by all four stages."""
    settings = settings or ModelSettings()
    binned = bin_columns(X, y, settings, weight=weight, vintage=vintage, champion=champion)
    return to_card(tune(select(binned)), scale_settings or ScaleSettings())


def class_columns(
    X: pd.DataFrame,
    y: np.ndarray,
    settings: ModelSettings,
    *,
    weight: np.ndarray | None = None,
    champion: Card | None = None,
) -> list[Fine]:
    """Each typed column in fine classes. No outcome shapes them, so several fits can share them."""
    if X.columns.empty:
        raise InputError("There is no number or category to fit a card on. Add a column.")
    check_names(settings.characteristics, X.columns, "model.characteristics")
    check_names(settings.selection.keep, X.columns, "model.selection.keep")
    check_names(settings.selection.drop, X.columns, "model.selection.drop")
    y, weight, _ = _outcomes_and_weights(y, weight, settings)

    def classes(name: str) -> Fine:
        return fine_classes(
            X[name],
            y,
            weight,
            settings.binning,
            settings.column(name),
            earlier_cuts=champion_cuts(champion, settings, name),
            list_rare=settings.unseen != "neutral",
            rare_under=_RARE,
        )

    return in_parallel(classes, X.columns, len(X))


def bin_columns(
    X: pd.DataFrame,
    y: np.ndarray,
    settings: ModelSettings,
    *,
    weight: np.ndarray | None = None,
    vintage: np.ndarray | None = None,
    champion: Card | None = None,
    classes: list[Fine] | None = None,
) -> Binned:
    """Bin each typed column on its own. A row of weight 0 is not fitted on.

    `vintage` holds month numbers. `classes` are `class_columns` of the same rows, to use again.
    """
    fines = classes or class_columns(X, y, settings, weight=weight, champion=champion)
    y, weight, scale = _outcomes_and_weights(y, weight, settings)
    stable = vintage is not None and settings.merge_unstable
    period = periods(np.asarray(vintage, np.int64), weight) if stable else None

    def bin_column(fine: Fine) -> OneWay:
        fine = fine.recounted(y, weight) if classes else fine
        return bin_one_way(fine, y, weight, period, champion_axis(champion, settings, fine.name))

    with _repeatable():
        columns = in_parallel(bin_column, fines, len(X))
        columns.sort(key=lambda column: (-column.iv, column.name))
    sampled = settings.weights == "sampling"
    rows = canonical_rows(X, y, weight, period, sampled)
    return Binned(making_room(settings), X, columns, rows, period, scale, champion)


def select(binned: Binned) -> Selected:
    """Choose the characteristics, and their final bins."""
    with _repeatable():
        selected = choose_terms(binned)
        return replace(selected, terms=constrained(selected.terms, binned))


def tune(selected: Selected) -> Tuned:
    """Search for the penalty on a sample, then fit the regression on every row."""
    binned, settings = selected.binned, selected.binned.settings
    rows = binned.rows.balanced(settings.balance)
    sample, terms = rows.sample(settings.tuning.sample), splitting(selected.terms)
    with _repeatable():
        design = Design(terms, settings.coding, binned.rows, selected.influence)
        tuning = search(design, sample, settings.tuning)
        return fit_coefficients(selected, design, rows, tuning)


def to_card(tuned: Tuned, scale_settings: ScaleSettings, strict: bool = True) -> Fit:
    """Turn log-odds into whole points, apply any judgement, and record how the fit went.

    `strict` raises if a judgement does not fit the loans. Turn it off for a model fitted on part of
    them, such as a holdout model, since a part cannot show that.
    """
    with _repeatable():
        if tuned.selected.binned.settings.judged:
            return judged_fit(tuned, scale_settings, strict)
        laid = LaidOut.of(tuned)
        return assemble(tuned, laid, scaled(tuned, laid, scale_settings), scale_settings)


@contextmanager
def _repeatable() -> Iterator[None]:
    """Run BLAS on one thread, since threads change the order of sums and so the last digits."""
    with threadpool_limits(1, "blas"), warnings.catch_warnings():
        # Reported as a note instead, and only for the fit that counts.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", LinAlgWarning)
        yield


def _outcomes_and_weights(
    y: np.ndarray, weight: np.ndarray | None, settings: ModelSettings
) -> tuple[np.ndarray, np.ndarray | None, float]:
    """The checked outcomes, the weights scaled to the effective sample size, and that scale."""
    y, weight = check_outcome(y, weight)
    if weight is not None and settings.weights == "sampling":
        scale = kish_scale(y, weight)
        return y, exact_weights(weight * scale), scale
    if np.bincount(y, weight).min() < 1:
        raise InputError(
            "The weights of the goods or of the bads add up to less than one loan. "
            "If they are not counts of loans, set model.weights to sampling."
        )
    return y, weight, 1.0
