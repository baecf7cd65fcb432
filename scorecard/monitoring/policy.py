"""The one policy for monitoring: from findings to the status, the alerts and a call to retrain.

It reads codes, levels and figures, never text. Whatever shows a run takes its verdict from here.
"""

from typing import Literal

from scorecard.extracts.examine import DATA
from scorecard.monitoring.alerts.episodes import Episode, Topic
from scorecard.monitoring.alerts.messages import Alert, Kind, how_to_accept
from scorecard.monitoring.decay import DECAY
from scorecard.monitoring.drift import DRIFT
from scorecard.monitoring.headlines import NO_CUTOFF, TEST_OF_DECAY, headlines, not_tested
from scorecard.monitoring.history import run_name
from scorecard.monitoring.result import NOT_TESTED, Finding, Level, Monitoring
from scorecard.monitoring.staleness import STALE
from scorecard.store.workspace import Workspace

_KINDS: dict[str, Kind] = {
    "data": "data-problem",
    "stale": "stale-data",
    "drift": "drift",
    "decay": "decay",
}
TOPICS = tuple(_KINDS)
_LINES, _OF_A_FILE = 8, "a file given by hand"
Conclusion = Level | Literal["partly tested", "not tested"]


def status_of(result: Monitoring) -> Level:
    levels = {finding.level for finding in result.findings}
    return "alert" if "alert" in levels else "warning" if "warning" in levels else "ok"


def conclusion_of(result: Monitoring) -> Conclusion:
    """The status as people read it: ok only if all that the card has to test was tested."""
    missing = not_tested(result)
    if (status := status_of(result)) != "ok" or set(missing.values()) <= {NO_CUTOFF}:
        return status
    nothing = len(missing) > len(headlines(result)) and result.verdict_on(result.score) != "ok"
    return NOT_TESTED if nothing else "partly tested"


def could_test(result: Monitoring, topic: str, told: Episode) -> bool:
    """Whether the run made the tests that raised an earlier alert."""
    if topic == "data":  # a file that was given by hand says nothing of the spec's sources
        return "file" not in result.extracts or _OF_A_FILE in told.sizes
    if any(each.figures["spoils"] == "scores" for each in result.data_problems):
        return topic == "stale"
    if topic == "decay":
        tests = {TEST_OF_DECAY[each] for each in told.sizes if each in TEST_OF_DECAY}
        return not (tests or {"ranking", "pd"}) & not_tested(result).keys()
    drifts = [result.score, *result.characteristics, *(each.drift for each in result.segments)]
    return topic != "drift" or not any(
        each and each.name in told.sizes and result.verdict_on(each) == NOT_TESTED
        for each in drifts
    )


def monitoring_alert(
    workspace: Workspace, result: Monitoring, report: str, topic: Topic
) -> Alert | None:
    """The alert for one kind of finding, or the news that it has cleared."""
    model, min_ratio = workspace.spec.name, workspace.spec.fairness.min_approval_ratio
    # However many characteristics drift, any other finding is still shown.
    found = [finding for finding in result.findings if finding.kind == topic.name]
    found.sort(key=lambda each: (each.level != "alert", each.code == "psi"))
    lines = [f"Card {result.version}, {result.rows:,} rows as of {result.as_of}."]
    kind = _KINDS[topic.name]
    what = kind.replace("-", " ")
    if alerts := [each for each in found if each.level == "alert"]:
        advice = {each.code: each.advice for each in (*DATA, *STALE, *DRIFT, *DECAY)}
        codes = {each.subject: each.code for each in alerts}
        lines += [f"- {finding.text}" for finding in found[:_LINES]]
        lines += [f"- and {len(found) - _LINES} more"] * (len(found) > _LINES)
        lines += [f"What to do: {' '.join(dict.fromkeys(advice[each.code] for each in alerts))}"]
        if topic.name == "data":
            lines += [how_to_accept(workspace, run_name(result))]
        news = topic.holds(result.as_of, result.version, _sizes(result, alerts), codes)
        title = f"{model}: {what} in {', '.join([*codes][:3])}"
        return Alert(kind, title, "\n".join([*lines, f"Report: {report}"]), news)
    if not _still_stands(result, found, topic, min_ratio) and (ended := topic.clears(result.as_of)):
        lines += [f"The alert of {topic.told.as_of} no longer holds.", f"Report: {report}"]
        return Alert("cleared", f"{model}: the {what} alert has cleared", "\n".join(lines), ended)
    return None


def calls_for_retrain(result: Monitoring) -> bool:
    """Whether a retrain would help. Not on old or broken data, nor on too few defaults."""
    alerts = [each for each in result.findings if each.level == "alert"]
    return bool(alerts) and not any(
        each.kind in ("data", "stale") or each.code == "missing_defaults" for each in alerts
    )


def _still_stands(
    result: Monitoring, found: list[Finding], topic: Topic, min_ratio: float | None
) -> bool:
    """Whether an earlier alert stands although this run raises none."""
    told = topic.told
    # A warning keeps it standing, so that a figure near its limit does not flap.
    if any(finding.subject in told.sizes for finding in found):
        return True
    # So does an approval ratio that was not measured, or is under its floor within noise.
    groups = {subject for subject, code in told.codes.items() if code == "group_approval"}
    sound = {e.subject for e in result.approval_ratios if e.ratio.current >= (min_ratio or 0)}
    if min_ratio and groups - sound:
        return True
    stale = any(finding.kind == "stale" for finding in result.findings)
    return stale or not could_test(result, topic.name, told)


def _sizes(result: Monitoring, alerts: list[Finding]) -> dict[str, float]:
    """How large each alert is, so that one that clearly worsens is news again."""
    sizes = {each.subject: 1.0 for each in alerts}
    for each in alerts:
        if each.code == "psi":
            sizes[each.subject] = float(each.figures["psi"] or 0)
        elif each.code == "group_approval":
            sizes[each.subject] = 1 / float(each.figures["ratio"] or 1)
    if alerts[0].kind == "data" and "file" in result.extracts:
        sizes[_OF_A_FILE] = 1
    if alerts[0].kind == "decay" and (outcomes := result.outcomes):
        # Below these floors, half as much again is noise.
        if outcomes.overall:
            sizes["excess of bads"] = max(outcomes.overall.ratio - 1, 0.2)
        if outcomes.auc:
            sizes["fall of AUC"] = max(outcomes.auc.reference - outcomes.auc.current, 0.03)
    return sizes
