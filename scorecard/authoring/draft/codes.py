"""Values that are codes and not quantities, such as 98 for "unknown"."""

import re

import pandas as pd

_CODE = re.compile(r"9+[5-9]|-[1-9]|-9+[0-9]")
_MOST_CODES, _LEAST_VALUES, _LEAST_ROWS = 6, 8, 5


def special_codes(values: pd.Series) -> list[float]:
    """Values that stand apart from the column's real range."""
    counts = values.value_counts().sort_index()
    codes = _customary(counts)
    for side in (1, -1):
        codes += _far_out(counts.drop(codes).iloc[::side])
    return sorted(int(code) if code % 1 == 0 else code for code in codes)


def _far_out(counts: pd.Series) -> list[float]:
    """The outermost values, if they recur and a wide gap parts them from the real range."""
    # A stray value or two beyond a code must not hide it.
    strays = int((counts.iloc[::-1].cumsum() < _LEAST_ROWS).sum())
    counts, codes = counts.iloc[: len(counts) - strays], []
    for size in range(1, _MOST_CODES + 1):
        real, outer = counts.iloc[:-size], counts.iloc[-size:]
        if len(real) < 3 or outer.min() < _LEAST_ROWS:
            break
        gap, span = abs(outer.index[0] - real.index[-1]), abs(real.index[-1] - real.index[0])
        # A spike needs less of a gap: no file is 0, beside scores from 300 to 850.
        spike = outer.min() > 5 * real.tail(5).max() and outer.sum() >= 0.005 * counts.sum()
        if len(real) < _LEAST_VALUES:
            apart = gap > 10 * span and real.sum() > outer.sum()
        elif strays:
            apart = spike and gap > 2 * span
        else:
            lone_negatives = outer.index[0] < 0 <= real.index[-1] < real.index[0]
            apart = gap > span * (0.5 if spike else 2) or (spike and lone_negatives)
        if apart:
            codes = outer.index.tolist()
    return codes


def _customary(counts: pd.Series) -> list[float]:
    """Conventional codes, such as 99 and -1, which need less evidence than other outliers."""
    whole = counts.index[counts.index % 1 == 0]
    edges = {*whole[:9], *whole[-9:]}
    codes: list[float] = sorted(int(value) for value in edges if _CODE.fullmatch(f"{value:.0f}"))
    real = counts.drop(codes)
    if len(real) < 2:
        return []
    lowest, highest = real.index[0], real.index[-1]
    below = [code for code in codes if code < 0 <= lowest]
    above = [code for code in codes if code > highest]
    if len(below) > 3 or counts[below].sum() < 2:  # -1 to -9 may just be a range
        below = []
    far = above and above[0] > 2 * highest and counts[above].sum() >= 2
    spike = above and above[0] > 1.05 * highest and counts[above].max() > 10 * real.tail(10).max()
    return below + (above if far or spike else [])
