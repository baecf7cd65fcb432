"""The report of a monitoring run, with the months before it."""

from collections.abc import Callable, Sequence

import numpy as np
from markupsafe import Markup

from scorecard.monitoring.headlines import ENOUGH_BADS, headlines, not_tested, other_findings
from scorecard.monitoring.policy import conclusion_of
from scorecard.monitoring.result import Cohort, Monitoring, ThenAndNow
from scorecard.reporting.charts import FROM_ZERO, RATE, Axis, Colour, Kind, Series, chart
from scorecard.reporting.decisions import override_verdict, shadow_verdict
from scorecard.reporting.page import render
from scorecard.reporting.privacy import SmallCells

_MONTHS_IN_TABLE = _CURVES = 12
_FEWEST_BADS = 5


def monitoring_report(model: str, history: list[Monitoring]) -> str:
    """The report of the last run in `history`, which holds the last run of each month."""
    run = history[-1]
    return render(
        "monitoring.html",
        model=model,
        run=run,
        history=history,
        recent=history[-_MONTHS_IN_TABLE:],
        drifts=sorted(run.characteristics, key=lambda drift: -drift.psi),
        vintage_plots=vintage_plots(run.outcomes.vintages if run.outcomes else ()),
        score_plot=_score_plot(run),
        history_plots=_history_plots(history) if len(history) > 1 else [],
        small_cells=SmallCells(),
        conclusion_of=conclusion_of,
        headlines=headlines(run),
        other_findings=other_findings(run),
        not_tested=not_tested(run),
        has_ratio=_has_ratio,
        override_verdict=override_verdict,
        shadow_verdict=shadow_verdict,
    )


def _score_plot(run: Monitoring) -> Markup:
    bands = run.score.bins
    then, now = zip(*map(run.score.shares, bands), strict=True)
    steps = [edge for band in range(len(bands)) for edge in (band - 0.5, band + 0.5)]
    return chart(
        "Applicants by score decile",
        Axis("Riskiest score of the band", names=[b.label.partition("–")[0] for b in bands]),
        RATE,
        [
            Series("Now", [-0.5, *steps, steps[-1]], [0, *np.repeat(now, 2), 0], kind="area"),
            Series("Baseline", steps, np.repeat(then, 2), "second", "dashed"),
        ],
        width=520,
    )


def vintage_plots(vintages: Sequence[Cohort]) -> list[Markup]:
    plots = []
    curves = [each for each in vintages[-_CURVES:] if each.curve]
    if sum(max(each.bads, each.expected) for each in curves) >= _FEWEST_BADS:
        lines = [_curve("Expected", curves[0], "reference", "main", "dashed")]
        groups: dict[Colour, list[Cohort]] = {"bad": curves[-4:], "second": curves[:-4]}
        for colour, group in groups.items():
            for at, each in enumerate(group):
                name = "" if at else f"{each.name} to {group[-1].name}"
                lines.append(_curve(name, each, "current", colour))
        title = "Bad rate of each vintage, as a share of its PD"
        plots.append(chart(title, Axis("Months on book"), RATE, lines, width=520))
    if len(vintages := [*filter(_has_ratio, vintages)]) > 1:
        at_each, names = range(len(vintages)), Axis(names=[each.name for each in vintages])
        ratios = [
            Series("", at_each, [each.ratio for each in vintages], "bad", "dots"),
            Series("", at_each, [1] * len(vintages), "guide"),
        ]
        title = "Actual over expected bads, by vintage"
        plots.append(chart(title, names, FROM_ZERO, ratios, width=520))
    return plots


def _has_ratio(loans: Cohort) -> bool:
    """Whether actual over expected bads means anything yet."""
    return max(loans.bads, loans.expected) >= _FEWEST_BADS


def _curve(name: str, vintage: Cohort, side: str, colour: Colour, kind: Kind = "line") -> Series:
    """A vintage's bad rates as multiples of its own PD, so that one expected curve serves all."""
    rates = [getattr(point, side) / vintage.mean_pd for point in vintage.curve]
    return Series(name, range(len(rates)), rates, colour, kind)


def _history_plots(history: list[Monitoring]) -> list[Markup]:
    months, at = Axis(names=[f"{run.as_of:%Y-%m}" for run in history]), range(len(history))
    changed = [i for i in at[1:] if history[i].version != history[i - 1].version]
    marks = {"latest champion": changed[-1] - 0.5} if changed else {}

    def trend(
        title: str, axis: Axis, read: Callable[[Monitoring], ThenAndNow | None], name: str
    ) -> list[Markup]:
        found = {i: change for i in at if (change := read(history[i]))}
        series = [
            Series("Observed", [*found], [c.current for c in found.values()], kind="dots"),
            Series(name, [*found], [c.reference for c in found.values()], "second", "dashed"),
        ]
        return [chart(title, months, axis, series, marks)] if found else []

    worst = [max(drift.psi for drift in run.characteristics) for run in history]
    psi = [
        Series("Score", at, [run.score.psi for run in history], kind="dots"),
        Series("Highest characteristic PSI", at, worst, "bad", "dots"),
    ]
    share = Axis(percent=True)
    return [
        chart("PSI", months, Axis(span=(0, 0.1)), psi, marks),
        *trend("Mean score", Axis(), lambda run: run.mean_score, "Baseline"),
        *trend("Approval rate", share, lambda run: run.approval_rate, "Baseline"),
        *trend("AUC", Axis(), auc_of, "Expected"),
        *trend("Bad rate", RATE, bad_rate_of, "Mean PD"),
    ]


def auc_of(run: Monitoring) -> ThenAndNow | None:
    return run.outcomes.auc if run.outcomes else None


def bad_rate_of(run: Monitoring) -> ThenAndNow | None:
    """The mean PD and the bad rate of new loans. None while their bads are too few to tell."""
    bads, outcomes = run.bads_of_new_loans, run.outcomes
    if (
        not (outcomes and bads and bads.reference)
        or max(bads.current, bads.reference) < ENOUGH_BADS
    ):
        return None
    pd = outcomes.overall.mean_pd if outcomes.overall else outcomes.grades[-1].pd
    return ThenAndNow(reference=pd, current=pd * bads.current / bads.reference)
