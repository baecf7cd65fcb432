"""Cards, versions and monitoring results in the terminal."""

from functools import partial
from typing import TYPE_CHECKING

from flows.cli.common import out, print_table
from scorecard.card.card import BASE, Card
from scorecard.evaluation.recommendation import Check, needing_a_look
from scorecard.reporting.decisions import decision_lines
from scorecard.reporting.summary import gate_rows, headline_figures, performance_rows
from scorecard.store.champion import load_metrics
from scorecard.store.records import Version
from scorecard.store.registry import REPORT, Registry
from scorecard.store.status import VersionStatus

if TYPE_CHECKING:
    from flows.monitor import MonitorRun

_COLOURS = {"ok": "green", "warning": "yellow", "alert": "red"}
_STATUS = {
    "candidate": "is a candidate, and waits for approval",
    "failed_gates": "failed a gate. Mend the cause, or else approve it with --override",
    "no_better": "is no better than the champion, so nobody is asked to approve it",
    "superseded": "is superseded by a later version",
    "champion": "is published, and is the champion",
}
_MOST_CHECKS = 5


def print_card(card: Card) -> None:
    points = card.scale.text
    rows = [[BASE, "", "", "", points(card.base_points)]] if card.base_points else []
    for each in card.characteristics:
        total = sum(row.goods + row.bads for row in each.bins)
        for i, (row, label) in enumerate(zip(each.bins, each.labels(), strict=True)):
            loans = row.goods + row.bads
            label = label if len(label) <= 70 else label[:69] + "…"
            rate = f"{row.bads / loans:.1%}" if loans else "–"
            share = f"{loans / total:.1%}"
            rows.append(["" if i else each.name, label, share, rate, points(row.points)])
    print_table(["Characteristic", "Bin", ">Loans", ">Bad rate", ">Points"], rows)
    out.print(card.unlisted_rule())


def print_version(
    registry: Registry, version: Version, status: VersionStatus, verbose: bool = False
) -> None:
    """What a decision needs, in a few lines. With `verbose`, the card and every check as well."""
    metrics, checks = load_metrics(registry, version), needing_a_look(version.checks)
    if version.format_version < 3 and metrics.learning:  # its warnings are only in its metrics
        uncoded = partial(Check, code="uncoded", name="warning", severity="warning")
        checks += [uncoded(message=each) for each in metrics.learning.warnings]
    if verbose:
        print_card(registry.card(version))
        (measure, *samples), *rows = performance_rows(metrics)
        print_table([measure, *(f">{each}" for each in samples)], rows)
        print_table(["Gate", "Result", "Detail"], gate_rows(version))
    advice, shown = version.advice, checks if verbose else checks[:_MOST_CHECKS]
    out.print(f"Recommendation: {advice.title}. {advice.why}", style=_COLOURS[advice.level])
    for line in headline_figures(metrics):
        out.print(line)
    for each in shown:
        out.print(
            f"{each.label} [{each.code}] {each.line}", style="red" if each.is_gate else "yellow"
        )
    if more := len(checks) - len(shown):
        out.print(f"And {more} more to look at, in the report.", style="yellow")
    out.print(f"{version.name} {_STATUS.get(status, f'is {status}')}.")
    out.print(f"Report: {registry.location(version, REPORT)}")


def print_monitoring(done: "MonitorRun", table: bool = True) -> None:
    from scorecard.monitoring.headlines import headlines, not_tested, other_findings
    from scorecard.monitoring.policy import conclusion_of

    result, conclusion = done.result, conclusion_of(done.result)
    summary = f"{result.rows:,} rows on card {result.version}"
    out.print(f"{conclusion.upper()}: {summary}", style=_COLOURS.get(conclusion))
    for problem in result.data_problems:
        out.print(f"  Data problem [{problem.code}] {problem.text}.", style="red")
    for each in headlines(result):
        code = f"[{each.finding.code}] " if each.finding else ""
        line = f"  {each.name}: {each.verdict}. {code}{each.text}"
        out.print(line, style=_COLOURS.get(each.verdict))
    why_not = not_tested(result).get("drift")
    for line in (
        f"Drift: not tested. {why_not}." if why_not else f"Score PSI: {result.score.psi:.4f}",
        *(f"[{finding.code}] {finding.text}" for finding in other_findings(result)),
        *result.notes,
        *decision_lines(result),
    ):
        out.print(f"  {line}")
    if table:
        drifts = sorted(result.characteristics, key=lambda drift: -drift.psi)
        moves = [(result.score, result.points_moved), *((d, d.points_moved) for d in drifts)]
        print_table(
            ["Characteristic", ">PSI", ">Points moved", "Level"],
            [
                [d.name, f"{d.psi:.4f}", f"{points:+z.{result.decimals}f}", result.verdict_on(d)]
                for d, points in moves
            ],
        )
    out.print(f"Report: {done.report}\nDrift report (Evidently): {done.evidently_report}")
