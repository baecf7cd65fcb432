"""Checks under the keys that they had before they had codes: `gates`, `leaks` and `cautions`.

Manifests and `--json` still carry these keys, and a manifest of format 1 or 2 has nothing else.
"""

from collections.abc import Sequence
from typing import Any

from scorecard.evaluation.recommendation import LIKELY_LEAK, Check

_PASSED = {"pass": True, "fail": False, "untested": None}
_GATE_CODES = {
    "minimum AUC": "min_auc",
    "against the champion": "against_champion",
    "train-to-holdout gap": "auc_gap",
    "decisions flipped": "decisions_flipped",
    "approval-rate ratio": "approval_ratio",
}


def released_keys(checks: Sequence[Check]) -> dict[str, Any]:
    gates = (each for each in checks if each.is_gate)
    cautions = [each for each in checks if each.severity == "caution"]
    return {
        "gates": [
            {"name": g.name, "passed": _PASSED[g.severity], "detail": g.message} for g in gates
        ],
        "leaks": [each.figures for each in cautions if each.code == LIKELY_LEAK],
        "cautions": [each.message for each in cautions if each.code != LIKELY_LEAK],
    }


def with_checks(manifest: dict[str, Any]) -> dict[str, Any]:
    """The manifest without the released keys. If it has no `checks`, they are made from those."""
    rest, checks = dict(manifest), []
    severities = {passed: name for name, passed in _PASSED.items()}
    for gate in rest.pop("gates", ()):
        name, severity = gate["name"], severities[gate["passed"]]
        checks.append(_stored(_GATE_CODES.get(name, name), name, severity, gate["detail"]))
    for message in rest.pop("cautions", ()):
        checks.append(_stored("uncoded", "caution", "caution", message))
    for leak in rest.pop("leaks", ()):
        message = "Likely leak: {column}: {why}.".format(**leak)
        checks.append(_stored(LIKELY_LEAK, "likely leak", "caution", message) | {"figures": leak})
    return {"checks": checks} | rest


def _stored(code: str, name: str, severity: str, message: str) -> dict[str, Any]:
    return {"code": code, "name": name, "severity": severity, "message": message}
