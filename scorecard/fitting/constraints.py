"""Constraints on the points, such as trends, that must hold for every applicant.

Trends are imposed on each characteristic by itself, crosses included. They then hold for the total
under any coefficients that keep their sign, and any rounding.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.special import expit, logit

from scorecard.card.axis import Axis
from scorecard.card.totals import linked
from scorecard.fitting.binning.bins import NO_BIN, Bins
from scorecard.fitting.binning.coarse import shape_of
from scorecard.fitting.binning.layout import Term
from scorecard.fitting.crosses import Cross
from scorecard.fitting.stages import Binned

_ROWS = 30_000  # enough to tell how the bins overlap
_UNSEEN_PAIRS = 0.02  # the weight of applicants who mix values as no training row did
_Z = 1.645


def constrained(terms: Sequence[Term], binned: Binned) -> list[Term]:
    """The terms with the nearest values that keep every trend and favour no rare value unduly."""
    found = [term.completed() if isinstance(term, Cross) else term for term in terms]
    guides = {each.name: each.bins for each in binned.columns}
    shown = {t.name: t for t in found if isinstance(t, Bins) and t.trend != "none"}
    guides = {n: b for n, b in guides.items() if b.fine.stated_trend} | shown
    for group in linked([[fine.name for fine in term.fines] for term in found]):
        members = [found[at] for at in group]
        orders = [np.array([*_orders(term, guides)], int).reshape(-1, 2) for term in members]
        for at, values in zip(group, _nearest(members, orders, binned), strict=True):
            found[at] = _finished(found[at], values, alone=len(group) == 1)
    return found


def _orders(term: Term, guides: dict[str, Bins]) -> Iterator[tuple[int, int]]:
    """Pairs of bins, of which the first may not score more than the second."""
    grid = term.bin_of_cell.reshape([axis.size for axis in term.axes])
    for side, (axis, fine) in enumerate(zip(term.axes, term.fines, strict=True)):
        ranges = list(_trend(axis, guides[fine.name])) if fine.name in guides else []
        if (start := fine.own.favour_from) is not None:
            below = range(np.searchsorted(axis.cuts, start) + 1)
            ranges += product(
                below, range(np.searchsorted(axis.cuts, start, "right"), axis.ordinary)
            )
        lines = grid.swapaxes(0, side).reshape(axis.size, -1).tolist()
        pairs = {pair for low, high in ranges for pair in zip(lines[low], lines[high], strict=True)}
        yield from sorted(pair for pair in pairs if NO_BIN not in pair and pair[0] != pair[1])


def _trend(axis: Axis, guide: Bins) -> Iterator[tuple[int, int]]:
    """Neighbouring ranges of `axis`, the riskier first, by the trend of the column's own bins."""
    trend = guide.fine.stated_trend
    trend = guide.trend if trend in (None, "monotone") else trend
    turn = np.inf
    if trend in ("peak", "valley") and guide.ranges:
        values = guide.values[guide.bin_of_cell[: guide.axes[0].ordinary]]
        turn = [*guide.axes[0].cuts, np.inf][(values if trend == "valley" else -values).argmax()]
    for at, cut in enumerate(axis.cuts):
        safer = (trend in ("descending", "valley")) == (cut < turn)
        yield (at, at + 1) if safer else (at + 1, at)


def _nearest(terms: list[Term], orders: list[np.ndarray], binned: Binned) -> list[np.ndarray]:
    """Values that keep the `orders`, and move the applicants' totals least."""
    starts = np.cumsum([0, *(len(term.values) for term in terms)])
    values = np.concatenate([term.values for term in terms])
    low, high = np.vstack([each + at for each, at in zip(orders, starts, strict=False)]).T
    if (values[low] > values[high]).any():
        overlaps, share = _overlaps(terms, binned)
        root = cholesky(overlaps, lower=True)
        gaps = np.eye(len(values))[high] - np.eye(len(values))[low]
        pulls = solve_triangular(root, gaps.T, lower=True)
        # Least squares under inequalities, through its dual.
        force = nnls(pulls, -root.T @ values, maxiter=100 * len(low))[0]
        move = solve_triangular(root.T, pulls @ force)
        for own in map(slice, starts, starts[1:]):  # so that a value of 0 still means average
            values[own] += move[own] - np.average(move[own], weights=share[own])
        while (values[low] > values[high]).any():  # by rounding errors alone
            np.maximum.at(values, high, values[low])
    return np.split(values, starts[1:-1])


def _overlaps(terms: list[Term], binned: Binned) -> tuple[np.ndarray, np.ndarray]:
    """The covariance of being in each pair of bins, and each bin's share of the applicants."""
    rows = binned.rows.sample(_ROWS)
    names = sorted({fine.name for term in terms for fine in term.fines})
    index = {n: np.append(rows.index, np.roll(rows.index, at)) for at, n in enumerate(names)}
    # Goods and bads count alike, since a change matters most where the two meet.
    weight = rows.balanced("weights").weight
    weight = np.append(weight, _UNSEEN_PAIRS * weight) / weight.sum() / (1 + _UNSEEN_PAIRS)
    bins = [t.bin_of_cell[t.cells(*(index[fine.name] for fine in t.fines))] + 1 for t in terms]
    sizes = [len(term.values) + 1 for term in terms]
    blocks: list[list[np.ndarray]] = [[np.empty(0)] * len(terms) for _ in terms]
    for i, j in combinations_with_replacement(range(len(terms)), 2):
        both = np.bincount(bins[i] * sizes[j] + bins[j], weight, sizes[i] * sizes[j])
        blocks[i][j] = both.reshape(sizes[i], -1)[1:, 1:]
        blocks[j][i] = blocks[i][j].T
    shared = np.block(blocks)
    share = np.diag(shared)
    return shared - np.outer(share, share) + np.diag(1e-4 * share + 1e-8), share + 1e-12


def _finished(term: Term, values: np.ndarray, alone: bool) -> Term:
    if isinstance(term, Cross):
        return replace(term, values=values).with_every_class()
    assert isinstance(term, Bins)
    trend = term.trend
    if alone and trend != "none" and term.fine.rules.trend == "auto":
        trend = shape_of(values[: term.ranges])
    return _discount_rare_bins(replace(term, values=values, trend=trend))


def _discount_rare_bins(bins: Bins) -> Bins:
    """The bins, with a rare code's or group's positive WOE cut to its lower confidence bound.

    Rare missing values may be cut below 0 too, and never score above the best range or group.
    """
    fine, axis = bins.fine, bins.fine.axis
    if not bins.ranges:
        return bins
    values, bin_of_class = bins.values.copy(), bins.bin_of_class.copy()
    answers, rate = bins.values[: bins.ranges], fine.counts[1].sum() / fine.counts.sum()

    def margin(rows: float, value: float = 0) -> float:
        """The WOE's one-sided margin of error. Wilson's bound widens it for a high `value`."""
        usual = _Z / np.sqrt(max(rows * rate * (1 - rate), 1e-9))
        if value <= 0 or not rows:
            return usual
        claimed, pull = expit(logit(rate) - value), _Z**2 / rows
        most = claimed + pull / 2 + np.sqrt(pull * claimed * (1 - claimed) + pull**2 / 4)
        return max(usual, logit(most / (1 + pull)) - logit(claimed))

    blank, blanks = bin_of_class[axis.missing], fine.counts[:, axis.missing].sum()
    for at, rows in enumerate(bins.counts.sum(0)):
        if at == blank and at >= bins.ranges and rows == blanks and fine.is_rare(rows):
            proved = np.clip(values[at] - margin(rows, values[at]), answers.min(), answers.max())
            values[at] = min(values[at], proved)
        elif (at >= bins.ranges or axis.type == "category") and fine.is_rare(rows):
            values[at] = min(values[at], max(values[at] - margin(rows), 0))
    if blank == NO_BIN and blanks and fine.rules.missing == "auto":
        answers = values[: bins.ranges]
        under = answers <= max(-margin(blanks), answers.min())
        bin_of_class[axis.missing] = np.where(under, answers, -np.inf).argmax()
    return replace(bins, values=values, bin_of_class=bin_of_class)
