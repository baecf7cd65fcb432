"""Aggregates shown in the Prefect UI, as Markdown in which users' text stays text."""

import re
from collections.abc import Iterable, Sequence

from prefect.artifacts import create_markdown_artifact

from scorecard.card.card import Card
from scorecard.evaluation.metrics import Metrics
from scorecard.monitoring.alerts.links import model_link, version_link
from scorecard.monitoring.headlines import headlines, not_tested, other_findings
from scorecard.monitoring.policy import conclusion_of
from scorecard.monitoring.result import Monitoring
from scorecard.reporting.summary import gate_rows, performance_rows
from scorecard.samples.validation import ValidatedLoans
from scorecard.store.records import Version
from tasks.runs import run_link


def text(value: object) -> str:
    """Escape whatever Markdown or HTML could act on, bare links included."""
    return re.sub(
        r"[\\`*_\[\]<>|~#&!@$]|(?<=www)\.|:(?=//)", r"\\\g<0>", " ".join(str(value).split())
    )


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *([text(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def links(page: str | None, run: str | None = None) -> str:
    found = {"Open in the console": page, "Open the run": run}
    return " · ".join(f"[{label}](<{url}>)" for label, url in found.items() if url)


def show(model: str, topic: str, *blocks: str, page: str | None = None) -> None:
    """Create an artifact. It links to `page` of the console, or else to the model's."""
    content = "\n\n".join([links(page or model_link(model), run_link()), *blocks]).lstrip()
    key = re.sub(r"[^a-z0-9]", "-", f"{model}-{topic}".lower())
    create_markdown_artifact(content, key=key, description=f"{text(model)}: {topic}")


def show_validation(model: str, validated: ValidatedLoans) -> None:
    rows = validated.accounting
    account = [("read", rows.read), ("usable", rows.used), ("set aside", rows.set_aside)]
    account += [(f"left out: {why}", count) for why, count in rows.left_out.items()]
    checks = validated.checks
    failed = [check for check in checks if check.broken or check.failing]
    blocks = [
        table(["Rows", "Count"], [(what, f"{count:,}") for what, count in account]),
        f"{len(checks) - len(failed)} of {len(checks)} expectations hold throughout.",
    ]
    if failed:
        found = [(c.title, "the file" if c.broken else f"{c.failing:,} rows") for c in failed]
        blocks.append(table(["Expectation", "Failed by"], found))
    show(model, "validation", *blocks)


def show_card(model: str, card: Card) -> None:
    rows = card.table()[["characteristic", "bin", "points"]].itertuples(index=False)
    points = table(["Characteristic", "Bin", "Points"], rows)
    show(model, "card", f"# Card {card.version}", points, page=version_link(model, card.version))


def comparison(version: Version, metrics: Metrics) -> str:
    """Champion against challenger, and every check."""
    return "\n\n".join(
        [
            f"### {version.name} against {version.compared_with or 'no champion'}",
            f"**{version.advice.title}.** {text(version.advice.why)}",
            *(f"**{each.label}:** {text(each.message)}" for each in version.data_problems),
            table(performance_rows(metrics)[0], performance_rows(metrics)[1:]),
            "\n".join(
                f"- **{r}** {name}: {text(detail)}" for name, r, detail in gate_rows(version)
            ),
            *(
                f"**{each.severity.title()}:** {text(each.message)}"
                for each in version.checks
                if not each.is_gate and each.about == "card"
            ),
        ]
    )


def show_drift(model: str, result: Monitoring, report: str, page: str | None) -> None:
    drifts = [result.score, *sorted(result.characteristics, key=lambda drift: -drift.psi)]
    rows = [(d.name, f"{d.psi:.4f}", result.verdict_on(d)) for d in drifts]
    why_not = not_tested(result).get("drift")
    show(
        model,
        "drift",
        f"# {conclusion_of(result).capitalize()}: card {result.version} as of {result.as_of}",
        *(f"- **Data problem.** {text(each.text)}" for each in result.data_problems),
        *(f"- **{e.name}: {e.verdict}.** {text(e.text)}" for e in headlines(result)),
        *([f"- **Drift: not tested.** {text(why_not)}."] if why_not else []),
        *(f"- {text(finding.text)}" for finding in other_findings(result)),
        *map(text, result.notes),
        table(["Characteristic", "PSI", "Level"], rows),
        f"Report: {text(report)}",
        page=page,
    )
