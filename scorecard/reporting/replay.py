"""The page of a replay: the policy beside a card that was never retrained."""

import numpy as np
from markupsafe import Markup

from scorecard.monitoring.replay import ReplayedMonth
from scorecard.reporting.charts import Colour, Kind, Ruler, Series, chart
from scorecard.reporting.page import render


def replay_report(model: str, months: list[ReplayedMonth]) -> str:
    ruler, at = Ruler("", names=[each.month for each in months]), range(len(months))
    promoted = [i for i in at if months[i].promoted]

    def series(name: str, card: str, measure: str, colour: Colour, kind: Kind) -> Series:
        values = [getattr(getattr(each, card), measure, None) for each in months]
        return Series(name, at, np.array(values, float), colour, kind)

    def plot(title: str, measure: str, y: Ruler, *others: Series) -> Markup:
        live = series("The policy", "live", measure, "main", "dots")
        never = series("Never retrained", "never_retrained", measure, "second", "dashed")
        return chart(
            title,
            ruler,
            y,
            [live, never, *others],
            {str(n): i + 0.5 for n, i in enumerate(promoted, 1)},
            520,
        )

    seen = series("Went bad", "live", "bad_rate", "bad", "line")
    figures = [
        plot("Mean PD", "mean_pd", Ruler("", True, (0,)), seen),
        plot("AUC", "auc", Ruler("")),
    ]
    return render(
        "replay.html", model=model, months=months, promotions=len(promoted), figures=figures
    )
