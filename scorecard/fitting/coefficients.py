"""The regression on the chosen characteristics, repeated until their points obey the rules."""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from scorecard.card.card import Card
from scorecard.fitting.binning.bins import Bins, padded
from scorecard.fitting.binning.layout import Term
from scorecard.fitting.constraints import constrained
from scorecard.fitting.details import Coefficient
from scorecard.fitting.regression.design import Design
from scorecard.fitting.regression.details import TuningDetails
from scorecard.fitting.regression.logit import intercept_shift
from scorecard.fitting.regression.regress import Regression, regress, repaired, worst_reversal
from scorecard.fitting.regression.rows import FitRows
from scorecard.fitting.stages import WRONG_SIGN, Selected, Tuned
from scorecard.fitting.tiny_bins import limit_tiny_bins

_UNPROVEN = "it adds nothing out of sample"
_SEPARATED = "Some bins fully separate goods from bads, so a light L2 penalty (C = 1) was applied."


def fit_coefficients(
    selected: Selected, design: Design, rows: FitRows, tuning: TuningDetails
) -> Tuned:
    settings, start = selected.binned.settings, None
    if len(rows) > settings.sample:  # so that the long fit is seldom repeated, and starts near
        selected, fit = _regress_and_repair(selected, design, rows.sample(settings.sample), tuning)
        design, start = fit.design, fit.model.beta
    chosen = selected
    selected, fit = _regress_and_repair(chosen, design, rows, tuning, start)
    if tuning.c is None and fit.separated:  # runaway points would flatten all the others
        tuning = tuning.model_copy(update={"c": 1.0})
        chosen = replace(chosen, notes=[*chosen.notes, _SEPARATED])
        selected, fit = _regress_and_repair(chosen, design, rows, tuning)
    fitted = dict(zip((term.name for term in fit.design.terms), fit.contributions, strict=True))
    contributions = [fitted.get(t.name, np.zeros(len(t.values) + 1)) for t in selected.terms]
    if design.is_sparse:
        selected, contributions = _held_to_rules(selected, contributions)
    selected, contributions = limit_tiny_bins(selected, contributions)
    if not fit.converged:
        note = f"{tuning.solver} stopped at max_iterations before it converged."
        selected = replace(selected, notes=[*selected.notes, note])
    base = fit.model.beta[0] + (0 if design.offset is None else design.offset)
    return Tuned(selected, fit, tuning, contributions, correction(selected, contributions, base))


def coefficients(tuned: Tuned, card: Card) -> tuple[Coefficient, ...]:
    design, model = tuned.regression.design, tuned.regression.model
    bins = {each.name: each.bins for each in card.characteristics}
    names: list[tuple[str | None, str | None]] = [(None, None)]
    for term, coding in zip(design.terms, design.codings, strict=True):
        for row in coding.argmax(0):
            labelled = design.is_sparse and term.name in bins
            names.append((term.name, bins[term.name][row].label if labelled else None))
    errors, wald, p = np.sqrt(np.diag(model.covariance)), model.wald, model.p
    return tuple(
        Coefficient(
            characteristic=name,
            bin=label,
            estimate=model.beta[j],
            standard_error=errors[j],
            wald=wald[j],
            p=p[j],
            vif=tuned.regression.vif[j - 1] if j else None,
        )
        for j, (name, label) in enumerate(names)
        if name is None or name in bins
    )


def splitting(terms: list[Term]) -> list[Term]:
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
                left[against.name] = _UNPROVEN if selected.influence else WRONG_SIGN
                if not selected.influence or len(against.fines) > 1:
                    notes.append(f"{against.name!r} was dropped: {left[against.name]}.")
        elif design.is_sparse:
            active = [repaired(*pair) for pair in zip(design.terms, fit.contributions, strict=True)]
            for term in (term for term in active if term is not terms[term.name]):
                terms[term.name] = term
                notes.append(f"{term.name!r}: ranges whose points broke its trend were merged.")
        if active == list(design.terms):
            notes = list(dict.fromkeys(notes))
            return replace(selected, terms=[*terms.values()], left=left, notes=notes), fit
        before = design.terms
        design = Design(
            splitting(active), settings.coding, all_rows, selected.influence, design.offset
        )
        if start is not None:
            start = np.delete(fit.model.beta, before.index(against) + 1) if against else None


def _held_to_rules(
    selected: Selected, contributions: list[np.ndarray]
) -> tuple[Selected, list[np.ndarray]]:
    """The terms and contributions with the constraints imposed again, as dummies ignore them."""
    pairs = list(zip(selected.terms, contributions, strict=True))
    free = [replace(term, values=each[:-1] - each[-1]) for term, each in pairs]  # type: ignore[type-var]
    terms = constrained(free, selected.binned)
    held = [padded(term.values) + each[-1] for term, each in zip(terms, contributions, strict=True)]
    notes = [
        f"{term.name!r}: its points were constrained, so they differ from its coefficients."
        for (term, before), after in zip(pairs, held, strict=True)
        if not np.allclose(before, after)
    ]
    return replace(selected, terms=terms, notes=[*selected.notes, *notes]), held


def correction(
    selected: Selected, contributions: list[np.ndarray], intercept: float | np.ndarray
) -> float:
    """The intercept shift that makes the mean PD the training bad rate, or the portfolio's."""
    rows, target = selected.binned.rows, selected.binned.settings.portfolio_bad_rate
    log_odds = np.full(len(selected.binned.X), intercept)
    for term, each in zip(selected.terms, contributions, strict=True):
        log_odds -= each[term.bin_of_cell].take(term.cells(slice(None)))
    shift = intercept_shift(log_odds[rows.index], rows.y, rows.weight)
    return shift if target is None else shift + float(logit(target) - logit(rows.bad_rate))
