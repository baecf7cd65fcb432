"""A monitoring result as alerts: one for each kind of finding, and one when it clears."""

from scorecard.monitoring.alerts.episodes import Topic
from scorecard.monitoring.alerts.messages import Alert, Kind
from scorecard.monitoring.result import Monitoring

_ADVICE = {
    "stale": "Mend the job that delivers the feed. Until then, monitoring says nothing of today.",
    "drift": "First ask whether the extract or the application form changed, and mend that. "
    "If the applicants really differ, review the cut-off and retrain.",
    "decay": "Check that outcomes are recorded as before. If so, retrain, and until a new card "
    "is approved consider a higher cut-off.",
}
_OWN_ADVICE = {  # by how the subject starts
    "approval of ": "Check that the protected column is recorded as before. If so, tell whoever "
    "answers for fair lending, and look for the characteristic that moved for this group.",
    "early defaults": "Check the dates of these loans. If they are right, look for fraud.",
    "missing defaults": "Mend the feed of defaults. Do not retrain until then: the PD would be "
    "too low.",
}
_LINES = 8
_KINDS: dict[str, Kind] = {"stale": "stale-data", "drift": "drift", "decay": "decay"}
TOPICS = tuple(_KINDS)


def monitoring_alert(
    model: str, result: Monitoring, report: str, topic: Topic, min_ratio: float | None = None
) -> Alert | None:
    """`min_ratio` is the spec's floor for the approval ratios of protected groups."""
    found = [finding for finding in result.findings if finding.kind == topic.name]
    lines = [f"Card {result.version}, {result.rows:,} rows as of {result.as_of}."]
    kind = _KINDS[topic.name]
    what = kind.replace("-", " ")
    if subjects := [*dict.fromkeys(each.subject for each in found if each.level == "alert")]:
        # However many characteristics drift, a finding with advice of its own is shown.
        found.sort(key=lambda each: (each.level != "alert", not _own_advice(each.subject)))
        subjects.sort(key=lambda subject: not _own_advice(subject))
        lines += [f"- {finding.text}" for finding in found[:_LINES]]
        lines += [f"- and {len(found) - _LINES} more"] * (len(found) > _LINES)
        advice = dict.fromkeys(_own_advice(each) or _ADVICE[topic.name] for each in subjects)
        lines += [f"What to do: {' '.join(advice)}", f"Report: {report}"]
        news = topic.holds(result.as_of, result.version, _sizes(result, topic.name, subjects))
        return Alert(kind, f"{model}: {what} in {', '.join(subjects[:3])}", "\n".join(lines), news)
    # A warning keeps an alert standing, so that a figure near its limit does not flap.
    lingers = any(finding.subject in topic.told.sizes for finding in found)
    # So does an approval ratio that was not measured, or is under its floor within noise.
    sound = {e.subject for e in result.approval_ratios if e.ratio.current >= (min_ratio or 0)}
    if min_ratio and any(n.startswith("approval of ") for n in topic.told.sizes.keys() - sound):
        lingers = True
    unknown = any(finding.kind == "stale" for finding in result.findings) or (
        topic.name == "decay" and result.outcomes is None and result.version == topic.told.version
    )
    if not (lingers or unknown) and (cleared := topic.clears(result.as_of)):
        lines += [f"The alert of {topic.told.as_of} no longer holds.", f"Report: {report}"]
        return Alert("cleared", f"{model}: the {what} alert has cleared", "\n".join(lines), cleared)
    return None


def calls_for_retrain(result: Monitoring) -> bool:
    """Old rows are no reason to retrain, and a card would learn too low a PD from lost defaults."""
    alerts = [each for each in result.findings if each.level == "alert"]
    return bool(alerts) and not any(
        each.kind == "stale" or each.subject == "missing defaults" for each in alerts
    )


def _own_advice(subject: str) -> str | None:
    return next((text for start, text in _OWN_ADVICE.items() if subject.startswith(start)), None)


def _sizes(result: Monitoring, topic: str, subjects: list[str]) -> dict[str, float]:
    drifts = [result.score, *result.characteristics, *(each.drift for each in result.segments)]
    psi = {each.name: each.psi for each in drifts if each and topic == "drift"}
    gaps = {each.subject: 1 / each.ratio.current for each in result.approval_ratios}
    sizes = {subject: (psi | gaps).get(subject, 1.0) for subject in subjects}
    if topic == "decay" and (outcomes := result.outcomes):
        # Below these floors, half as much again is noise.
        if outcomes.overall:
            sizes["excess of bads"] = max(outcomes.overall.ratio - 1, 0.2)
        if outcomes.auc:
            sizes["fall of AUC"] = max(outcomes.auc.reference - outcomes.auc.current, 0.03)
    return sizes
