"""Finding values of a column whose loans are all good, or all bad, beyond any honest effect.

It reads fine classes, since a trend or a coarse bin can hide such a value among its neighbours.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from scorecard.card.axis import Axis, range_label
from scorecard.fitting.binning.woe import shrunk_counts

_LEVEL = 1e-4
_STEP = 50  # times lower odds than in the nearest values, for a few exceptions to count as none
_MOST_HONEST_RATE = 0.15
_FEWEST = np.log(_LEVEL) / np.log1p(-_MOST_HONEST_RATE)
_NEAREST_SHARE = 0.1
_POOL_LEVEL = 0.01
_NONE = 0.5  # of a weighted count


class _Pure(NamedTuple):
    loans: float
    exceptions: float
    values: str


def pure_values(axis: Axis, counts: np.ndarray) -> str | None:
    """Why some of the column's values seem to give the outcome away, if any do.

    `counts` are the goods and the bads in each cell of `axis`. Lenders do make loans that very
    seldom go bad, but none that very seldom repay. So only bad values may have exceptions.
    """
    good = [(each, "good") for each in _found(axis, counts, counts[1]) if each.exceptions <= _NONE]
    return _largest([*good, *((each, "bad") for each in _found(axis, counts, counts[0]))])


def safe_values(axis: Axis, counts: np.ndarray) -> str | None:
    """Which of the column's values have next to no bads, as a secured product's may."""
    found = _found(axis, counts, counts[1])
    return _largest([(each, "good") for each in found if _STEP * each.exceptions <= each.loans])


def _found(axis: Axis, counts: np.ndarray, exceptions: np.ndarray) -> Iterator[_Pure]:
    for search in (_ranges, _single_cells, _pooled_categories):
        yield from search(axis, counts.sum(0), exceptions)


def _largest(found: list[tuple[_Pure, str]]) -> str | None:
    if not found:
        return None
    (loans, exceptions, values), outcome = max(found)
    but = f" but {exceptions:,.0f}" if exceptions > _NONE else ""
    return f"all{but} of {loans:,.0f} loans with {values} are {outcome}"


def _implausible(loans: np.ndarray, exceptions: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """Whether there are too few exceptions, beside their rate among the `nearest` values.

    An honest value may have that rate to the power 1.5: a third of 10%, but a tenth of 1%. So the
    rarer bads are, the more loans may have none.
    """
    honest = np.minimum(nearest**1.5, _MOST_HONEST_RATE)
    p = betainc(loans - exceptions, exceptions + 1, 1 - honest)  # binomial, for weighted counts
    return (p < _LEVEL) & _steps(loans, exceptions, nearest)


def _steps(loans: np.ndarray, exceptions: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    return _STEP * exceptions * (1 - nearest) <= nearest * (loans - exceptions)


def _low_rate(exceptions: np.ndarray, loans: np.ndarray) -> np.ndarray:
    """The rate less one standard error, so that a few unlucky neighbours make no step."""
    return np.clip((exceptions - np.sqrt(exceptions)) / loans, 0, 1)


def _may_be_pure(loans: np.ndarray, exceptions: np.ndarray) -> np.ndarray:
    return (loans >= _FEWEST) & (exceptions < _MOST_HONEST_RATE * loans)


def _ranges(axis: Axis, rows: np.ndarray, exceptions: np.ndarray) -> Iterator[_Pure]:
    """The purest range of a number that stands out from the values on each side of it."""
    if axis.type != "number":
        return
    below, odd = (np.append(0, each[: axis.ordinary].cumsum()) for each in (rows, exceptions))
    start, stop = np.nonzero(_may_be_pure(below - below[:, None], odd - odd[:, None]))
    loans, own = below[stop] - below[start], odd[stop] - odd[start]
    width, nearest = np.minimum(loans, _NEAREST_SHARE * below[-1]), np.full(len(loans), np.nan)
    for edge, reach in ((start, -width), (stop, width)):
        far = (below[edge] + reach).clip(0, below[-1])
        with np.errstate(invalid="ignore"):  # no values lie beyond an end
            rate = _low_rate(abs(np.interp(far, below, odd) - odd[edge]), abs(far - below[edge]))
        nearest = np.fmin(nearest, rate)
    # Where the range is all of the column's numbers, only blanks and codes are left.
    rest = exceptions[axis.ordinary :].sum() / (rows[axis.ordinary :].sum() or 1)
    nearest[np.isnan(nearest)] = rest
    stepped = np.flatnonzero(_steps(loans, own, nearest))
    hits = stepped[_implausible(loans[stepped], own[stepped], nearest[stepped])]
    for some in filter(len, (hits, hits[own[hits] <= _NONE])):
        at, ends = some[(loans[some] / (own[some] + 1)).argmax()], [None, *axis.cuts, None]
        yield _Pure(loans[at], own[at], f"values {range_label(ends[start[at]], ends[stop[at]])}")


def _single_cells(axis: Axis, rows: np.ndarray, exceptions: np.ndarray) -> Iterator[_Pure]:
    """The categories, codes and blanks that stand out from the cells nearest to them in risk."""
    tested = _may_be_pure(rows, exceptions)
    tested[: axis.ordinary] &= axis.type == "category"
    for cell in np.flatnonzero(tested).tolist():
        # Only a cell that stands out from all the other loans can stand out from the nearest.
        rest = (exceptions.sum() - exceptions[cell]) / (rows.sum() - rows[cell] or 1)
        if not _implausible(rows[cell], exceptions[cell], rest):
            continue
        others = (rows > 0) & ~(tested & (exceptions == 0)) & (np.arange(len(rows)) != cell)
        nearest = _nearest(rows[others], exceptions[others], rows[cell])
        if _implausible(rows[cell], exceptions[cell], nearest):
            yield _Pure(rows[cell], exceptions[cell], _name(axis, cell))


def _pooled_categories(axis: Axis, rows: np.ndarray, exceptions: np.ndarray) -> Iterator[_Pure]:
    """Categories that are too small to test alone, such as the names of collectors."""
    rate = exceptions.sum() / rows.sum()
    if axis.type != "category" or not 0 < rate < 1:
        return
    # Among many, some are pure by chance. So many loans of each only select it, and prove nothing.
    selecting = np.log(_POOL_LEVEL / np.count_nonzero(rows)) / np.log1p(-rate)
    pool = (rows - exceptions > selecting) & (4 * exceptions <= rate * rows)
    if pool.sum() < 2 or not (others := (rows > 0) & ~pool).any():
        return
    loans, own = rows[pool].sum(), exceptions[pool].sum()
    nearest = _nearest(rows[others], exceptions[others], loans)
    if _implausible(loans - selecting * pool.sum(), own, nearest):
        yield _Pure(loans, own, f"one of {pool.sum()} values")


def _nearest(rows: np.ndarray, exceptions: np.ndarray, loans: float) -> np.ndarray:
    """The rate of exceptions among so many `loans`, from the cells that have the lowest."""
    # Unshrunk, the safest of many small cells would be safe by chance.
    usual, odd = shrunk_counts(np.array([rows - exceptions, exceptions]))
    order = np.argsort(odd / (usual + odd), kind="stable")
    near = order[: np.searchsorted((usual + odd)[order].cumsum(), loans) + 1]
    return _low_rate(odd[near].sum(), (usual + odd)[near].sum())


def _name(axis: Axis, cell: int) -> str:
    if cell == axis.missing:
        return "no value"
    if cell == axis.other or (cell < len(axis.groups) and len(axis.groups[cell]) > 1):
        return "one group of values"  # which may hold categories too rare to name
    return f"the value {axis.labels()[cell]!r}"
