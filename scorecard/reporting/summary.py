"""The few lines that every view of a version shows: the terminal, Prefect and the report."""

from typing import Literal, NamedTuple

from scorecard.evaluation.metrics import Metrics
from scorecard.reporting.formats import DASH
from scorecard.store.records import Version

_MEASURES = {"AUC": "auc", "Gini": "gini", "KS": "ks"}
_RESULTS = {True: "pass", False: "FAIL", None: "n/a"}


_TITLES = {
    "first": "Approve",
    "rebuild": "Approve",
    "import": "Approve",
    "refit": "Approve: refit the points",
    "level": "Approve: move the PD level",
    "cutoff": "Approve: move the cut-off",
}


class Advice(NamedTuple):
    level: Literal["ok", "warning", "alert"]
    title: str
    why: str


def advise(version: Version) -> Advice:
    """The version's recommendation in words."""
    if version.recommendation == "keep_champion":
        return Advice("ok", "Keep the champion", version.why)
    if failed := ", ".join(gate.name for gate in version.failed_gates):
        why = f"It fails on {failed}. Publishing it takes an override, which is logged."
        return Advice("alert", "Do not approve", f"{why} {version.why}".strip())
    doubts = list(version.cautions)
    if leaks := ", ".join(leak.column for leak in version.leaks):
        doubts.append(f"It uses what may be known only after the outcome: {leaks}.")
    if doubts:
        return Advice("warning", "Check before approving", " ".join([*doubts, version.why]).strip())
    return Advice(
        "ok",
        _TITLES[version.change or "rebuild"],
        f"It passes every gate that applies. {version.why}".strip(),
    )


def on_the_holdout(metrics: Metrics) -> str:
    return f"{'Card' if metrics.imported else 'Recipe'} on the holdout"


def other_side(metrics: Metrics) -> str:
    """What to call the loans outside the holdout."""
    return "Other loans" if metrics.imported else "Training"


def performance_rows(metrics: Metrics) -> list[list[str]]:
    """The headers, then each measure: of the recipe on the holdout, and of the duel."""
    sides = {on_the_holdout(metrics): metrics.holdout}
    if metrics.champion:
        comparison = metrics.learning and metrics.learning.comparison
        sides |= {"Challenger in the duel": comparison.challenger} if comparison else {}
        sides["Champion"] = metrics.champion
    rows = (
        [name, *(f"{getattr(each, key):.4f}" for each in sides.values())]
        for name, key in _MEASURES.items()
    )
    # The duel's cards were moved to a level that its outcomes had a part in, which flatters Brier.
    brier = ["Brier", f"{metrics.holdout.brier:.4f}", *[DASH] * (len(sides) - 1)]
    return [["Measure", *sides], *rows, brier]


def gate_rows(version: Version) -> list[list[str]]:
    return [[gate.name, _RESULTS[gate.passed], gate.detail] for gate in version.gates]
