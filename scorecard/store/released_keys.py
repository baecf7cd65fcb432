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
    rest, severities = dict(manifest), {passed: name for name, passed in _PASSED.items()}
    gates, leaks, cautions = (rest.pop(key, ()) for key in ("gates", "leaks", "cautions"))
    found: list[tuple[str, str, str, str, dict[str, str]]] = [
        *(
            (
                _GATE_CODES.get(g["name"], g["name"]),
                g["name"],
                severities[g["passed"]],
                g["detail"],
                {},
            )
            for g in gates
        ),
        *(("uncoded", "caution", "caution", message, {}) for message in cautions),
        *(
            (
                LIKELY_LEAK,
                "likely leak",
                "caution",
                "Likely leak: {column}: {why}.".format(**each),
                each,
            )
            for each in leaks
        ),
    ]
    return {"checks": [dict(zip(Check.model_fields, each, strict=True)) for each in found]} | rest
