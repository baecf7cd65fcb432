"""The approval rates of protected groups, against what they were at development."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from scorecard.card.axis import Axis
from scorecard.data.values.inputs import category_key, match_headers
from scorecard.evaluation.analysis.fairness import Disparity
from scorecard.monitoring.result import ApprovalRatio, ThenAndNow

GroupCounts = Counter[tuple[str, str, str]]
"""By column and group: the weight of `all` its rows, of those `approved`, and its `square`."""


def count_groups(
    frame: pd.DataFrame,
    disparities: Sequence[Disparity],
    approved: np.ndarray,
    weight: np.ndarray,
    unit: np.ndarray,
) -> GroupCounts:
    counts = GroupCounts()
    headers = match_headers([each.column for each in disparities], frame, "The source")
    for each in (each for each in disparities if each.column in headers):
        values = frame[headers[each.column]]
        values = values.dt.year if values.dtype.kind == "M" else values
        if each.cuts:
            axis = Axis(column=each.column, type="number", cuts=each.cuts)
            codes, labels = axis.assign(pd.to_numeric(values, errors="coerce")), axis.labels()
        else:
            codes, labels = pd.factorize(values)
        keys = np.array([*map(category_key, labels), "missing"], object)  # a null's code is -1
        for group in each.groups:
            own = weight * (keys == category_key(group.label))[codes]
            sums = {"all": own.sum(), "approved": own @ approved, "square": own @ unit}
            counts.update({(each.column, group.label, k): float(v) for k, v in sums.items()})
    return counts


def approval_ratios(
    counts: GroupCounts, disparities: Sequence[Disparity], fewest: int, significance: float
) -> Iterator[ApprovalRatio]:
    """The ratio of each group that has `fewest` rows, to the reference of development."""
    z = -ndtri(significance / max(sum(len(each.groups) - 1 for each in disparities), 1))

    def approval(column: str, label: str | None) -> tuple[float, float] | None:
        """The rate, and the variance of its logarithm. Half a row keeps both finite."""
        total, approved, square = (
            counts[column, label or "", k] for k in ("all", "approved", "square")
        )
        if not total or (rows := total**2 / square) < fewest:
            return None
        rate = max(approved / total, 0.5 / rows)
        return rate, max(1 - rate, 0) / rate / rows

    for each in disparities:
        base = approval(each.column, each.reference)
        for group in (group for group in each.groups if group.label != each.reference):
            if base and group.ratio is not None and (own := approval(each.column, group.label)):
                ratio = own[0] / base[0]
                yield ApprovalRatio(
                    column=each.column,
                    group=group.label,
                    reference=each.reference,
                    ratio=ThenAndNow(reference=group.ratio, current=ratio),
                    at_most=ratio * np.exp(z * np.sqrt(own[1] + base[1])),
                )
