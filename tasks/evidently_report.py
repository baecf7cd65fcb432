"""The Evidently report, on the card's frozen bins.

Evidently's PSI of a raw column is not a scorecard's: it cuts its own bins and drops nulls. So it is
given bin labels, and a drift test that reads the exact counts of every row. Its plots need rows,
which are rebuilt from the counts; no applicant's row reaches it.
"""

import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from scorecard.monitoring.result import Drift, Monitoring
from tasks.step import step

if TYPE_CHECKING:
    from evidently.core.report import Snapshot

PLOTTED_ROWS = 10_000
_METHOD = "scorecard_psi"
# Evidently escapes nothing, and its page renders Markdown. Look-alikes keep text as text.
_HARMLESS = str.maketrans("<>&[]`*\\", "\uff1c\uff1e\uff06\uff3b\uff3d\uff40\uff0a\uff3c")


@step
def evidently_report(result: Monitoring) -> str:
    with warnings.catch_warnings(action="ignore"):
        return snapshot(result).get_html_str(as_iframe=False)


def snapshot(result: Monitoring) -> "Snapshot":
    from evidently import DataDefinition, Dataset, Report  # seconds to import
    from evidently.legacy.calculations.stattests.registry import StatTest, register_stattest
    from evidently.legacy.core import ColumnType
    from evidently.metrics import ValueDrift

    drifts = {"(score)": result.score}
    drifts |= {each.name.translate(_HARMLESS): each for each in result.characteristics}

    def test(reference: pd.Series, current: pd.Series, *_: object) -> tuple[float, bool]:
        drift = drifts[str(current.name)]
        return drift.psi, drift.level != "ok"

    register_stattest(StatTest(_METHOD, "PSI on the card's bins", [ColumnType.Categorical]), test)
    reference, current = (
        Dataset.from_pandas(_rows(drifts, side), DataDefinition(categorical_columns=list(drifts)))
        for side in ("reference", "current")
    )
    metrics = [ValueDrift(column=name, method=_METHOD) for name in drifts]
    run = Report(metrics).run(current, reference)
    # Evidently puts the fullest bin first, and draws nothing if it is given a `categoryorder`.
    for metric in metrics:
        for widget in run.context.get_metric_result(metric).get_widgets():
            for tab in widget.tabs:
                axis = tab.widget.params["layout"]["xaxis"]
                axis["categoryarray"] = _labels(drifts[metric.column])
    return run


def _rows(drifts: dict[str, Drift], side: str) -> pd.DataFrame:
    """Bin labels in their true proportions: every row, or PLOTTED_ROWS if there are more."""
    counts = {name: np.array([getattr(b, side) for b in d.bins]) for name, d in drifts.items()}
    rows = min(PLOTTED_ROWS, max(1, round(max(each.sum() for each in counts.values()))))
    columns = {}
    for name, drift in drifts.items():
        ends = np.round(counts[name].cumsum() / counts[name].sum() * rows).astype(int)
        columns[name] = np.repeat(np.array(_labels(drift), object), np.diff(ends, prepend=0))
    return pd.DataFrame(columns)


def _labels(drift: Drift) -> list[str]:
    return [f"{i:02}: {b.label:.40}".translate(_HARMLESS) for i, b in enumerate(drift.bins, 1)]
