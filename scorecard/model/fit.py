"""From typed columns to a card, in four stages: bin, select, tune, scale."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import LinAlgWarning
from scipy.special import logit
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from scorecard.binning.bins import Bins, padded
from scorecard.binning.fine import Fine, fine_classes
from scorecard.binning.layout import Term
from scorecard.binning.oneway import OneWay, bin_one_way, check_names, check_outcome, exact_weights
from scorecard.binning.stability import periods
from scorecard.card.card import Card
from scorecard.errors import InputError
from scorecard.model.assembly import assemble
from scorecard.model.constraints import constrained
from scorecard.model.selection import choose_terms
from scorecard.model.settings import ModelSettings, ScaleSettings
from scorecard.model.stages import Binned, Fit, Selected, Tuned, champion_axis, champion_cuts
from scorecard.parallel import in_parallel
from scorecard.regression.design import Design
from scorecard.regression.details import TuningDetails
from scorecard.regression.logit import intercept_shift
from scorecard.regression.regress import Regression, regress, repaired, worst_reversal
from scorecard.regression.rows import FitRows, canonical_rows, certainty
from scorecard.regression.search import search

__all__ = [
    "Binned",
    "Fit",
    "Selected",
    "Tuned",
    "bin_columns",
    "class_columns",
    "fit_card",
    "select",
    "to_card",
    "tune",
]

_REVERSED = "given the others, its points would run against its WOE"
_UNPROVEN = "it adds nothing on rows that it was not fitted to"
_SEPARATED = "Some bins separate goods from bads, so the fit has a light penalty (C = 1) after all."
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
    """All four stages."""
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
    y, weight, _ = _evidence(y, weight, settings)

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
    y, weight, scale = _evidence(y, weight, settings)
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
    return Binned(settings, X, columns, rows, period, scale, champion)


def select(binned: Binned) -> Selected:
    """Choose the characteristics, and their final bins."""
    with _repeatable():
        return choose_terms(binned)


def tune(selected: Selected) -> Tuned:
    """Search for the penalty on a sample, then fit the regression on every row."""
    binned, settings = selected.binned, selected.binned.settings
    rows = binned.rows.balanced(settings.balance)
    sample, terms = rows.sample(settings.tuning.sample), _splitting(selected.terms)
    with _repeatable():
        design = Design(terms, settings.coding, binned.rows, selected.influence)
        tuning = search(design, sample, settings.tuning)
        start = None
        if len(rows) > settings.sample:  # so that the long fit is seldom repeated, and starts near
            selected, fit = _regress_and_repair(
                selected, design, rows.sample(settings.sample), tuning
            )
            design, start = fit.design, fit.model.beta
        chosen = selected
        selected, fit = _regress_and_repair(chosen, design, rows, tuning, start)
        if tuning.c is None and fit.separated:  # runaway points would flatten all the others
            tuning = tuning.model_copy(update={"c": 1.0})
            chosen = replace(chosen, notes=[*chosen.notes, _SEPARATED])
            selected, fit = _regress_and_repair(chosen, design, rows, tuning)
        fitted = dict(zip((term.name for term in fit.design.terms), fit.safety, strict=True))
        safety = [fitted.get(t.name, np.zeros(len(t.values) + 1)) for t in selected.terms]
        if design.is_sparse:
            selected, safety = _held_to_rules(selected, safety)
        correction = _correction(selected, safety, fit.model.beta[0])
    if not fit.converged:
        note = f"{tuning.solver} stopped at max_iterations before it converged."
        selected = replace(selected, notes=[*selected.notes, note])
    return Tuned(selected, fit, tuning, safety, correction)


def to_card(tuned: Tuned, scale_settings: ScaleSettings) -> Fit:
    """Turn log-odds into whole points, and record how the fit went."""
    with _repeatable():
        return assemble(tuned, scale_settings)


@contextmanager
def _repeatable() -> Iterator[None]:
    """Threads in BLAS change the order of sums, and so the last digits of a fit."""
    with threadpool_limits(1, "blas"), warnings.catch_warnings():
        # Reported as a note instead, and only for the fit that counts.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", LinAlgWarning)
        yield


def _evidence(
    y: np.ndarray, weight: np.ndarray | None, settings: ModelSettings
) -> tuple[np.ndarray, np.ndarray | None, float]:
    """The outcomes, weights that claim what the rows show, and the multiple that made them so."""
    y, weight = check_outcome(y, weight)
    if weight is not None and settings.weights == "sampling":
        scale = certainty(y, weight)
        return y, exact_weights(weight * scale), scale
    if np.bincount(y, weight).min() < 1:
        raise InputError(
            "The weights of the goods or of the bads add up to less than one loan. "
            "If they are not counts of loans, set model.weights to sampling."
        )
    return y, weight, 1.0


def _splitting(terms: list[Term]) -> list[Term]:
    """The terms that tell rows apart. A constraint can leave one with a single value."""

    def used(term: Term) -> np.ndarray:
        if not isinstance(term, Bins):
            return term.values
        return padded(term.values)[term.bin_of_class[term.fine.counts.any(0)]]

    return [term for term in terms if np.ptp(used(term)) > 1e-9]


def _regress_and_repair(
    selected: Selected,
    design: Design,
    rows: FitRows,
    tuning: TuningDetails,
    start: np.ndarray | None = None,
) -> tuple[Selected, Regression]:
    settings, all_rows = selected.binned.settings, selected.binned.rows
    terms, left, notes = {t.name: t for t in selected.terms}, dict(selected.left), [*selected.notes]
    while True:
        fit = regress(design, rows, settings.tuning, tuning, start)
        active = list(design.terms)
        if against := worst_reversal(fit):
            active.remove(against)
            if against.name in settings.selection.keep or len(terms) == 1:
                notes.append(f"{against.name!r} would run against its WOE, so its points are flat.")
            else:
                del terms[against.name]
                left[against.name] = _UNPROVEN if selected.influence else _REVERSED
                if not selected.influence or len(against.fines) > 1:
                    notes.append(f"{against.name!r} was dropped: {left[against.name]}.")
        elif design.is_sparse:
            active = [repaired(*pair) for pair in zip(design.terms, fit.safety, strict=True)]
            for term in (term for term in active if term is not terms[term.name]):
                terms[term.name] = term
                notes.append(f"{term.name!r}: ranges whose points broke its trend were merged.")
        if active == list(design.terms):
            notes = list(dict.fromkeys(notes))
            return replace(selected, terms=[*terms.values()], left=left, notes=notes), fit
        before = design.terms
        design = Design(_splitting(active), settings.coding, all_rows, selected.influence)
        if start is not None:
            start = np.delete(fit.model.beta, before.index(against) + 1) if against else None


def _held_to_rules(
    selected: Selected, safety: list[np.ndarray]
) -> tuple[Selected, list[np.ndarray]]:
    """Dummies free each bin of the constraints on its value, so those are imposed again."""
    pairs = list(zip(selected.terms, safety, strict=True))
    free = [replace(term, values=each[:-1] - each[-1]) for term, each in pairs]  # type: ignore[type-var]
    terms = constrained(free, selected.binned)
    held = [padded(term.values) + each[-1] for term, each in zip(terms, safety, strict=True)]
    notes = [
        f"{term.name!r}: its points were held to the rules, so they depart from its coefficients."
        for (term, before), after in zip(pairs, held, strict=True)
        if not np.allclose(before, after)
    ]
    return replace(selected, terms=terms, notes=[*selected.notes, *notes]), held


def _correction(selected: Selected, safety: list[np.ndarray], intercept: float) -> float:
    """What makes the mean PD the training bad rate, and then moves it to the portfolio's."""
    rows, target = selected.binned.rows, selected.binned.settings.portfolio_bad_rate
    log_odds = np.full(len(selected.binned.X), intercept)
    for term, each in zip(selected.terms, safety, strict=True):
        log_odds -= each[term.bin_of_cell].take(term.cells(slice(None)))
    shift = intercept_shift(log_odds[rows.index], rows.y, rows.weight)
    return shift if target is None else shift + float(logit(target) - logit(rows.bad_rate))
