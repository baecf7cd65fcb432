"""The one policy for monitoring: from findings to the status, the alerts and a call to retrain.

It reads codes, levels and figures, never text. Whatever shows a run takes its verdict from here.
"""

from scorecard.monitoring.alerts.episodes import Topic
from scorecard.monitoring.alerts.messages import Alert, Kind
from scorecard.monitoring.decay import DECAY
from scorecard.monitoring.drift import DRIFT
from scorecard.monitoring.result import Finding, Level, Monitoring
from scorecard.monitoring.staleness import STALE

_KINDS: dict[str, Kind] = {"stale": "stale-data", "drift": "drift", "decay": "decay"}
TOPICS = tuple(_KINDS)
_LINES = 8


def status_of(result: Monitoring) -> Level:
    levels = {finding.level for finding in result.findings}
    return "alert" if "alert" in levels else "warning" if "warning" in levels else "ok"


def monitoring_alert(
    model: str, result: Monitoring, report: str, topic: Topic, min_ratio: float | None = None
) -> Alert | None:
    """The alert for one kind of finding, or the news that it has cleared.

    `min_ratio` is the spec's floor for the approval ratios of protected groups.
    """
    # However many characteristics drift, any other finding is still shown.
    found = [finding for finding in result.findings if finding.kind == topic.name]
    found.sort(key=lambda each: (each.level != "alert", each.code == "psi"))
    lines = [f"Card {result.version}, {result.rows:,} rows as of {result.as_of}."]
    kind = _KINDS[topic.name]
    what = kind.replace("-", " ")
    if alerts := [each for each in found if each.level == "alert"]:
        advice = {each.code: each.advice for each in (*STALE, *DRIFT, *DECAY)}
        codes = {each.subject: each.code for each in alerts}
        lines += [f"- {finding.text}" for finding in found[:_LINES]]
        lines += [f"- and {len(found) - _LINES} more"] * (len(found) > _LINES)
        lines += [f"What to do: {' '.join(dict.fromkeys(advice[each.code] for each in alerts))}"]
        news = topic.holds(result.as_of, result.version, _sizes(result, alerts), codes)
        title = f"{model}: {what} in {', '.join([*codes][:3])}"
        return Alert(kind, title, "\n".join([*lines, f"Report: {report}"]), news)
    if not _still_stands(result, found, topic, min_ratio) and (ended := topic.clears(result.as_of)):
        lines += [f"The alert of {topic.told.as_of} no longer holds.", f"Report: {report}"]
        return Alert("cleared", f"{model}: the {what} alert has cleared", "\n".join(lines), ended)
    return None


def calls_for_retrain(result: Monitoring) -> bool:
    """Whether a retrain would help. Not on old rows, nor where lost defaults would lower the PD."""
    alerts = [each for each in result.findings if each.level == "alert"]
    return bool(alerts) and not any(
        each.kind == "stale" or each.code == "missing_defaults" for each in alerts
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
    untested = topic.name == "decay" and result.outcomes is None and result.version == told.version
    return untested or any(finding.kind == "stale" for finding in result.findings)


def _sizes(result: Monitoring, alerts: list[Finding]) -> dict[str, float]:
    """How large each alert is, so that one that clearly worsens is news again."""
    sizes = {each.subject: 1.0 for each in alerts}
    for each in alerts:
        if each.code == "psi":
            sizes[each.subject] = float(each.figures["psi"] or 0)
        elif each.code == "group_approval":
            sizes[each.subject] = 1 / float(each.figures["ratio"] or 1)
    if alerts[0].kind == "decay" and (outcomes := result.outcomes):
        # Below these floors, half as much again is noise.
        if outcomes.overall:
            sizes["excess of bads"] = max(outcomes.overall.ratio - 1, 0.2)
        if outcomes.auc:
            sizes["fall of AUC"] = max(outcomes.auc.reference - outcomes.auc.current, 0.03)
    return sizes
