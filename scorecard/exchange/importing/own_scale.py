"""The steps and the range for a card that was scaled elsewhere."""

from math import ceil, floor

from scorecard.card.scale import MOST_STEPS, Scale
from scorecard.errors import InputError

_USUAL = 300, 850
_FEWEST_STEPS = 200  # measures count a fractional score at the step below it
_FEWEST_WHOLE = 30  # on fewer, whole points would cost a challenger much of its ranking
_MOST_DIGITS = 6


def scale_of(
    lowest_total: float,
    highest_total: float,
    *,
    whole: bool,
    reverse: bool = False,
    stated_range: tuple[float, float] | None = None,
    cutoff: float | None = None,
) -> Scale:
    """A scale that holds these totals, or else the stated range. All are in the card's own points.

    `whole` says that every total is a whole number. The offset and factor are still to be set.
    """
    low, high = stated_range or (lowest_total, highest_total)
    if not stated_range and _USUAL[0] <= low and high <= _USUAL[1]:
        low, high = _USUAL  # room for a challenger that tells applicants further apart

    def too_coarse(per_point: int) -> bool:
        between = cutoff is not None and round(cutoff * per_point, 6) % 1
        return bool(between or (highest_total - lowest_total) * per_point < _FEWEST_STEPS)

    whole &= highest_total - lowest_total >= _FEWEST_WHOLE
    digits, largest = 0, max(abs(low), abs(high))
    while (
        not whole
        and too_coarse(10**digits)
        and digits < _MOST_DIGITS
        and largest * 10 ** (digits + 1) <= MOST_STEPS
    ):
        digits += 1
    if largest > MOST_STEPS:
        raise InputError(
            f"The card's scores run from {low:g} to {high:g}, and must lie within "
            f"±{MOST_STEPS:,}. Check its points, or divide them all by ten."
        )
    first, last = floor(round(low * 10**digits, 6)), ceil(round(high * 10**digits, 6))
    last = max(last, first + 1)
    if reverse:
        first, last = -last, -first
    unit = 10.0**-digits * (-1 if reverse else 1)
    return Scale(offset=first, factor=1, lowest=first, highest=last, unit=unit, kept=True)
