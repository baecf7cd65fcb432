"""The page of a replay: the policy beside a card that was never retrained."""

import numpy as np
from markupsafe import Markup

from scorecard.monitoring.replay import ReplayedMonth
from scorecard.reporting.charts import RATE, Axis, Colour, Kind, Series, chart
from scorecard.reporting.page import render


def replay_report(model: str, months: list[ReplayedMonth]) -> str:
    axis, at = Axis(names=[each.month for each in months]), range(len(months))
    promoted = [i for i in at if months[i].promoted]
    marks = {str(n): i + 0.5 for n, i in enumerate(promoted, 1)}

    def series(name: str, card: str, measure: str, colour: Colour, kind: Kind) -> Series:
        values = [getattr(getattr(each, card), measure, None) for each in months]
        return Series(name, at, np.array(values, float), colour, kind)

    def plot(title: str, measure: str, y: Axis, *others: Series) -> Markup:
        live = series("Retraining policy", "live", measure, "main", "dots")
        never = series("Never retrained", "never_retrained", measure, "second", "dashed")
        return chart(title, axis, y, [live, never, *others], marks, 520)

    seen = series("Bad rate", "live", "bad_rate", "bad", "line")
    figures = [
        plot("Mean PD", "mean_pd", RATE, seen),
        plot("AUC", "auc", Axis()),
    ]
    return render(
        "replay.html", model=model, months=months, promotions=len(promoted), figures=figures
    )
