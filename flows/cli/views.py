"""Cards, versions and monitoring results in the terminal."""

from typing import TYPE_CHECKING

from flows.cli.common import out, print_table
from scorecard.card.card import BASE, Card
from scorecard.evaluation.metrics import load_metrics
from scorecard.reporting.decisions import decision_lines
from scorecard.reporting.summary import advise, gate_rows, performance_rows
from scorecard.store.records import Status, Version
from scorecard.store.registry import REPORT, Registry

if TYPE_CHECKING:
    from flows.monitor import MonitorRun

_COLOURS = {"ok": "green", "warning": "yellow", "alert": "red"}
_STANDING = {
    "candidate": "is a candidate, and waits for approval",
    "failed_gates": "failed a gate. Publishing it takes `approve --override`",
}


def print_card(card: Card) -> None:
    points = card.scale.text
    rows = [[BASE, "", "", "", points(card.base_points)]] if card.base_points else []
    for each in card.characteristics:
        total = sum(row.goods + row.bads for row in each.bins)
        for i, row in enumerate(each.bins):
            loans = row.goods + row.bads
            label = row.label if len(row.label) <= 70 else row.label[:69] + "…"
            rate = f"{row.bads / loans:.1%}" if loans else "–"
            share = f"{loans / total:.1%}"
            rows.append(["" if i else each.name, label, share, rate, points(row.points)])
    print_table(["Characteristic", "Bin", ">Loans", ">Bad rate", ">Points"], rows)


def print_version(registry: Registry, version: Version, status: Status, card: bool = True) -> None:
    if card:
        print_card(registry.card(version))
    metrics = load_metrics(registry, version)
    (measure, *sides), *rows = performance_rows(metrics)
    print_table([measure, *(f">{side}" for side in sides)], rows)
    print_table(["Gate", "Result", "Detail"], gate_rows(version))
    for leak in version.leaks:
        out.print(
            f"Likely leak: {leak.column}: {leak.why}. Add it to data.exclude, or to "
            "approval.not_leaks if it is known at application.",
            style="yellow",
        )
    for warning in metrics.learning.warnings if metrics.learning else ():
        out.print(warning, style="yellow")
    advice = advise(version)
    out.print(f"Recommendation: {advice.title}. {advice.why}", style=_COLOURS[advice.level])
    standing = _STANDING.get(status, f"is {status}")
    if status in _STANDING and version.recommendation == "keep_champion":
        standing = "is stored, and nobody is asked to approve it"
    out.print(f"{version.name} {standing}.")
    out.print(f"Report: {registry.location(version, REPORT)}")


def print_monitoring(done: "MonitorRun", table: bool = True) -> None:
    result = done.result
    if table:
        drifts = sorted(result.characteristics, key=lambda drift: -drift.psi)
        moves = [(result.score, result.points_moved), *((d, d.points_moved) for d in drifts)]
        print_table(
            ["Characteristic", ">PSI", ">Points moved", "Level"],
            [
                [d.name, f"{d.psi:.4f}", f"{points:+z.{result.decimals}f}", d.level]
                for d, points in moves
            ],
        )
    summary = f"{result.rows:,} rows on card {result.version}, score PSI {result.score.psi:.4f}"
    out.print(f"{result.status.upper()}: {summary}", style=_COLOURS[result.status])
    for line in (
        *(finding.text for finding in result.findings),
        *result.notes,
        *decision_lines(result),
    ):
        out.print(f"  {line}")
    out.print(f"Report: {done.report}\nEvidently: {done.evidently_report}")
