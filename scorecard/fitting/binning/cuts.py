"""The candidate cuts of a number, and a quick way to place many values among them."""

import numpy as np

_SLACK = 1 / 6  # a cut may move this share of what it halves, to become a shorter number
_CHUNK = 1 << 16
_LONG = 4 * _CHUNK
_KEY_SHIFT = 44  # leaves a float's sign, exponent and first eight bits


def fine_cuts(values: np.ndarray, weight: np.ndarray | None, classes: int) -> list[float]:
    """Round cut points that make `classes` fine classes, or one for each distinct value."""
    bucketed = _buckets(values, weight, classes) if len(values) >= _LONG else None
    distinct, mass = bucketed or _distinct(values, weight)
    if len(distinct) <= 1.25 * classes:  # so few more are not worth losing a natural cut
        # A value that occurs reads best, as in a term of 60, unless it is a long number.
        shorts = short_numbers(distinct[:-1], distinct[1:]).tolist()
        pairs = zip(distinct[1:].tolist(), shorts, strict=True)
        return [value if float(f"{value:.3g}") == value else short for value, short in pairs]
    return _halvings(distinct, mass, classes)


def short_numbers(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """For each pair, the roundest number above `low` and no higher than `high`."""
    low, high = low[:, None], high[:, None]
    exponents = np.floor(np.log10(np.maximum(abs(low), abs(high)))) - np.arange(16).repeat(4)
    steps, upwards = np.tile([5, 5, 1, 1], 16), np.tile([False, True], 32)
    with np.errstate(all="ignore"):
        # Powers of ten are exact and their inverses are not, so a fraction is made by division.
        times, over = 10 ** exponents.clip(0), 10 ** (-exponents).clip(0)
        middle = (low / 2 + high / 2) / times * over / steps
        counts = np.floor(middle) + (upwards ^ (middle % 1 >= 0.5))  # the nearer one first
        numbers = np.hstack([0 * low, counts * steps * times / over, high]) + 0.0
    inside = (low < numbers) & (numbers <= high)
    return numbers[np.arange(len(numbers)), inside.argmax(1)]


def plausible_range(values: np.ndarray) -> tuple[float, float] | None:
    """The range of `values`, widened each way by its own width, but at most half way to zero.

    The bounds are round, so that they give away nobody's value.
    """
    least = float(np.fmin.reduce(values, initial=np.inf))
    most = float(np.fmax.reduce(values, initial=-np.inf))
    if not 0 < most - least < 1e300:
        return None
    low = max(2 * least - most, least / 2) if least >= 0 else 2 * least - most
    high = min(2 * most - least, most / 2) if most <= 0 else 2 * most - least
    ends = np.array([-low, high])
    room = ends - [-least, most]
    rounded = [
        short_numbers(e, e + r / 2)[0] if r else 0.0
        for e, r in zip(ends[:, None], room, strict=True)
    ]
    return float(0.0 - rounded[0]), float(rounded[1])


def place(values: np.ndarray, cuts: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """How many cuts are at or below each value; anything for NaN.

    On long columns a table indexed by a float's leading bits replaces the binary search, whose
    branches a processor cannot predict.
    """
    if len(values) < _LONG or not len(cuts):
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


def _buckets(
    values: np.ndarray, weight: np.ndarray | None, classes: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """`_distinct` without a sort, from leading bits alone. None where they are too coarse."""
    keys = np.empty(len(values), np.uint64)
    for start in range(0, len(values), _CHUNK):
        bits = (values[start : start + _CHUNK] + 0.0).view(np.uint64)
        # A key's last bit says that the value lies inside its bucket, and not on the edge.
        keys[start : start + _CHUNK] = bits >> _KEY_SHIFT - 1 | (bits << 64 - _KEY_SHIFT != 0)
    mass = np.bincount(keys.view(np.int64), weight)
    used = np.flatnonzero(mass > 0)
    centres = (used.astype(np.uint64) << _KEY_SHIFT - 1).view(np.float64)
    order = centres.argsort()[: np.count_nonzero(~np.isnan(centres))]
    mass, inside = mass[used[order]], used[order] % 2 == 1
    if inside.any() and (len(mass) < 4 * classes or mass[inside].max() > mass.sum() / classes):
        return None
    return centres[order], mass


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


def _halvings(distinct: np.ndarray, mass: np.ndarray, classes: int) -> list[float]:
    """Cuts made by halving the heaviest class at a round number, until there are enough.

    One row moves every quantile a little, and so some of their cuts. Here it can only move the
    cuts of the few ranges that hold it.
    """
    below = np.append(0.0, mass.cumsum())
    starts, stops = np.array([0]), np.array([len(distinct)])
    cuts, halved = np.empty(0), np.empty(0)
    while True:
        weight = below[stops] - below[starts]
        least = np.sort(halved)[1 - classes] if len(halved) >= classes - 1 else 0
        wanted = (stops - starts > 1) & (weight > least)
        if not wanted.any():
            return np.sort(cuts[np.argsort(-halved, kind="stable")[: classes - 1]]).tolist()
        starts, stops, weight = starts[wanted], stops[wanted], weight[wanted]
        middle = below[starts] + weight / 2
        after = np.searchsorted(below, middle)
        nearest = after - (middle - below[after - 1] < below[after] - middle)
        first = np.minimum(nearest, np.searchsorted(below, middle - _SLACK * weight))
        last = np.maximum(nearest, np.searchsorted(below, middle + _SLACK * weight) - 1)
        first, last = first.clip(starts + 1, stops - 1), last.clip(starts + 1, stops - 1)
        found = short_numbers(distinct[first - 1], distinct[last])
        cuts, halved = np.append(cuts, found), np.append(halved, weight)
        at = np.searchsorted(distinct, found)
        starts, stops = np.append(starts, at), np.append(at, stops)
