"""Undoing float32 rounding, where 0.7 is a little under 0.7 and would fall below that cut."""

import numpy as np

from scorecard.parallel import blocks

_DIGITS = 6  # a float32 keeps any number of this many digits
_SMALLEST, _LARGEST = 1e-9, 1e5
_POWERS = np.array([float(10**n) for n in range(17)])
_DROPPED = np.uint64(2**29 - 1)  # the bits that a float64 has and a float32 lacks


def as_written(values: np.ndarray) -> np.ndarray:
    """Each float64 that is exactly the float32 of a short decimal, as that decimal."""
    narrow = [block.start + _narrow_fractions(values[block]) for block in blocks(len(values))]
    if not any(map(len, narrow)):
        return values
    rows = np.concatenate(narrow)
    rows = rows[(np.abs(values[rows]) > _SMALLEST) & (np.abs(values[rows]) < _LARGEST)]
    found = values[rows]
    scale = _POWERS[_DIGITS - 1 - np.floor(np.log10(np.abs(found))).astype(int)]
    short = np.rint(found * scale) / scale
    changed = (short.astype(np.float32) == found) & (short != found)
    if changed.any():
        values = values.copy()
        values[rows[changed]] = short[changed]
    return values


def _narrow_fractions(values: np.ndarray) -> np.ndarray:
    """The positions of the values that fit in 32 bits and are not whole."""
    fraction = np.rint(values) != values
    if fraction.any():
        fraction &= (values.view(np.uint64) & _DROPPED) == 0
    return np.flatnonzero(fraction)


def one_as_written(value: float) -> float:
    if value.is_integer() or value.as_integer_ratio()[0].bit_length() > 24:
        return value
    return float(as_written(np.array([value]))[0])
