"""Charts of the monitoring history, with the spec's thresholds and the changes of champion."""

from calendar import monthrange
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from markupsafe import Markup

from scorecard.data.loans.months import month_name, month_of
from scorecard.monitoring.result import Monitoring
from scorecard.monitoring.store_reader import RECENT, RunSummary
from scorecard.reporting.charts import FROM_ZERO, RATE, Axis, Colour, Kind, Series, chart
from scorecard.reporting.monitoring import auc_of, bad_rate_of
from scorecard.spec.operations import MonitoringSettings

_MOST_DOTS, _FEWEST_BADS = 40, 10
# Pooled with all the loans since the card was made, a few bad months would not show.
_LATEST = f"Latest {RECENT} vintages"


def trend_plots(runs: Sequence[RunSummary], settings: MonitoringSettings) -> list[Markup]:
    if not runs:
        return []
    results, days = [each.result for each in runs], [each.day for each in runs]
    first, last = month_of(days[0]), month_of(days[-1])
    months = Axis(names=[month_name(month) for month in range(first, last + 1)])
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

    def limit(name: str, value: float, colour: Colour) -> Series:
        return Series(name, [-0.5, last - first + 0.5], [value, value], colour, "dashed")

    def plot(title: str, axis: Axis, *lines: Series) -> Markup:
        return chart(
            title, months, axis, _drawn(*lines), width=520, breaks=("New champion", changes)
        )

    plots = [
        plot(
            "PSI",
            FROM_ZERO,
            series("Score", lambda each: each.score.psi),
            series("Highest characteristic PSI", lambda e: e.characteristics[0].psi, "second"),
            limit(f"Warning {settings.psi_warning:g}", settings.psi_warning, "caution"),
            limit(f"Alert {settings.psi_alert:g}", settings.psi_alert, "limit"),
        )
    ]
    expected = zip(at, map(_auc_expected, results), strict=True)
    if floors := [(x, auc - settings.auc_drop) for x, auc in expected if auc is not None]:
        ends = [(-0.5, floors[0][1]), *floors, (last - first + 0.5, floors[-1][1])]
        xs, ys = zip(*ends, strict=True)
        plots.append(
            plot(
                "Out-of-sample AUC",
                Axis(),
                series("All", auc_found),
                series(_LATEST, _recent_auc, "bad"),
                series("Expected", _auc_expected, "second"),
                Series(f"Alert, {settings.auc_drop:g} lower", xs, ys, "limit", "dashed"),
            )
        )
    if any(bads_ratio(each) is not None for each in results):
        most = 1 + settings.pd_understatement
        plots.append(
            plot(
                "Calibration: actual over expected bads",
                Axis(span=(0.8,)),
                series("All", bads_ratio),
                series(_LATEST, recent_ratio, "bad"),
                limit("As predicted", 1, "guide"),
                limit(f"Alert {most:g}", most, "limit"),
            )
        )
    low = series("Low-side: declines approved", partial(_overridden, "low_side"), "bad")
    high = series("High-side: accepts declined", partial(_overridden, "high_side"))
    if _drawn(low, high):
        plots.append(plot("Overrides", RATE, low, high))
    return plots


def _drawn(*lines: Series) -> list[Series]:
    return [each for each in lines if np.size(each.x)]


def _overridden(side: str, result: Monitoring) -> float | None:
    found = result.overrides and getattr(result.overrides.overall, side)
    return found.rate.value if found else None


def auc_found(result: Monitoring) -> float | None:
    return auc.current if (auc := auc_of(result)) else None


def _auc_expected(result: Monitoring) -> float | None:
    return auc.reference if (auc := auc_of(result)) else None


def bads_ratio(result: Monitoring) -> float | None:
    return rate.current / rate.reference if (rate := bad_rate_of(result)) else None


def recent_ratio(result: Monitoring) -> float | None:
    vintages = result.outcomes.vintages if result.outcomes else ()
    bads, expected = sum(each.bads for each in vintages), sum(each.expected for each in vintages)
    return bads / expected if expected and max(bads, expected) >= _FEWEST_BADS else None


def _recent_auc(result: Monitoring) -> float | None:
    """The mean AUC of the latest vintages, weighted by their bads."""
    vintages = result.outcomes.vintages if result.outcomes else ()
    known = [(each.auc.current, each.bads) for each in vintages if each.auc and each.bads]
    return sum(auc * bads for auc, bads in known) / sum(b for _, b in known) if known else None
