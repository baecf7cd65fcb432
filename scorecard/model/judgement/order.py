"""Keeping a stated trend, and `favour_from`, around the ranges that judgement has set."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from scorecard.binning.bins import Bins


def give_way(bins: Bins, points: np.ndarray, judged: list[int]) -> np.ndarray | None:
    """The ranges' `points` after the least move of those not `judged`; None if none will do."""
    fine, held = bins.fine, np.isin(np.arange(len(points)), judged)
    if not held.any() or not (fine.stated_trend or fine.own.favour_from is not None):
        return points
    found = []
    for under in _orders(bins):
        floor = np.where(under.T & held, points, -np.inf).max(1)
        ceiling = np.where(under & held, points, np.inf).min(1)
        moved = np.where(held, points, points.clip(floor, ceiling)).astype(int)
        if not (under & (moved[:, None] > moved)).any():
            found.append(moved)
    loans = bins.counts[:, : bins.ranges].sum(0)
    return min(found, key=lambda moved: loans @ abs(moved - points), default=None)


def _orders(bins: Bins) -> Iterator[np.ndarray]:
    """For each shape that the rules allow: whether range i may score no more than range j."""
    size, cuts, start = bins.ranges, bins.fine.axis.cuts, bins.fine.own.favour_from
    steps = np.arange(size - 1)
    shapes: dict[str | None, list[np.ndarray]] = {  # +1 where the points rise
        None: [0 * steps],
        "ascending": [0 * steps - 1],
        "descending": [0 * steps + 1],
        "monotone": [0 * steps - 1, 0 * steps + 1],
        "peak": [np.where(steps < turn, -1, 1) for turn in range(size)],
        "valley": [np.where(steps < turn, 1, -1) for turn in range(size)],
    }
    for shape in shapes[bins.fine.stated_trend]:
        under = np.zeros((size, size), bool)
        under[steps, steps + 1], under[steps + 1, steps] = shape > 0, shape < 0
        if start is not None:
            under[: np.searchsorted(cuts, start) + 1, np.searchsorted(cuts, start, "right") :] = 1
        yield np.isfinite(floyd_warshall(under))
