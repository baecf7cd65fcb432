"""From log-odds to whole-number points, and from a scale to grades."""

from collections.abc import Callable, Sequence
from math import floor

import numpy as np

from scorecard.card.scale import Grade, Scale

_MOST_POINTS = 10**6

Extremes = Callable[[list[np.ndarray]], tuple[float, float]]
"""The lowest and highest total that an applicant can get from some characteristics' points."""


def spread(contributions: list[np.ndarray], intercept: float, scale: Scale) -> list[np.ndarray]:
    """Unrounded points, with the offset and the intercept spread evenly over the characteristics.

    `contributions` are what each row adds to the log-odds of good. `intercept` is of good too.
    """
    share = (scale.offset + scale.factor * intercept) / len(contributions)
    return [share + scale.factor * each for each in contributions]


def on_scale(
    contributions: list[np.ndarray], intercept: float, scale: Scale, shares: list[np.ndarray]
) -> list[np.ndarray]:
    """Whole points on a given scale. `shares` is the share of the training rows in each row."""
    exact = spread(contributions, intercept, scale)
    points = [_round(each.clip(-_MOST_POINTS + 1, _MOST_POINTS - 1)) for each in exact]
    # Rounding errors add up; whole points given back keep the mean score, and so the PD, true.
    errors = _errors(points, exact, shares)
    sign = 1 if errors.sum() > 0 else -1
    for j in np.argsort(-sign * errors, kind="stable")[: floor(abs(errors.sum()) + 0.5)]:
        points[j] -= sign
    return points


def on_range(
    contributions: list[np.ndarray],
    intercept: float,
    bounds: tuple[int, int],
    shares: list[np.ndarray],
    groups: Sequence[tuple[list[int], Extremes]] = (),
) -> tuple[list[np.ndarray], Scale]:
    """Whole points whose worst and best applicants score exactly `bounds`, and their scale.

    `groups` are the characteristics that share columns, and so are not at their best together.
    """
    lowest, highest = bounds
    groups = groups or [
        ([j], lambda p: (p[0].min(), p[0].max())) for j in range(len(contributions))
    ]
    worst, best = np.array(
        [extremes([contributions[j] for j in members]) for members, extremes in groups]
    ).T
    factor = (highest - lowest) / (best - worst).sum()
    offset = lowest - factor * (intercept + worst.sum())
    scale = Scale(offset=offset, factor=factor, lowest=lowest, highest=highest)
    exact, steps, base = spread(contributions, intercept, scale), dict[int, np.ndarray](), lowest
    widths = _apportion(factor * (best - worst), highest - lowest)
    for (members, extremes), width in zip(groups, widths, strict=True):
        whole = _stretched(
            [contributions[j] - contributions[j].min() for j in members], extremes, width
        )
        steps |= dict(zip(members, whole, strict=True))
        base -= int(extremes(whole)[0])
    lows = np.array([each.min() for each in exact])
    lows = _apportion(lows + (base - lows.sum()) / len(lows), base)
    points = [low + steps[j] for j, low in enumerate(lows)]
    offset += _errors(points, exact, shares).sum()  # rounding moved the mean score by this much
    return points, Scale(offset=offset, factor=factor, lowest=lowest, highest=highest)


def _stretched(contributions: list[np.ndarray], extremes: Extremes, width: int) -> list[np.ndarray]:
    """Whole multiples of `contributions` that span `width`, by bisection on the multiple."""
    span = np.ptp(extremes(contributions))
    low, high = (np.array([-1, 1]) * 2 * len(contributions) + width) / span if width else (0, 0)
    for _ in range(60):
        middle = (low + high) / 2
        # The nudge keeps two characteristics from stepping at once.
        points = [_round(c * max(middle, 0) + 1e-6 * j) for j, c in enumerate(contributions)]
        if (found := np.ptp(extremes(points))) == width:
            break
        low, high = (middle, high) if found < width else (low, middle)
    return points


def without_flat(points: list[np.ndarray], forced: Sequence[int] = ()) -> dict[int, np.ndarray]:
    """The same totals from the characteristics whose points vary, by their position."""
    kept = [j for j, each in enumerate(points) if np.ptp(each) or j in forced] or [0]
    found = [points[j] for j in kept]
    found[0] = found[0] + sum(each[0] for j, each in enumerate(points) if j not in kept)
    return dict(zip(kept, of_one_sign(found), strict=True))


def around_fixed(
    points: list[np.ndarray], forced: Sequence[int], fixed: Sequence[int]
) -> tuple[dict[int, np.ndarray], int]:
    """`without_flat`, with the `fixed` left as they are, and the base points.

    There are base points only if no other characteristic can take those of the flat ones.
    """
    loose = sorted((j for j in range(len(points)) if j not in fixed), key=lambda j: j in forced)
    kept = {j: points[j] for j in fixed}
    if fixed and not any(np.ptp(points[j]) or j in forced for j in loose):
        return kept, int(sum(points[j][0] for j in loose))
    places = [at for at, j in enumerate(loose) if j in forced]
    moved = without_flat([points[j] for j in loose], places)
    return dict(sorted((kept | {loose[at]: each for at, each in moved.items()}).items())), 0


def of_one_sign(points: list[np.ndarray]) -> list[np.ndarray]:
    """Points with the same totals and no row shown as negative. Reversed steps are under 0."""
    if sum(each.max() for each in points) <= 0:
        return [-each for each in _without_negatives([-each for each in points])]
    return _without_negatives(points)


def _without_negatives(points: list[np.ndarray]) -> list[np.ndarray]:
    """The same totals with no row under 0, unless the lowest points add up to less than that."""
    lows = np.array([each.min() for each in points])
    if lows.min() >= 0 or lows.sum() < 0:
        return points
    even = _apportion(np.full(len(lows), lows.mean()), lows.sum())
    return [each + move for each, move in zip(points, even - lows, strict=True)]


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
