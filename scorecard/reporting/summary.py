"""The few lines that every view of a version shows: the terminal, Prefect and the report."""

from collections.abc import Iterator

from scorecard.evaluation.metrics import Metrics
from scorecard.reporting.formats import DASH
from scorecard.store.records import Version

_MEASURES = {"AUC": "auc", "Gini": "gini", "KS": "ks"}


def on_the_holdout(metrics: Metrics) -> str:
    return "Card on the holdout" if metrics.imported else "Holdout model"


def other_side(metrics: Metrics) -> str:
    """What to call the loans outside the holdout."""
    return "Other loans" if metrics.imported else "Training"


def performance_rows(metrics: Metrics) -> list[list[str]]:
    """The headers, then each measure: on the holdout, and in the champion–challenger test."""
    sides = {on_the_holdout(metrics): metrics.holdout}
    if metrics.champion:
        comparison = metrics.learning and metrics.learning.comparison
        sides |= {"Challenger": comparison.challenger} if comparison else {}
        sides["Champion"] = metrics.champion
    rows = (
        [name, *(f"{getattr(each, key):.4f}" for each in sides.values())]
        for name, key in _MEASURES.items()
    )
    # The compared cards were calibrated on the test's own outcomes, which flatters Brier.
    brier = ["Brier", f"{metrics.holdout.brier:.4f}", *[DASH] * (len(sides) - 1)]
    return [["Measure", *sides], *rows, brier]


def headline_figures(metrics: Metrics) -> Iterator[str]:
    """A line on ranking and one on the PD level, each beside the champion's."""
    learning, holdout = metrics.learning, f"{metrics.holdout.auc:.4f} on the holdout"
    if learning and (test := learning.comparison):
        both = f"{test.challenger.auc:.4f}, champion {test.champion.auc:.4f}"
        yield f"AUC: {both}, in a test on {test.bads:,} bads; {holdout}"
    else:
        yield f"AUC: {holdout}"
    if learning and learning.mean_pd is not None:
        theirs = learning.champion_mean_pd
        champion = "" if theirs is None else f", champion {theirs:.2%}"
        yield f"Mean PD: {learning.mean_pd:.2%}{champion}, on recent loans"


def gate_rows(version: Version) -> list[list[str]]:
    return [[gate.name, gate.result, gate.message] for gate in version.gates]
