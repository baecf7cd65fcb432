"""Sharing the card's rows of points among its characteristics."""

import numpy as np

from scorecard.errors import InputError
from scorecard.fitting.binning.bins import Bins


def rows_of(bins: Bins) -> int:
    """The rows of points that the bins take: one each, and a neutral row that may be needed."""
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


def allocate_or_drop(
    options: dict[str, list[Bins]],
    droppable: list[str],
    max_rows: int,
    reserved: int = 0,
    price: float = 0,
) -> tuple[list[Bins], list[str]]:
    """Each column's bins within `max_rows`, and the first of `droppable` that had to go."""
    options = {name: [o for o in each if o.splits] or each for name, each in options.items()}
    dropped: list[str] = []
    while (chosen := allocate([*options.values()], max_rows - reserved, price)) is None:
        if dropped == droppable or len(options) == 1:
            raise InputError(
                f"The bins of {', '.join(options)} need more than {max_rows} rows of points. "
                "Raise model.max_rows."
            )
        dropped.append(droppable[len(dropped)])
        del options[dropped[-1]]
    return chosen, dropped
