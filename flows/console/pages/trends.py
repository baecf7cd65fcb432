"""Monitoring over the months, with the spec's thresholds and the changes of champion."""

from calendar import monthrange
from collections.abc import Callable, Sequence
from itertools import pairwise

from markupsafe import Markup

from flows.console.pages.reader import Checkup
from scorecard.loans.months import month_name, month_of
from scorecard.monitoring.result import Monitoring
from scorecard.report.charts import Colour, Kind, Ruler, Series, chart
from scorecard.spec.monitoring import MonitoringSettings

_MOST_DOTS = 40


def trend_plots(checkups: Sequence[Checkup], settings: MonitoringSettings) -> list[Markup]:
    if not checkups:
        return []
    results, days = [each.result for each in checkups], [each.day for each in checkups]
    first, last = month_of(days[0]), month_of(days[-1])
    months = Ruler("", names=[month_name(month) for month in range(first, last + 1)])
    at = [month_of(d) - first - 0.5 + d.day / monthrange(d.year, d.month)[1] for d in days]
    changes = [
        (x + next_x) / 2
        for (x, result), (next_x, following) in pairwise(zip(at, results, strict=True))
        if result.version != following.version
    ]

    def series(
        name: str, read: Callable[[Monitoring], float | None], colour: Colour = "main"
    ) -> Series:
        found = [
            (x, y) for x, each in zip(at, results, strict=True) if (y := read(each)) is not None
        ]
        kind: Kind = "dots" if len(found) <= _MOST_DOTS else "line"
        return Series(name, [x for x, _ in found], [y for _, y in found], colour, kind)

    def level(name: str, value: float, colour: Colour) -> Series:
        return Series(name, [-0.5, last - first + 0.5], [value, value], colour, "dashed")

    def plot(title: str, ruler: Ruler, *lines: Series) -> Markup:
        return chart(title, months, ruler, lines, width=520, breaks=("New champion", changes))

    plots = [
        plot(
            "PSI",
            Ruler("", span=(0,)),
            series("Score", lambda each: each.score.psi),
            series("Highest characteristic", lambda e: e.characteristics[0].psi, "second"),
            level(f"Warning {settings.psi_warning:g}", settings.psi_warning, "caution"),
            level(f"Alert {settings.psi_alert:g}", settings.psi_alert, "limit"),
        )
    ]
    if any(map(auc_found, results)):
        expected = series("Expected", _auc_expected, "second")
        floor = series("", lambda e: (auc := _auc_expected(e)) and auc - settings.auc_drop)
        xs, ys = [*floor.x], [*floor.y]  # type: ignore[misc]
        if len(xs) == 1:  # a line needs two ends
            xs, ys = [-0.5, last - first + 0.5], ys * 2
        limit = Series(f"Alert: {settings.auc_drop:g} lower", xs, ys, "limit", "dashed")
        plots.append(
            plot("AUC on new loans", Ruler(""), series("Found", auc_found), expected, limit)
        )
    if any(bads_ratio(each) is not None for each in results):
        most = 1 + settings.pd_understatement
        plots.append(
            plot(
                "Calibration: bads on new loans, over those expected",
                Ruler("", span=(0.5,)),
                series("Found", bads_ratio),
                level("As predicted", 1, "guide"),
                level(f"Alert {most:g}", most, "limit"),
            )
        )
    return plots


def auc_found(result: Monitoring) -> float | None:
    return result.outcomes.auc.current if result.outcomes and result.outcomes.auc else None


def _auc_expected(result: Monitoring) -> float | None:
    return result.outcomes.auc.reference if result.outcomes and result.outcomes.auc else None


def bads_ratio(result: Monitoring) -> float | None:
    if not result.outcomes:
        return None
    if loans := result.outcomes.overall:
        return loans.ratio if loans.expected else None
    portfolio = result.outcomes.grades[-1]  # format 1
    return portfolio.bad_rate / portfolio.pd
