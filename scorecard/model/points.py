"""From log-odds to whole-number points, and from a scale to grades."""

from math import floor

import numpy as np

from scorecard.card.scale import Grade, Scale

_MOST_POINTS = 10**6


def spread(safety: list[np.ndarray], intercept: float, scale: Scale) -> list[np.ndarray]:
    """Unrounded points, with the offset and the intercept spread evenly over the characteristics.

    `safety` is what each row adds to the log-odds of good, and `intercept` is on the same side.
    """
    share = (scale.offset + scale.factor * intercept) / len(safety)
    return [share + scale.factor * each for each in safety]


def on_scale(
    safety: list[np.ndarray], intercept: float, scale: Scale, shares: list[np.ndarray]
) -> list[np.ndarray]:
    """Whole points on a given scale. `shares` is the share of the training rows in each row."""
    exact = spread(safety, intercept, scale)
    points = [_round(each.clip(-_MOST_POINTS + 1, _MOST_POINTS - 1)) for each in exact]
    # Rounding errors add up; whole points given back keep the mean score, and so the PD, true.
    errors = _errors(points, exact, shares)
    sign = 1 if errors.sum() > 0 else -1
    for j in np.argsort(-sign * errors, kind="stable")[: floor(abs(errors.sum()) + 0.5)]:
        points[j] -= sign
    return points


def on_range(
    safety: list[np.ndarray], intercept: float, bounds: tuple[int, int], shares: list[np.ndarray]
) -> tuple[list[np.ndarray], Scale]:
    """Whole points whose worst and best cases are exactly `bounds`, and the scale they imply."""
    lowest, highest = bounds
    spans = np.array([np.ptp(each) for each in safety])
    factor = (highest - lowest) / spans.sum()
    offset = lowest - factor * (intercept + sum(each.min() for each in safety))
    scale = Scale(offset=offset, factor=factor, lowest=lowest, highest=highest)
    exact = spread(safety, intercept, scale)
    lows = _apportion(np.array([each.min() for each in exact]), lowest)
    widths = _apportion(factor * spans, highest - lowest)
    points = [
        low + _round((each - each.min()) * (width / span if span else 0))
        for each, low, width, span in zip(safety, lows, widths, spans, strict=True)
    ]
    offset += _errors(points, exact, shares).sum()  # rounding moved the mean score by this much
    return points, Scale(offset=offset, factor=factor, lowest=lowest, highest=highest)


def grades(bounds: dict[str, float], scale: Scale) -> tuple[Grade, ...]:
    """The grades that some score falls in, best first."""
    pds, found, above = scale.pd(scale.scores), [], scale.highest + 1
    for name in sorted(bounds, key=bounds.__getitem__):
        start = scale.lowest + (0 if bounds[name] == 1 else int((pds >= bounds[name]).sum()))
        if start < above:
            found.append(Grade(name=name, from_score=start))
            above = start
    return tuple(found)


def _errors(
    points: list[np.ndarray], exact: list[np.ndarray], shares: list[np.ndarray]
) -> np.ndarray:
    return np.array([s @ (p - e) for p, e, s in zip(points, exact, shares, strict=True)])


def _apportion(amounts: np.ndarray, total: int) -> np.ndarray:
    """Whole numbers near `amounts` that add up to `total`, by largest remainder."""
    whole = np.floor(amounts).astype(int)
    whole[np.argsort(whole - amounts, kind="stable")[: total - whole.sum()]] += 1
    return whole


def _round(points: np.ndarray) -> np.ndarray:
    return np.floor(points + 0.5).astype(int)
