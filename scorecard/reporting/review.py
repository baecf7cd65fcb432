"""The review report of a version: one page for the approver, then all that a validator needs."""

from math import floor, log, log10
from typing import Any

import numpy as np
import yaml

from scorecard.card.card import Card, revise
from scorecard.data.loans.months import month_name
from scorecard.data.loans.settings import DataSettings
from scorecard.evaluation.analysis.performance import (
    Confusion,
    auc_interval,
    concentration,
    reason_shares,
    split_chi_square,
)
from scorecard.evaluation.analysis.profile import profile
from scorecard.evaluation.analysis.vintages import stability
from scorecard.evaluation.cutoffs import Cutoff, Strategy
from scorecard.evaluation.measures import grade_tests
from scorecard.evaluation.metrics import Cost
from scorecard.evaluation.recommendation import needing_a_look
from scorecard.fitting.details import FitDetails
from scorecard.fitting.judgement.bins import named_cell
from scorecard.reporting.champion import against_champion
from scorecard.reporting.page import render
from scorecard.reporting.plots import development_plots, performance_plots, strategy_plots
from scorecard.reporting.privacy import SmallCells, bin_labels, cross_tables
from scorecard.reporting.summary import other_side
from scorecard.retraining.candidate import Candidate


def review_report(candidate: Candidate) -> str:
    spec, card, metrics = candidate.spec, candidate.card, candidate.metrics
    sample, split_rows = candidate.sample, _split_rows(candidate)
    data, small_cells = spec.data, SmallCells(float(sample.loans.stands_for.mean()))
    ids = {name for name in (data.id, data.borrower) if name}
    labels = bin_labels(card, common := metrics.common or {})
    fit = metrics.fit if isinstance(metrics.fit, FitDetails) else None
    settings = spec.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    return render(
        "review.html",
        spec=spec,
        settings=yaml.safe_dump(settings, sort_keys=False, allow_unicode=True),
        version=candidate.version,
        card=card,
        metrics=metrics,
        small_cells=small_cells,
        needing_a_look=needing_a_look(candidate.version.checks),
        reconciled=candidate.extract.reconciled,
        learning=candidate.learning,
        development_plots=development_plots(candidate.learning),
        pd_meaning=_pd_meaning(data),
        month_name=month_name,
        profile=profile(sample.train, sample.holdout, ids, data.target),
        split_test=split_chi_square(split_rows),
        split_rows=split_rows,
        labels=labels,
        crosses=cross_tables(card, common),
        reasons=reason_shares(card, sample.loans, metrics.strategy.working.score),
        judgement=[_judgement_row(card, cost) for cost in candidate.learning.judgement_costs],
        cost_finding=_cost_finding,
        fitted_here=fit is not None,
        other_side=other_side(metrics),
        formulas=_formulas(card, fit) if fit else {},
        terms=_terms(card, fit, labels) if fit else [],
        stability=stability(card, sample, data.date),
        to_double=abs(card.scale.shown(card.scale.factor)) * log(2),
        strategy_plots=strategy_plots(metrics, card.scale),
        strategy_steps=_steps(metrics.strategy),
        profit_places=_profit_places(metrics.strategy),
        auc_interval=auc_interval,
        **_performance(candidate),
        **against_champion(candidate, small_cells),
    )


def _split_rows(candidate: Candidate) -> np.ndarray:
    """The goods and bads of each side. Counted whole, young goods would hide a downturn."""
    rows = candidate.counts.rows.astype(float)
    for side, loans in zip(rows, (candidate.sample.train, candidate.sample.holdout), strict=True):
        side[0] *= np.broadcast_to(loans.maturity_weight, len(loans))[loans.bad == 0].mean()
    return rows


def _performance(candidate: Candidate) -> dict[str, Any]:
    card, counts = candidate.card, candidate.counts
    sides = {
        other_side(candidate.metrics): counts.train.scored(),
        "Holdout": counts.holdout.scored(),
    }
    cutoffs = {
        "The card's cut-off" if card.cutoff is not None else "The KS cut-off": (
            candidate.metrics.strategy.working.score
        ),
        "A PD of 50%": int(np.ceil(card.scale.score(0.5))),
    }
    sampled = revise(card, scale=candidate.sampling.as_sampled(card.scale))
    *grades, portfolio = grade_tests(sampled, sides["Holdout"])
    empty = [0.0] * (len(card.grades) - len(grades))
    return {
        "performance_plots": performance_plots(candidate),
        "confusions": [
            (rule, cutoff, side, Confusion.of(scored, cutoff - candidate.learning.test_offset))
            for rule, cutoff in cutoffs.items()
            for side, scored in sides.items()
        ],
        "grades": grades,
        "portfolio": portfolio,
        "concentration": concentration([*(test.loans for test in grades), *empty]),
    }


def _pd_meaning(data: DataSettings) -> str:
    """What the card's PD is the chance of."""
    arrears, months = data.days_past_due, data.window_months
    bad = f"over {arrears.over} days past due" if arrears else " or ".join(data.bad) or "1"
    if data.default_date == data.target:
        bad = "having a date"
    if months and (arrears or data.default_date):
        return f"bad is {bad}, within {months} months"
    aged = f", on loans at least {months} months old" if months else ""
    return (
        f"bad is {bad} when the extract was made{aged}. The PD is the chance of that status, over "
        "no fixed time"
    )


def _judgement_row(card: Card, cost: Cost) -> tuple[Cost, float | None, str, str]:
    """A cost, the loans in its bin, and the bin's points as fitted and on the card."""
    if not (cost.column and cost.judgement):  # the last is of all judgements together
        return cost, None, "", ""
    each = next(each for each in card.characteristics if each.name == cost.column)
    assert each.judged
    points = np.array([row.points for row in each.bins])
    both, loans = np.array([points - each.judged.moved, points]), None
    if cost.judgement.cap:
        shown = abs(card.scale.shown(np.ptp(both, axis=1)))
    else:
        at = each.bin_of_cell[named_cell(each.axes[0], cost.judgement)] or 0
        shown, loans = card.scale.shown(both[:, at]), each.bins[at].goods + each.bins[at].bads
    fitted, now = (f"{value:zg}".replace("-", "−") for value in shown)
    return cost, loans, fitted, now


def _cost_finding(cost: Cost) -> str:
    if cost.auc is None:
        return "too few bads to measure"
    if cost.within_noise:
        return "within noise"
    return "a clear loss" if cost.auc > 0 else "a clear gain"


def _terms(card: Card, fit: FitDetails, labels: dict[str, list[str]]) -> list[str]:
    """The name of each coefficient."""
    names: dict[tuple[str | None, str | None], str] = {
        (each.name, row.label): f"{each.name}: {label}"
        for each in card.characteristics
        for row, label in zip(each.bins, labels[each.name], strict=True)
    }
    return [
        names.get((term.characteristic, term.bin), term.characteristic or "Intercept")
        for term in fit.coefficients
    ]


def _formulas(card: Card, fit: FitDetails) -> dict[str, tuple[float, float]]:
    """By characteristic: its points at a value of 0, and its points for each unit of value."""
    found = {}
    for each in card.characteristics:
        values = np.array([row.value for row in each.bins], float)
        terms = (t for t in fit.coefficients if t.characteristic == each.name)
        slope = -card.scale.factor * next((term.estimate for term in terms), 0)
        rest = np.array([row.points for row in each.bins]) - slope * values
        rest -= each.judged.moved if each.judged else 0
        if not np.isnan(values).any():
            shown = card.scale.shown
            found[each.name] = shown((rest.min() + rest.max()) / 2), shown(slope)
    return found


def _profit_places(strategy: Strategy) -> int:
    """The decimals that give the largest profit or loss three digits."""
    largest = max(abs(each.train.profit) for each in strategy.curve)
    return max(0, 2 - floor(log10(largest or 1)))


def _steps(strategy: Strategy) -> list[Cutoff]:
    """The cut-offs nearest to each twentieth of the approval rate."""
    rates = np.array([each.train.approval_rate for each in strategy.curve])
    nearest = {int(abs(rates - twentieths / 20).argmin()) for twentieths in range(1, 21)}
    return [strategy.curve[index] for index in sorted(nearest)]
