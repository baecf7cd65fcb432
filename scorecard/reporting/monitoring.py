"""The report of a monitoring run, with the months before it."""

from collections.abc import Callable, Sequence

from markupsafe import Markup

from scorecard.monitoring.policy import status_of
from scorecard.monitoring.result import Cohort, Monitoring, ThenAndNow
from scorecard.reporting.charts import Colour, Kind, Ruler, Series, bar, chart
from scorecard.reporting.decisions import override_verdict, shadow_verdict
from scorecard.reporting.page import render
from scorecard.reporting.privacy import SmallCells

_MONTHS_IN_TABLE = _CURVES = 12


def monitoring_report(model: str, history: list[Monitoring]) -> str:
    """`history` holds the last run of each month, and ends with the run to report on."""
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
        bar=bar,
        status_of=status_of,
        override_verdict=override_verdict,
        shadow_verdict=shadow_verdict,
    )


def _score_plot(run: Monitoring) -> Markup:
    bands = run.score.bins
    then, now = zip(*map(run.score.shares, bands), strict=True)
    steps = [edge for band in range(len(bands)) for edge in (band - 0.5, band + 0.5)]
    return chart(
        "Applicants in each tenth of the card's scores",
        Ruler("Riskiest score of the band", names=[b.label.partition("–")[0] for b in bands]),
        Ruler("", True, (0,)),
        [
            Series("Now", [-0.5, *steps, steps[-1]], [0, *_twice(now), 0], kind="area"),
            Series("Baseline", steps, _twice(then), "second", "dashed"),
        ],
        width=520,
    )


def vintage_plots(vintages: Sequence[Cohort]) -> list[Markup]:
    plots = []
    if curves := [each for each in vintages[-_CURVES:] if each.curve]:
        # As multiples of each vintage's own PD, one expected curve serves them all.
        def series(
            name: str, each: Cohort, side: str, colour: Colour, kind: Kind = "line"
        ) -> Series:
            rates = [getattr(point, side) / each.mean_pd for point in each.curve]
            return Series(name, range(len(rates)), rates, colour, kind)

        older, latest = curves[:-4], curves[-4:]
        lines = [series("Expected", curves[0], "reference", "main", "dashed")]
        groups: tuple[tuple[list[Cohort], Colour], ...] = ((latest, "bad"), (older, "second"))
        for group, colour in groups:
            names = [f"{group[0].name} to {group[-1].name}" if group else "", *[""] * len(group)]
            lines += [
                series(name, each, "current", colour)
                for name, each in zip(names, group, strict=False)
            ]
        plots.append(
            chart(
                "Bad rate of each vintage, as a share of its PD",
                Ruler("Months on book"),
                Ruler("", True, (0,)),
                lines,
                width=520,
            )
        )
    if len(vintages) > 1:
        at = range(len(vintages))
        ratios = [
            Series("", at, [each.ratio for each in vintages], "bad", "dots"),
            Series("", at, [1] * len(at), "guide"),
        ]
        plots.append(
            chart(
                "Bads so far, over those expected",
                Ruler("", names=[each.name for each in vintages]),
                Ruler("", span=(0,)),
                ratios,
                width=520,
            )
        )
    return plots


def _twice(shares: tuple[float, ...]) -> list[float]:
    return [share for share in shares for _ in range(2)]


def _history_plots(history: list[Monitoring]) -> list[Markup]:
    months, at = Ruler("", names=[f"{run.as_of:%Y-%m}" for run in history]), range(len(history))
    changed = [i for i in at[1:] if history[i].version != history[i - 1].version]
    marks = {"latest card": changed[-1] - 0.5} if changed else {}

    def against_training(
        title: str,
        ruler: Ruler,
        read: Callable[[Monitoring], ThenAndNow | None],
        name: str = "Baseline",
    ) -> list[Markup]:
        found = {i: change for i in at if (change := read(history[i]))}
        series = [
            Series("Observed", [*found], [c.current for c in found.values()], kind="dots"),
            Series(name, [*found], [c.reference for c in found.values()], "second", "dashed"),
        ]
        return [chart(title, months, ruler, series, marks)] if found else []

    worst = [max(drift.psi for drift in run.characteristics) for run in history]
    psi = [
        Series("Score", at, [run.score.psi for run in history], kind="dots"),
        Series("Highest characteristic", at, worst, "bad", "dots"),
    ]
    share = Ruler("", True)
    return [
        chart("PSI", months, Ruler("", span=(0, 0.1)), psi, marks),
        *against_training("Mean score", Ruler(""), lambda run: run.mean_score),
        *against_training("Approval rate", share, lambda run: run.approval_rate),
        *against_training("AUC", Ruler(""), _auc, "Expected"),
        *against_training("Bad rate", Ruler("", True, (0,)), _bad_rate, "Mean PD"),
    ]


def _auc(run: Monitoring) -> ThenAndNow | None:
    return run.outcomes.auc if run.outcomes else None


def _bad_rate(run: Monitoring) -> ThenAndNow | None:
    if not run.outcomes:
        return None
    if loans := run.outcomes.overall:
        return ThenAndNow(reference=loans.mean_pd, current=loans.mean_pd * loans.ratio)
    portfolio = run.outcomes.grades[-1]  # format 1
    return ThenAndNow(reference=portfolio.pd, current=portfolio.bad_rate)
