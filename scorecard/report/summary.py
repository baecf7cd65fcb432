"""The few lines that every view of a version shows: the terminal, Prefect and the report."""

from scorecard.challenger.metrics import Metrics
from scorecard.registry.records import Version

_MEASURES = {"AUC": "auc", "Gini": "gini", "KS": "ks", "Brier": "brier"}
_RESULTS = {True: "pass", False: "FAIL", None: "n/a"}


def performance_rows(metrics: Metrics) -> list[list[str]]:
    """Each holdout measure, with the challenger's value and the champion's."""
    cards = metrics.holdout, metrics.champion
    return [
        [name, *(f"{getattr(card, key):.4f}" if card else "–" for card in cards)]
        for name, key in _MEASURES.items()
    ]


def gate_rows(version: Version) -> list[list[str]]:
    return [[gate.name, _RESULTS[gate.passed], gate.detail] for gate in version.gates]
