"""From fine classes to coarse bins: the best choice for each number of bins."""

from dataclasses import replace
from math import comb, log

import numpy as np
from scipy.special import ndtri

from scorecard.card.axis import Axis
from scorecard.card.characteristic import Trend
from scorecard.fitting.binning.bins import Bins, matching_cells
from scorecard.fitting.binning.fine import Fine, fine_cuts
from scorecard.fitting.binning.objective import LeastSquares, Objective
from scorecard.fitting.binning.solver import Solver
from scorecard.fitting.binning.woe import total_by

_TRENDS: dict[str, tuple[Trend, ...]] = {
    "auto": ("ascending", "descending", "peak", "valley"),
    "monotone": ("ascending", "descending"),
}
_ROUNDING = 1e-9
_TURNING_SHARE = 0.1
_LOANS_A_PLACE, _FEWEST_PLACES = 100, 10
_PERIODS = 6  # single months seldom hold enough bads to show a flip
_LEVEL = 0.05


def choices(fine: Fine, objective: Objective, champion: Axis | None = None) -> list[Bins]:
    """The best bins of each size that the rules allow, fewest first, with gains net of costs."""
    classes = fine.axis.ordinary
    if fine.fixed or classes < 2:
        return [_fixed(fine, objective)]
    if fine.rules.method == "optimal":
        found = _optimal(fine, objective, _ordered_places(fine, objective), objective.cut_cost)
    else:
        found = _unsupervised(fine, objective)
    if champion is not None and champion.type == fine.axis.type and found:
        found += _champion_bins(fine, objective, champion)
    return found or [Bins.of(fine, objective, np.zeros(classes, int), "none")]


def best(options: list[Bins], price: float = 0) -> Bins:
    """The option with the highest gain less `price` for each bin; of equals, the first."""
    net = np.array([each.gain - price * len(each.values) for each in options])
    return options[int(np.argmax(net >= net.max() - _ROUNDING * (1 + abs(net.max()))))]


def shape_of(values: np.ndarray) -> Trend:
    """The trend of risk along bins whose WOE is `values`."""
    moves = np.sign(-np.diff(values))
    moves = moves[moves != 0]
    turns = tuple(moves[np.diff(moves, prepend=0) != 0])
    shapes: dict[tuple[int, ...], Trend]
    shapes = {(1,): "ascending", (-1,): "descending", (1, -1): "peak", (-1, 1): "valley"}
    return shapes.get(turns, "none")


def allowed_trends(fine: Fine) -> tuple[Trend, ...]:
    if fine.axis.type == "category" or fine.rules.method != "optimal":
        return ("none",)
    return _TRENDS.get(fine.rules.trend) or (fine.rules.trend,)  # type: ignore[return-value]


def meets_floors(fine: Fine, counts: np.ndarray) -> np.ndarray:
    rules, rows = fine.rules, counts.sum(0)
    least = max(rules.min_share * fine.counts.sum() * (1 - _ROUNDING), np.finfo(float).tiny)
    return (rows >= least) & (counts[0] >= rules.min_goods) & (counts[1] >= rules.min_bads)


def _fixed(fine: Fine, objective: Objective) -> Bins:
    """A bin for each class that has rows, pooled only as far as a stated trend demands."""
    places = np.unique(fine.home[: fine.axis.ordinary], return_inverse=True)[1]
    if not fine.stated_trend or not places.any():
        return Bins.of(fine, objective, places, "none")
    sums = _spans(objective.sums, places)
    gain = np.where(np.triu(np.ones(sums.shape[1:]), 1), objective.gain(sums), -np.inf)
    solver = Solver(gain, -objective.value(sums), len(places))
    trends = _TRENDS.get(fine.stated_trend) or (fine.stated_trend,)
    gains = np.array([solver.gains(trend) for trend in trends])  # type: ignore[arg-type]
    winner, cuts = np.unravel_index(gains.argmax(), gains.shape)
    trend: Trend = trends[winner]  # type: ignore[assignment]
    ordinary = np.searchsorted(solver.starts(trend, int(cuts) + 1), places, "right") - 1
    return Bins.of(fine, objective, ordinary, trend)


def _ordered_places(fine: Fine, objective: Objective) -> np.ndarray:
    """Each ordinary class's position in the order that is cut. Categories go riskiest first."""
    classes = fine.axis.ordinary
    if fine.axis.type == "number":
        return _wide_places(fine) if isinstance(objective, LeastSquares) else np.arange(classes)
    order = np.argsort(objective.order[:classes], kind="stable")
    places = np.arange(classes)
    if classes > fine.rules.fine_classes:
        rows = fine.counts.sum(0)[order]
        places = (fine.rules.fine_classes * (rows.cumsum() - rows / 2) / rows.sum()).astype(int)
    return np.unique(places, return_inverse=True)[1][order.argsort()]


def _wide_places(fine: Fine) -> np.ndarray:
    """Each class's position, with small classes merged so that one loan cannot move a cut."""
    rows, edges = fine.counts[:, : fine.axis.ordinary].sum(0), np.array(fine.axis.cuts)
    most = max(int(fine.counts.sum() / _LOANS_A_PLACE), _FEWEST_PLACES)
    if len(rows) <= most or fine.rules.method != "optimal":
        return np.arange(len(rows))
    starts = np.append(np.nextafter(edges[0], -np.inf), edges)
    return np.unique(
        np.searchsorted(fine_cuts(starts, rows, most), starts, "right"), return_inverse=True
    )[1]


def _solver(fine: Fine, objective: Objective, places: np.ndarray) -> Solver:
    rules = fine.rules
    counts, sums = _spans(fine.pooled(fine.counts), places), _spans(objective.sums, places)
    gain = np.where(meets_floors(fine, counts), objective.gain(sums), -np.inf)
    if rules.method != "optimal":
        return Solver(gain, -objective.value(sums), rules.max_bins)
    z = -ndtri(rules.max_p / 2) if rules.max_p else 0
    variance = (1 / np.maximum(counts, 0.5)).sum(0) if z else None
    # A narrow bin at the turn is free of the trend on both sides, and so would fit any spike.
    wide = counts.sum(0) >= _TURNING_SHARE * counts[:, 0, -1].sum() * (rules.trend == "auto")
    return Solver(gain, -objective.value(sums), rules.max_bins, rules.min_gap, z, variance, wide)


def _spans(sums: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The sums of every run of places: [:, i, j] is for i to j - 1, and 0 unless i < j."""
    by_place = total_by(places, sums[:, : len(places)], places.max() + 1)
    running = np.pad(by_place.cumsum(1), ((0, 0), (1, 0)))
    return np.triu(running[:, None, :] - running[:, :, None])


def _optimal(fine: Fine, objective: Objective, places: np.ndarray, cut_cost: float) -> list[Bins]:
    solver, trends = _solver(fine, objective, places), allowed_trends(fine)
    free = len(trends) > 1
    turns = np.array([objective.turn_cost * (free and t in ("peak", "valley")) for t in trends])
    gains = np.array([solver.gains(trend) for trend in trends]) - turns[:, None]
    found = []
    for cuts in np.flatnonzero(np.isfinite(gains.max(0))).tolist():
        winner = gains[:, cuts].argmax()
        ordinary = np.searchsorted(solver.starts(trends[winner], cuts + 1), places, "right") - 1
        bins = Bins.of(fine, objective, ordinary, trends[winner])
        if free:
            bins = replace(bins, trend=shape_of(bins.values[: bins.ranges]))
        # The penalty for having picked these cuts, as in minimum description length.
        found.append(bins.penalised(turns[winner] + cut_cost * log(comb(places.max(), cuts))))
    return found


def _unsupervised(fine: Fine, objective: Objective) -> list[Bins]:
    """Quantile or k-means bins, as many as the minimum bin sizes allow."""
    places, guide = _ordered_places(fine, objective), objective
    rows = fine.pooled(fine.counts).sum(0)
    if fine.rules.method == "kmeans":
        centres = _centres(fine.axis) if fine.axis.type == "number" else objective.order
        guide = LeastSquares(np.array([rows * centres, rows]))
    elif fine.axis.type == "number":
        shares = rows[: len(places)].cumsum()[:-1] / rows[: len(places)].sum()
        targets = np.arange(1, fine.rules.max_bins) / fine.rules.max_bins
        last = np.unique(abs(shares - targets[:, None]).argmin(1))
        places = np.searchsorted(last, places)
    found = _optimal(fine, guide, places, 0)
    return [Bins.of(fine, objective, each.ordinary, "none") for each in found[-1:]]


def _centres(axis: Axis) -> np.ndarray:
    """A value for each class of a number, within ±1: the middle of its range, or its one end."""
    edges = np.array([axis.cuts[0], *axis.cuts, axis.cuts[-1]])
    edges = edges / (abs(edges).max() or 1)
    if len(edges) > 3:
        edges[0], edges[-1] = 2 * edges[1] - edges[2], 2 * edges[-2] - edges[-3]
    centres = (edges[:-1] + edges[1:]) / 2
    return np.pad(centres - centres.mean(), (0, axis.size - axis.ordinary))


def _champion_bins(fine: Fine, objective: Objective, champion: Axis) -> list[Bins]:
    """Bins from those of the champion's cuts that still obey the rules, with a bonus gain."""
    found = _optimal(fine, objective, champion_parts(fine, objective, champion), 0)
    if not found or found[-1].ranges < 2:
        return []
    kept = found[-1]
    # New cuts are fitted to these rows: they must win by AIC's 2 each, and by 1% of the gain.
    return [replace(kept.penalised(-2 * kept.ranges - 0.01 * abs(kept.gain)), from_champion=True)]


def champion_parts(fine: Fine, objective: Objective, champion: Axis) -> np.ndarray:
    """The champion's range or group for each ordinary class. A new category joins the nearest."""
    axis = fine.axis
    parts = matching_cells(champion, axis)[: axis.ordinary]
    if axis.type == "category":
        new = parts >= champion.ordinary
        parts[new] = -1
        sums = total_by(parts, objective.sums[:, : axis.ordinary], champion.ordinary)
        values = objective.value(sums)
        parts[new] = abs(objective.order[: axis.ordinary][new, None] - values).argmin(1)
    return np.unique(parts, return_inverse=True)[1]


def periods(vintage: np.ndarray, weight: np.ndarray | None) -> np.ndarray | None:
    """Each row's period: runs of whole vintages of about equal weight. None if there is one."""
    month = vintage - vintage.min()
    if month.max() > len(month):
        month = np.unique(month, return_inverse=True)[1]
    rows = np.bincount(month, weight)
    period = (_PERIODS * (rows.cumsum() - rows / 2) / rows.sum()).astype(np.int16)
    return period.clip(max=_PERIODS - 1)[month] if np.ptp(period[rows > 0]) else None


def by_period(
    codes: np.ndarray, size: int, period: np.ndarray, amounts: np.ndarray | None
) -> np.ndarray:
    """Sums of `amounts`, indexed [period, class]."""
    index = period.astype(np.intp) * size + codes
    return np.bincount(index, amounts, _PERIODS * size).reshape(_PERIODS, size)


def merge_flips(bins: Bins, weighted_log_odds: np.ndarray, precision: np.ndarray) -> Bins:
    """Merge, worst first, the neighbours that some period significantly puts in reverse order.

    `precision` is the information that each [period, class] holds on its log-odds of good, and
    `weighted_log_odds` is that times their estimate, up to a constant for each period.
    """
    if bins.fine.fixed or bins.fine.rules.method != "optimal":
        return bins
    classes = len(bins.ordinary)
    bound = ndtri(_LEVEL / max(precision.any(1).sum(), 1))
    while bins.ranges > 1:
        sums = total_by(bins.ordinary, weighted_log_odds[:, :classes], bins.ranges)
        known = total_by(bins.ordinary, precision[:, :classes], bins.ranges) + 1e-9
        steps = np.diff(sums / known) * np.sign(np.diff(bins.values[: bins.ranges]))
        z = (steps / np.sqrt(1 / known[:, 1:] + 1 / known[:, :-1])).min(0)
        if z.min() > bound:
            break
        bins = bins.merged(int(z.argmin()))
    return bins
