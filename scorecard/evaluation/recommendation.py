"""The one policy for versions: from a challenger's checks to the recommendation.

It reads codes and severities, never messages. Whatever shows a version takes its verdict from here.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from pydantic import Field

from scorecard.evaluation.rules import Figures
from scorecard.schema import Schema

Severity = Literal["fail", "caution", "warning", "pass", "untested"]
"""Gravest first. A gate passes, fails or is untested. A caution needs a person to weigh it, and a
warning only informs."""
Recommendation = Literal["approve", "keep_champion", "check", "do_not_approve"]
LIKELY_LEAK = "likely_leak"
_AGAINST_CHAMPION = "against_champion", "decisions_flipped"
_APPROVE_TO = {
    "refit": "Approve: refit the points",
    "level": "Approve: move the PD level",
    "cutoff": "Approve: move the cut-off",
    "grades": "Approve: change the grades",
    "wording": "Approve: change the wording",
}


class Check(Schema):
    """The result of one gate, caution or warning."""

    code: str
    name: str
    severity: Severity
    message: str
    figures: Figures = Field(default_factory=dict)
    about: Literal["card", "data"] = "card"
    """A caution about the data is a data problem."""

    @property
    def is_gate(self) -> bool:
        return self.severity not in ("caution", "warning")

    @property
    def level(self) -> str:
        """How to colour it."""
        return {"pass": "ok", "fail": "alert", "caution": "warning"}.get(self.severity, "")

    @property
    def result(self) -> str:
        return "n/a" if self.severity == "untested" else self.severity

    @property
    def label(self) -> str:
        """What to call it where it needs a look."""
        return (
            "Data problem"
            if self.about == "data"
            else "Failed"
            if self.is_gate
            else self.severity.title()
        )

    @property
    def line(self) -> str:
        """The message as it stands alone, on one line."""
        text = f"{self.name}: {self.message}" if self.is_gate else self.message
        return " ".join(text.split())


class Advice(NamedTuple):
    """A recommendation in words, with the level that colours it."""

    level: Literal["ok", "warning", "alert"]
    title: str
    why: str


def recommend(checks: Sequence[Check], change: str | None) -> Recommendation:
    """`change` says how the challenger differs from the champion, and is `none` if no better."""
    if _blocking(checks, change):
        return "do_not_approve"
    if change == "none":
        return "keep_champion"
    return "check" if any(each.severity == "caution" for each in checks) else "approve"


def advise(checks: Sequence[Check], change: str | None, why: str) -> Advice:
    """The recommendation in words. `why` is the reason for the change."""
    advice = _on_the_card([each for each in checks if each.about == "card"], change, why)
    if not (names := _names([each for each in checks if each.about == "data"], "caution")):
        return advice
    doubt = f"The extract has a data problem ({names}), so no figure of this run is to be trusted"
    doubt += " until it is explained."
    if advice.level == "alert":
        return advice._replace(why=f"{doubt} {advice.why}")
    if recommend(checks, change) == "keep_champion":
        return Advice("warning", "Keep the champion, and check the extract", doubt)
    return Advice("warning", "Check the extract before approving", f"{doubt} {why}".strip())


def _on_the_card(checks: Sequence[Check], change: str | None, why: str) -> Advice:
    match recommend(checks, change):
        case "do_not_approve":
            failed = _names(checks, "fail")
            reason = f"It fails on {failed}. Publishing it takes an override, which is logged."
            return Advice("alert", "Do not approve", f"{reason} {why}".strip())
        case "keep_champion":
            return Advice("ok", "Keep the champion", why)
        case "check":
            reason = f"It fails no gate, but a person must weigh: {_names(checks, 'caution')}."
            return Advice("warning", "Check before approving", f"{reason} {why}".strip())
    title = _APPROVE_TO.get(change or "", "Approve")
    return Advice("ok", title, f"It passes every gate that applies. {why}".strip())


def needing_a_look(checks: Sequence[Check]) -> list[Check]:
    """The data problems, the failed gates, the other cautions and then the warnings."""
    found = [c for grade in ("fail", "caution", "warning") for c in checks if c.severity == grade]
    return sorted(found, key=lambda each: each.about != "data")


def _blocking(checks: Sequence[Check], change: str | None) -> bool:
    # A card that was not wanted anyway raises no alarm by losing to the champion.
    excused = _AGAINST_CHAMPION if change == "none" else ()
    return any(each.severity == "fail" and each.code not in excused for each in checks)


def _names(checks: Sequence[Check], severity: Severity) -> str:
    return ", ".join(dict.fromkeys(each.name for each in checks if each.severity == severity))
