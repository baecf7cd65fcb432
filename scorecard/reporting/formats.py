"""How numbers are written in reports. Null and NaN are a dash."""

from collections.abc import Callable
from functools import wraps
from math import isfinite
from typing import Any

DASH = "–"


def _or_dash(write: Callable[..., str]) -> Callable[..., str]:
    @wraps(write)
    def written(value: float | None, *options: Any) -> str:
        known = value is not None and isfinite(value)
        return write(value, *options).replace("-", "−") if known else DASH

    return written


@_or_dash
def count(value: float) -> str:
    return f"{value:z,.0f}"


@_or_dash
def points(value: float) -> str:
    """Points as a whole number, or with the decimals that an imported card has."""
    return f"{value:z,.4f}".rstrip("0").rstrip(".")


@_or_dash
def fixed(value: float, places: int = 3) -> str:
    return f"{value:z,.{places}f}"


@_or_dash
def signed(value: float, places: int = 3) -> str:
    return f"{value:+,.{places}f}" if round(value, places) else f"{0:.{places}f}"


@_or_dash
def percent(value: float, places: int = 1) -> str:
    """A percentage, which is never rounded to 0% or 100% unless it is exactly that."""
    least = 10.0 ** -(places + 2)
    if 0 < value < least / 2:
        return f"<{least:.{places}%}"
    return f">{1 - least:.{places}%}" if 1e-12 < 1 - value < least / 2 else f"{value:z.{places}%}"


@_or_dash
def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


@_or_dash
def rough(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, with an exponent only where it needs one."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:z,.0f}" if 10**digits <= abs(rounded) < 1e15 else f"{rounded:z,.{digits}g}"
