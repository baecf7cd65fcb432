"""The review report of a version: one page for the approver, then all that a validator needs."""

from math import floor, log, log10
from typing import Any

import numpy as np
import yaml

from scorecard.card.card import Card, revise
from scorecard.data.loans.months import month_name
from scorecard.evaluation.analysis.performance import (
    Confusion,
    auc_interval,
    concentration,
    split_chi_square,
)
from scorecard.evaluation.analysis.profile import profile
from scorecard.evaluation.analysis.rare import common_in
from scorecard.evaluation.analysis.reasons import reason_shares
from scorecard.evaluation.analysis.vintages import stability
from scorecard.evaluation.cutoffs import Cutoff, Strategy
from scorecard.evaluation.measures import grade_tests
from scorecard.evaluation.recommendation import needing_a_look
from scorecard.fitting.details import FitDetails
from scorecard.reporting.charts import bar
from scorecard.reporting.headline import Rivalry, pd_meaning, what_changed
from scorecard.reporting.judgement import judgement_lines
from scorecard.reporting.page import render
from scorecard.reporting.plots import learning_plots, performance_plots, strategy_plots
from scorecard.reporting.privacy import SmallCells, bin_labels, cross_tables
from scorecard.reporting.summary import other_side
from scorecard.retraining.candidate import Candidate


def review_report(candidate: Candidate) -> str:
    spec, card, metrics, sample = (
        candidate.spec,
        candidate.card,
        candidate.metrics,
        candidate.sample,
    )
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
        learning=candidate.learning,
        learning_plots=learning_plots(candidate.learning),
        pd_meaning=pd_meaning(data),
        month_name=month_name,
        profile=profile(sample.train, sample.holdout, ids, data.target),
        split_test=split_chi_square(_split_rows(candidate)),
        split_rows=_split_rows(candidate),
        labels=labels,
        crosses=cross_tables(card, common),
        reasons=reason_shares(card, sample.loans, metrics.strategy.working.score),
        judgement=list(judgement_lines(card, candidate.learning.judgement_costs)),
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
        bar=bar,
        **_performance(candidate),
        **_against_champion(candidate, small_cells),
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


def _against_champion(candidate: Candidate, small_cells: SmallCells) -> dict[str, Any]:
    if not candidate.challenger.champion:
        return {"champion": None}
    champion = candidate.challenger.champion.card
    rivalry = Rivalry.of(champion, candidate)
    return {
        "champion": champion,
        "champion_fault": candidate.challenger.champion_fault,
        "champion_labels": bin_labels(champion, common_in(champion, candidate.sample.loans.frame)),
        "rivalry": rivalry,
        "what_changed": list(what_changed(champion, candidate.card, rivalry, small_cells)),
    }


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
