"""What a committee asks first, and what a run could not test. "Ok" means tested and passed.

It reads only the stored result, so results of every format are shown by the same rules.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import log, log1p
from typing import Literal

from scorecard.monitoring.result import (
    NOT_TESTED,
    ApprovalTest,
    Finding,
    Monitoring,
    Verdict,
)

Test = Literal["ranking", "pd", "approval_rate"]
ENOUGH_BADS = 50
"""With fewer, neither 0.05 of AUC nor a quarter more bads would be significant at 5%."""
TEST_OF_DECAY: dict[str, Test] = {
    "AUC": "ranking",
    "the portfolio": "pd",
    "early defaults": "pd",
    "missing defaults": "pd",
}
"""By a finding's subject, since those stored before format 3 have no code."""
NO_CUTOFF = "the card has no cut-off"
_MUCH_LOST = 0.1
_NAMES: dict[Test, str] = {
    "ranking": "Ranking",
    "pd": "PD against defaults",
    "approval_rate": "Approval rate",
}
_Measured = tuple[str, str]
"""The figures in words, and why they prove nothing. Either may be empty."""


@dataclass(frozen=True)
class Headline:
    test: Test
    verdict: Verdict
    text: str
    why_not: str = ""
    """Why it was not tested."""
    finding: Finding | None = None
    """The finding that the text tells of."""

    @property
    def name(self) -> str:
        return _NAMES[self.test]


def headlines(result: Monitoring) -> list[Headline]:
    measures: dict[Test, Callable[[Monitoring], _Measured]]
    measures = {"ranking": _ranking, "pd": _pd, "approval_rate": _approval_rate}
    return [_headline(result, test, *measure(result)) for test, measure in measures.items()]


def other_findings(result: Monitoring) -> list[Finding]:
    """Those that no headline tells of, but for the data problems, which come before them all."""
    told = [*result.data_problems, *(each.finding for each in headlines(result))]
    return [each for each in result.findings if each not in told]


def not_tested(result: Monitoring) -> dict[str, str]:
    """Why, for each headline test that could not be made, and for `drift`."""
    found: dict[str, str] = {e.test: e.why_not for e in headlines(result) if e.why_not}
    drifts = (result.score, *result.characteristics)
    if names := [each.name for each in drifts if result.verdict_on(each) == NOT_TESTED]:
        which = ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)
        found["drift"] = f"{result.rows:,} rows are too few for PSI to show a shift in {which}"
    return found


def _headline(result: Monitoring, test: Test, figures: str, why_not: str) -> Headline:
    spoilt = {each.figures["spoils"] for each in result.data_problems}
    if "scores" in spoilt or ("outcomes" in spoilt and test != "approval_rate"):
        why_not = "its figures rest on an extract that has a data problem"
        return Headline(test, NOT_TESTED, f"{why_not.capitalize()}.", why_not)
    found = min(
        (each for each in result.findings if _test_of(each) == test),
        key=lambda each: each.level != "alert",
        default=None,
    )
    if found:
        # A test of decay may be of the latest vintages, whose figures differ from those of all.
        several = test != "approval_rate" and result.outcomes and result.outcomes.vintages[1:]
        wider = several and figures and found.figures.get("vintages") != "all"
        text = found.text + f". All new vintages together, which dilute this: {figures}" * bool(
            wider
        )
        return Headline(test, found.level, f"{text}.", finding=found)
    if why_not := _distrust(result, test) or why_not:
        text = f"{why_not[0].upper()}{why_not[1:]}." + f" So far: {figures}." * bool(figures)
        return Headline(test, NOT_TESTED, text, why_not)
    return Headline(test, "ok", f"{figures}.")


def _test_of(finding: Finding) -> Test | None:
    if finding.code == "approval_rate":
        return "approval_rate"
    return TEST_OF_DECAY.get(finding.subject) if finding.kind == "decay" else None


def _distrust(result: Monitoring, test: Test) -> str:
    """Why a test that found nothing is not to be trusted, whatever its figures."""
    for each in result.findings:
        lost = each.code == "unusable_outcomes" and float(each.figures["share"] or 0) >= _MUCH_LOST
        if lost and test != "approval_rate":
            return f"too many outcomes could not be used, as {each.figures['fault']}"
    return result.untested.get(test, "")


def _ranking(result: Monitoring) -> _Measured:
    if (outcomes := result.outcomes) is None:
        return "", "there were no outcomes of new loans"
    counts = f"{outcomes.bads:,.0f} bads among {outcomes.loans:,.0f} new loans"
    too_few = f"outcomes are too few to tell: {counts}"
    if (auc := outcomes.auc) is None:
        return "", too_few
    figures = f"AUC {auc.current:.3f}, against {auc.reference:.3f} expected"
    if outcomes.bads < ENOUGH_BADS:
        return figures, f"{too_few}, and it takes {ENOUGH_BADS}"
    fell = auc.reference - auc.current >= result.limits.auc_drop
    return figures, _unsettled(result, "a fall this large") * fell


def _pd(result: Monitoring) -> _Measured:
    counted, older = result.bads_of_new_loans, result.bads_since
    # Loans that were young when the card was made test it until new ones can.
    if older and (counted is None or counted.reference < min(ENOUGH_BADS, older.reference)):
        counted = older
    if counted is None:
        return "", "there were no outcomes of new loans"
    bads, expected = counted.current, counted.reference
    figures = f"{bads:,.0f} bads, against {expected:,.{int(expected < 10)}f} expected by now"
    figures += f" ({bads / expected:.2f} times as many)" if expected >= ENOUGH_BADS else ""
    if counted != result.bads_of_new_loans:
        figures += ", counting loans that were young when the card was made"
    if expected < ENOUGH_BADS:
        return figures, f"outcomes are too few to tell: it takes {ENOUGH_BADS} expected bads"
    if abs(log(max(bads, 0.5) / expected)) < log1p(result.limits.pd_understatement):
        return figures, ""
    if bads > expected:
        return figures, _unsettled(result, "so many bads")
    return figures, "the PD may be too high, but it is not shown that no more bads are to come"


def _approval_rate(result: Monitoring) -> _Measured:
    if (rate := result.approval_rate) is None:
        return "", "the card has no cut-off, or the rows were of accepted loans"
    test = result.approval_test or ApprovalTest.of(rate, result.rows)
    if test.missed_by(rate.current) >= test.material:
        return test.words(rate.current), _unsettled(result, "a miss this large")
    too_few = f"{result.rows:,} rows are too few to tell"
    return test.words(rate.current), too_few * (not test.precise)


def _unsettled(result: Monitoring, what: str) -> str:
    if result.format_version < 3:
        return f"the release that made this run did not settle whether {what} could be chance"
    return f"{what} could still be chance, so it is too early to tell"
