"""Detecting a percentage that was sent as a fraction, such as 0.837, where training had 83.7.

Such a value lies inside the training range, but has more decimals than any training value under 1.
A row like the n of training is the first to have so many with a chance of at most 1 in n + 1.
"""

from typing import TypeVar

import numpy as np

Numbers = TypeVar("Numbers", float, np.ndarray)

_MOST_DECIMALS = 2
_MOST_UNDER_ONE = 0.2  # with more, fractions are the column's own unit


def fraction_decimals(values: np.ndarray) -> int | None:
    """The most decimals of the `values` between 0 and 1; None if fractions are usual here."""
    fractions = values[is_fraction(values)]
    if len(fractions) >= _MOST_UNDER_ONE * (len(fractions) + np.count_nonzero(values > 1)):
        return None
    return next((d for d in range(_MOST_DECIMALS + 1) if not np.any(is_finer(fractions, d))), None)


def is_fraction(values: Numbers) -> np.ndarray | bool:
    return (values > 0) & (values < 1)


def is_finer(values: Numbers, decimals: int) -> np.ndarray | bool:
    """Whether each has more than so many `decimals`, beyond the error of a 32-bit float."""
    return abs((values * 10**decimals + 0.5) % 1 - 0.5) > 1e-4
