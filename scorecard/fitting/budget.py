"""Sharing the card's rows of points among its characteristics."""

from collections.abc import Iterable

import numpy as np

from scorecard.errors import InputError
from scorecard.fitting.binning.bins import Bins


def rows_of(bins: Bins) -> int:
    """The bins, and the neutral row that a characteristic may need."""
    return len(bins.values) + 1


def allocate(options: list[list[Bins]], budget: int, price: float = 0) -> list[Bins] | None:
    """One option from each list: the highest total gain, less `price` a row, within `budget`.

    This is a multiple-choice knapsack, solved exactly. None if even the smallest do not fit.
    """
    budget = min(budget, sum(max(map(rows_of, each)) for each in options))
    if budget < 0:
        return None
    best, picks = np.zeros(budget + 1), []
    for each in options:
        totals = np.full((len(each), budget + 1), -np.inf)
        for total, option in zip(totals, each, strict=True):
            if (rows := rows_of(option)) <= budget:
                total[rows:] = best[: budget + 1 - rows] + option.gain - price * rows
        best = totals.max(0)
        picks.append(totals.argmax(0))
    if np.isinf(best[-1]):
        return None
    chosen = []
    for each, pick in zip(options[::-1], picks[::-1], strict=True):
        chosen.append(each[pick[budget]])
        budget -= rows_of(chosen[-1])
    return chosen[::-1]


def too_few_rows(names: Iterable[str], most: int) -> InputError:
    return InputError(
        f"The bins of {', '.join(names)} need more than {most} rows of points. "
        "Raise model.max_rows."
    )
