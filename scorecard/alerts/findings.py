"""A monitoring result as alerts: one for each kind of finding, and one when it clears."""

from scorecard.alerts.episodes import Topic
from scorecard.alerts.messages import Alert, Kind
from scorecard.monitoring.result import Monitoring

_ADVICE = {
    "stale": "Mend the job that delivers the feed. Until then, monitoring says nothing of today.",
    "drift": "First ask whether the extract or the application form changed, and mend that. "
    "If the applicants really differ, review the cut-off and retrain.",
    "decay": "Check that outcomes are recorded as before. If so, retrain, and until a new card "
    "is approved consider a higher cut-off.",
}
_KINDS: dict[str, Kind] = {"stale": "stale-data", "drift": "drift", "decay": "decay"}
TOPICS = tuple(_KINDS)


def monitoring_alert(model: str, result: Monitoring, report: str, topic: Topic) -> Alert | None:
    found = [finding for finding in result.findings if finding.kind == topic.name]
    lines = [f"Card {result.version}, {result.rows:,} rows as of {result.as_of}."]
    kind = _KINDS[topic.name]
    what = kind.replace("-", " ")
    if subjects := [*dict.fromkeys(each.subject for each in found if each.level == "alert")]:
        lines += [f"- {finding.text}" for finding in found[:8]]
        lines += [f"What to do: {_ADVICE[topic.name]}", f"Report: {report}"]
        news = topic.holds(result.as_of, result.version, _sizes(result, topic.name, subjects))
        return Alert(kind, f"{model}: {what} in {', '.join(subjects[:3])}", "\n".join(lines), news)
    # A warning keeps an alert standing, so that a figure near its limit does not flap.
    lingers = any(finding.subject in topic.told.sizes for finding in found)
    unknown = any(finding.kind == "stale" for finding in result.findings) or (
        topic.name == "decay" and result.outcomes is None and result.version == topic.told.version
    )
    if not (lingers or unknown) and (cleared := topic.clears(result.as_of)):
        lines += [f"The alert of {topic.told.as_of} no longer holds.", f"Report: {report}"]
        return Alert("cleared", f"{model}: the {what} alert has cleared", "\n".join(lines), cleared)
    return None


def _sizes(result: Monitoring, topic: str, subjects: list[str]) -> dict[str, float]:
    drifts = [result.score, *result.characteristics, *(each.drift for each in result.segments)]
    psi = {each.name: each.psi for each in drifts if each and topic == "drift"}
    sizes = {subject: psi.get(subject, 1.0) for subject in subjects}
    if topic == "decay" and (outcomes := result.outcomes):
        # Below these floors, half as much again is noise.
        if outcomes.overall:
            sizes["excess of bads"] = max(outcomes.overall.ratio - 1, 0.2)
        if outcomes.auc:
            sizes["fall of AUC"] = max(outcomes.auc.reference - outcomes.auc.current, 0.03)
    return sizes
