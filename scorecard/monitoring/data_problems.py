"""The data problems of a monitoring run, and what they mean for its other findings."""

from collections.abc import Sequence

from scorecard.extracts.examine import examine
from scorecard.extracts.summary import DataProblem, ExtractSummary
from scorecard.monitoring.result import Finding, Monitoring
from scorecard.monitoring.sources import MonitoredData
from scorecard.store.extracts import ExtractHistory
from scorecard.store.workspace import Workspace


def examine_sources(workspace: Workspace, found: MonitoredData) -> list[ExtractSummary]:
    monitored, history = found.monitored, ExtractHistory(workspace.registry)
    scored = [each.name for each in monitored.card.inputs]
    return [
        examine(counts, workspace.spec, monitored.as_of, feed, scored, history)
        for feed, counts in found.extracts.items()
        if counts
    ]


def with_data_problems(
    result: Monitoring, extracts: Sequence[ExtractSummary], found: MonitoredData
) -> Monitoring:
    """The problems come first. What they may have caused is no alert of drift or decay."""
    inputs = {each.name for each in found.monitored.card.inputs}
    problems = {p.text: p for extract in extracts for p in extract.problems}.values()
    data = [
        Finding(
            code=each.code,
            kind="data",
            level="alert",
            subject=each.subject,
            text=each.text,
            figures=each.figures | {"spoils": _spoils(each, inputs)},
        )
        for each in problems
    ]
    spoilt = {each.figures["spoils"] for each in data}
    broken = {each.subject for each in data if each.figures["spoils"] == "scores"}
    others = []
    for each in result.findings:
        if each.code == "psi" and each.subject in broken:
            continue
        of_scores = each.kind == "drift" and each.subject not in inputs
        doubted = ("scores" in spoilt and of_scores) or (any(spoilt) and each.kind == "decay")
        text = f"{each.text}. The data problem may be the cause"
        others.append(
            each.model_copy(update={"level": "warning", "text": text}) if doubted else each
        )
    findings = (*data, *sorted(others, key=lambda each: each.level != "alert"))
    reconciled = {each.feed: each.reconciled for each in extracts}
    return result.model_copy(update={"findings": findings, "extracts": reconciled})


def _spoils(problem: DataProblem, inputs: set[str]) -> str | None:
    """What cannot be trusted: the `scores`, the `outcomes`, or nothing that the card uses."""
    if problem.subject in inputs or problem.code in ("columns_misaligned", "join_fails"):
        return "scores"
    return None if problem.code in ("column_restated", "book_changed") else "outcomes"
