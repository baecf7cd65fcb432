"""One column's points under judgement: as fitted, then capped, shifted and fixed."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import floor

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from scorecard.card.characteristic import follows
from scorecard.card.judgement import Judgement
from scorecard.card.scale import Scale
from scorecard.fitting.binning.bins import NO_BIN, Bins
from scorecard.fitting.binning.coarse import shape_of
from scorecard.fitting.judgement.bins import JudgedBins, judgement_error

_SHRINKAGES = np.linspace(1, 0, 2001)[:, None]
_NOISE = 2  # standard errors


@dataclass(frozen=True, eq=False)
class JudgedPoints:
    """A column's whole points before and after judgement: for each bin, then the neutral row."""

    bins: Bins
    fitted: np.ndarray
    points: np.ndarray
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Why the judgement does not fit these loans."""

    @property
    def mean(self) -> float:
        loans = self.bins.fine.counts.sum(0)
        return float(np.average(self.points[self.bins.bin_of_class], weights=loans))


@dataclass(frozen=True, eq=False)
class JudgedColumn:
    judged: JudgedBins
    judgements: tuple[Judgement, ...]
    scale: Scale
    anchor: float
    """The mean of the fitted points."""
    gaps: np.ndarray
    """Each row's fitted points on `scale`, less their mean."""
    contributions: np.ndarray
    """The same in log-odds, and so not rounded."""

    def at(self, factor: float) -> JudgedPoints:
        """The points on a scale like `scale`, but of this `factor`."""
        bins, named = self.judged.bins, self.judged.named
        # Stretching the whole points would magnify their rounding.
        more = factor - self.scale.factor
        gaps = self.gaps + more * (
            self.contributions if more > 0 else self.gaps / self.scale.factor
        )
        fitted = np.floor(self.anchor + gaps + 0.5).astype(int)
        points, faults = self._within_cap(fitted)
        self._fill_empty_ranges(points)
        ordered, notes = keep_trend(bins, points[: bins.ranges], list(named)), list[str]()
        if ordered is None:
            faults.append(f"{self._listed} cannot hold together with {self._rules}. Change one.")
        else:
            notes, too_far = self._describe_moves(ordered - points[: bins.ranges], factor)
            faults += too_far
            points[: bins.ranges] = ordered
        self._limit_blanks(points, fitted)
        ranges = points[: bins.ranges]
        if not follows(bins.trend, np.diff(ranges)):
            notes.append(f"{bins.name!r}: judgement departs from the trend that the loans show.")
            bins = replace(bins, trend=shape_of(ranges))
        return JudgedPoints(bins, fitted, points, notes, [*self.judged.absent, *faults])

    def _steps(self, judgement: Judgement) -> int:
        steps = self.scale.steps(judgement.points or judgement.shift or 0)
        if steps % 1:
            raise judgement_error(
                self.judged.bins.name,
                f"{judgement} is finer than the card, whose points are multiples of "
                f"{abs(self.scale.unit):g}. Round it.",
            )
        return int(steps)

    def _within_cap(self, fitted: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """The judged points and any faults. A cap shrinks them to fixed points, or the mean."""
        steps, fixed = np.zeros(len(fitted), int), np.zeros(len(fitted), bool)
        for at, each in self.judged.named.items():
            steps[at], fixed[at] = self._steps(each), each.points is not None
        points = np.where(fixed, 0, fitted) + steps
        cap = next((each for each in self.judgements if each.cap), None)
        if cap is None:
            return points, []
        most, own = floor(abs(self.scale.steps(cap.cap))), self._own
        if np.ptp(points[own]) <= most:
            return points, []
        centre = steps[fixed].mean() if fixed.any() else self.anchor
        gaps = fitted - centre
        room = most + 2 * abs(steps[~fixed]).max(initial=0) + 1
        gaps *= min(1, room / max(np.ptp([0, *gaps[own & ~fixed]]), 1))
        options = np.where(fixed, 0, np.floor(centre + _SHRINKAGES * gaps + 0.5)) + steps
        excess = (np.ptp(options[:, own], axis=1) - most).clip(0)
        fault = f"{self._listed} cannot hold together with {cap}. Change one."
        return options[excess.argmin()].astype(int), [fault] * bool(excess.min())

    @cached_property
    def _own(self) -> np.ndarray:
        """The rows that have points of their own. The others follow them."""
        bins = self.judged.bins
        own = np.append(bins.counts.any(0), False)
        own[: bins.ranges] |= bins.fine.axis.type == "category"
        own[list(self.judged.named)] = True
        own[-1] = bins.fine.counts[:, bins.bin_of_class == NO_BIN].any()
        return own

    def _fill_empty_ranges(self, points: np.ndarray) -> None:
        """Give each range with no loans the points of its riskier neighbour, as on any card."""
        bins, own = self.judged.bins, self._own
        used, start = np.flatnonzero(own[: bins.ranges]), bins.fine.own.favour_from
        for at in np.flatnonzero(~own[: bins.ranges]):
            points[at] = points[[*used[used < at][-1:], *used[used > at][:1]]].min()
            if start is not None and at >= np.searchsorted(bins.fine.axis.cuts, start, "right"):
                lower = used[used <= np.searchsorted(bins.fine.axis.cuts, start)]
                points[at] = points[lower].max(initial=points[at])

    def _limit_blanks(self, points: np.ndarray, fitted: np.ndarray) -> None:
        """Keep missing and unknown values from coming to outscore every real answer."""
        bins, own = self.judged.bins, self._own
        blank = bins.bin_of_class[bins.fine.axis.missing]
        answers = slice(bins.ranges) if bins.ranges else own
        free = [blank] if blank >= bins.ranges and blank not in self.judged.named else []
        for at in [*free, -1]:
            if fitted[at] <= fitted[answers].max() or not own[at]:
                points[at] = min(points[at], points[answers].max())
        if free and bins.fine.rules.missing == "riskiest":
            points[blank] = points[own].min()
        points[-1] = max(points[-1], points[own].min())

    def _describe_moves(self, moves: np.ndarray, factor: float) -> tuple[list[str], list[str]]:
        """Notes for ranges that moved within their sampling error, and faults for the others."""
        bins, notes, faults = self.judged.bins, list[str](), list[str]()
        errors = factor * np.sqrt((1 / (bins.counts + 0.5)).sum(0))
        for at in np.flatnonzero(moves * self._own[: bins.ranges]):
            label, by = bins.axes[0].labels()[at], f"{self.scale.shown(moves[at]):+g}"
            if abs(moves[at]) <= max(_NOISE * errors[at], 1):
                notes.append(f"{bins.name!r}: {label!r} moved by {by} to keep {self._rules}.")
            else:
                faults.append(
                    f"{self._listed} contradicts {self._rules}: {label!r} would have to move by "
                    f"{by} points, more than its data allows. Change the judgement, or the rule."
                )
        return notes, faults

    @property
    def _listed(self) -> str:
        return " and ".join(map(str, self.judged.named.values()))

    @property
    def _rules(self) -> str:
        fine = self.judged.bins.fine
        stated = [f"`trend: {fine.stated_trend}`"] if fine.stated_trend else []
        if fine.own.favour_from is not None:
            stated.append(f"`favour_from: {fine.own.favour_from:g}`")
        return " and ".join(stated)


def keep_trend(bins: Bins, points: np.ndarray, judged: list[int]) -> np.ndarray | None:
    """`points`, with ranges not `judged` moved least to keep the trend; None if impossible."""
    fine, held = bins.fine, np.isin(np.arange(len(points)), judged)
    if not held.any() or not (fine.stated_trend or fine.own.favour_from is not None):
        return points
    found = []
    for under in _orders(bins):
        floor = np.where(under.T & held, points, -np.inf).max(1)
        ceiling = np.where(under & held, points, np.inf).min(1)
        moved = np.where(held, points, points.clip(floor, ceiling)).astype(int)
        if not (under & (moved[:, None] > moved)).any():
            found.append(moved)
    loans = bins.counts[:, : bins.ranges].sum(0)
    return min(found, key=lambda moved: loans @ abs(moved - points), default=None)


def _orders(bins: Bins) -> Iterator[np.ndarray]:
    """For each shape that the rules allow: whether range i may score no more than range j."""
    size, cuts, start = bins.ranges, bins.fine.axis.cuts, bins.fine.own.favour_from
    steps = np.arange(size - 1)
    shapes: dict[str | None, list[np.ndarray]] = {  # +1 where the points rise
        None: [0 * steps],
        "ascending": [0 * steps - 1],
        "descending": [0 * steps + 1],
        "monotone": [0 * steps - 1, 0 * steps + 1],
        "peak": [np.where(steps < turn, -1, 1) for turn in range(size)],
        "valley": [np.where(steps < turn, 1, -1) for turn in range(size)],
    }
    for shape in shapes[bins.fine.stated_trend]:
        under = np.zeros((size, size), bool)
        under[steps, steps + 1], under[steps + 1, steps] = shape > 0, shape < 0
        if start is not None:
            under[: np.searchsorted(cuts, start) + 1, np.searchsorted(cuts, start, "right") :] = 1
        yield np.isfinite(floyd_warshall(under))
