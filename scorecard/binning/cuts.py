"""The candidate cuts of a number, and a quick way to place many values among them."""

from itertools import pairwise
from math import floor, log10

import numpy as np

_SLACK = 0.45  # a cut may move this share of a fine class to become a shorter number
_CHUNK = 1 << 16
_KEY_SHIFT = 44  # leaves a float's sign, exponent and first eight bits


def fine_cuts(values: np.ndarray, weight: np.ndarray | None, classes: int) -> list[float]:
    """Short cuts that make at least `classes` classes, or one for each distinct value."""
    distinct, mass = _distinct(values, weight)
    if len(distinct) <= classes:
        return [short_number(*pair) for pair in pairwise(distinct)]
    cuts: list[float] = []
    wanted = classes
    while len(cuts) < classes - 1:  # ties can make two quantiles one
        cuts = _quantile_cuts(distinct, mass, wanted)
        wanted += max(classes - 1 - len(cuts), wanted // 20)
    return cuts


def short_number(low: float, high: float) -> float:
    """The roundest number above `low` and no higher than `high`."""
    low, high = float(low), float(high)
    if low < 0 <= high:
        return 0.0
    middle, first = low / 2 + high / 2, floor(log10(max(abs(low), abs(high))))
    for exponent in range(first, max(first - 16, -300), -1):
        for step in (5, 1):
            steps = middle / 10.0**exponent / step
            for count in sorted((floor(steps) + 1, floor(steps)), key=lambda n: abs(n - steps)):
                if low < (number := float(f"{count * step}e{exponent}")) <= high:
                    return number
    return high


def place(values: np.ndarray, cuts: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """How many cuts are at or below each value; anything for NaN.

    On long columns a table indexed by a float's leading bits replaces the binary search, whose
    branches a processor cannot predict.
    """
    if len(values) < 4 * _CHUNK or not len(cuts):
        return np.searchsorted(cuts, values, "right").astype(dtype)
    keys = _keys(cuts)
    crowd = np.unique(keys, return_counts=True)[1].max()
    if crowd > 4:
        return np.searchsorted(cuts, values, "right").astype(dtype)
    spans = np.diff(keys, prepend=-1, append=(1 << 64 - _KEY_SHIFT) - 1)
    cuts_below = np.repeat(np.arange(len(cuts) + 1, dtype=dtype), spans)
    next_cut, places = np.append(cuts, np.nan), np.empty(len(values), dtype)
    for start in range(0, len(values), _CHUNK):
        chunk = values[start : start + _CHUNK]
        found = cuts_below.take(_keys(chunk))
        for _ in range(crowd):
            found += chunk >= next_cut.take(found)
        places[start : start + _CHUNK] = found
    return places


def _keys(numbers: np.ndarray) -> np.ndarray:
    """Small whole numbers that never fall as `numbers` rise."""
    keys = (numbers + 0.0).view(np.int64) >> _KEY_SHIFT  # adding 0 turns -0 into 0
    half = 1 << 63 - _KEY_SHIFT
    keys ^= (keys >> 63) & (half - 1)
    keys += half
    return keys


def _distinct(values: np.ndarray, weight: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The sorted values other than NaN, and the weight of each."""
    if weight is not None:
        used = (weight > 0) & ~np.isnan(values)
        distinct, index = np.unique(values[used], return_inverse=True)
        return distinct, np.bincount(index, weight[used])
    ordered = np.sort(values)
    ordered = ordered[: np.searchsorted(ordered, np.nan)]
    starts = np.flatnonzero(np.append(len(ordered) > 0, ordered[1:] != ordered[:-1]))
    return ordered[starts], np.diff(starts, append=len(ordered))


def _quantile_cuts(distinct: np.ndarray, mass: np.ndarray, classes: int) -> list[float]:
    # A common value counts as one class at most, so that the rest share the other classes.
    step = mass.sum() / classes
    while mass.max() > 1.01 * step:
        mass = np.minimum(mass, step)
        step = mass.sum() / classes
        if len(distinct) <= classes:
            break
    below = mass.cumsum()[:-1].astype(float)  # the weight under each gap between values
    targets = step * np.arange(1, classes)
    after = np.searchsorted(below, targets).clip(max=len(below) - 1)
    before = (after - 1).clip(0)
    gaps = np.where(targets - below[before] < below[after] - targets, before, after)
    first = np.minimum(gaps, np.searchsorted(below, targets - _SLACK * step))
    last = np.maximum(gaps, np.searchsorted(below, targets + _SLACK * step) - 1)
    cuts = np.unique(list(map(short_number, distinct[first], distinct[last + 1])))
    return cuts[np.unique(np.searchsorted(distinct, cuts), return_index=True)[1]].tolist()
