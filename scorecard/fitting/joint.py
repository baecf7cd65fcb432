"""Choosing characteristics, cuts and crosses jointly.

Cutting straight from the outcomes would chase noise. So a smooth additive model is fitted first,
and each characteristic is then cut, given the others, to match that model's PDs.
"""

from dataclasses import replace
from functools import partial
from itertools import combinations
from math import log

import numpy as np
from scipy.special import chdtrc

from scorecard.fitting.binning.bins import Bins, padded
from scorecard.fitting.binning.coarse import best, by_period, choices, merge_flips
from scorecard.fitting.binning.layout import Term
from scorecard.fitting.binning.objective import LeastSquares
from scorecard.fitting.binning.oneway import OneWay
from scorecard.fitting.binning.woe import total_by
from scorecard.fitting.budget import allocate_or_drop, rows_of
from scorecard.fitting.crosses import Cross, CrossTable, Side
from scorecard.fitting.regression.additive import Additive, Effect, unrelated
from scorecard.fitting.regression.design import Influence
from scorecard.fitting.regression.rows import FitRows
from scorecard.fitting.stages import (
    NO_ROOM,
    NO_ROWS,
    WRONG_SIGN,
    Binned,
    Selected,
    champion_axis,
    champion_to_keep,
)
from scorecard.parallel import in_parallel

PRICE = 2e-4  # each row of points must add this share of all that the model explains
_LEAST_PRICE = 0.02
_SWEEPS = (0.5, 0.5, 1, 1, 1, 1)  # the first are short, so that the first column cannot take all
_CROSSED_COLUMNS = 12
_CROSSED_CATEGORIES = 60  # more make no small table
_SHORTLIST = 12
_CLEAR_Z = 2.5
_FALSE_ENTRIES, _MUCH_NOISE = 0.5, 30  # on average 0.5 of 30 or more noise columns may enter
_WEAKEST_P = 0.157  # what AIC asks of one parameter
_NOISE_P, _NOISE_SHARE = 0.4, 0.7
_TOO_LITTLE = "adds too little, given the other characteristics"


class Joint:
    def __init__(
        self, binned: Binned, columns: list[OneWay], sample: FitRows, left: dict[str, str]
    ) -> None:
        self._binned, self._settings, self._sample = binned, binned.settings, sample
        self._columns = {each.name: each for each in columns}
        self._model = Additive([each.fine for each in columns], sample)
        self._crosses: dict[str, Cross] = {}
        self._left, self._notes = dict(left), list[str]()
        self._champion = champion_to_keep(binned.champion, binned.settings)
        self._noise_columns: set[str] = set()
        self._keep = set(self._settings.selection.keep)

    def select(self) -> Selected:
        for rate in _SWEEPS:
            self._model.sweep(rate=rate)
        self._prune()
        self._add_crosses()
        self._prune()
        self._model.sweep()
        gradient = self._model.odds.derivatives()[0]
        terms = self._cut()
        residual = np.zeros(len(self._binned.X))
        residual[self._sample.index] = gradient / self._sample.weight * self._sample.unit
        influence = Influence(residual, {term.name: self._leverage(term) for term in terms})
        return Selected(self._binned, terms, self._left, self._notes, influence)

    @property
    def _price(self) -> float:
        return max(PRICE * sum(p.strength for p in self._model.parts.values()), _LEAST_PRICE)

    def _drop(self, name: str, why: str) -> None:
        self._model.remove(name)
        self._left[name] = why

    def _prune(self) -> None:
        """Drop the columns that run against their WOE, may be noise, or are redundant."""
        while self._model.parts and (
            leaving := self._reversed() | self._insignificant() or self._weakest()
        ):
            for name, why in leaving.items():
                self._drop(name, why)
            self._model.sweep()

    def _insignificant(self) -> dict[str, str]:
        """The columns that are not significant, and why. The more noise, the stricter the test."""
        if self._settings.selection.method != "gain":
            return {}
        parts = self._model.parts
        # A variance is tested at the edge of its range, which halves the chi-square's tail.
        p = {n: chdtrc(1, parts[n].evidence) / 2 for n in parts if self._may_leave(n)}
        # Most noise shows next to no evidence, so those columns tell how much of it there is.
        self._noise_columns |= {name for name in p if p[name] > _NOISE_P}
        noise = len(self._noise_columns) / _NOISE_SHARE + 1
        # Where little is noise, a weak column is probably real, and gets the benefit of the doubt.
        max_p = min(_FALSE_ENTRIES * max(_MUCH_NOISE / noise, 1) / noise, _WEAKEST_P)
        failing = sorted((name for name in p if p[name] > max_p), key=lambda name: -p[name])
        # Columns that share an effect each look weak, so the stronger half gets another look.
        sure = max(sum(p[name] > _NOISE_P for name in failing), (len(failing) + 1) // 2)
        return {name: f"{_TOO_LITTLE} (p = {p[name]:.2g})" for name in failing[:sure]}

    def _reversed(self) -> dict[str, str]:
        leaving = {}
        for name, part in self._model.parts.items():
            if name in self._columns and name not in self._keep:
                goods, bads = self._columns[name].fine.pooled(self._columns[name].fine.counts)
                if part.values @ (goods / goods.sum() - bads / bads.sum()) < 0:
                    leaving[name] = WRONG_SIGN
        return leaving

    def _weakest(self) -> dict[str, str]:
        names, overlaps = list(self._model.parts), self._model.overlaps()
        overlaps += 1e-6 * np.eye(len(names))
        scales, kept, leaving = np.ones(len(names)), list(range(len(names))), {}
        floor = 4 * self._price if self._settings.selection.method == "gain" else -1
        while free := [i for i, j in enumerate(kept) if self._may_leave(names[j])]:
            inverse = np.linalg.inv(overlaps[np.ix_(kept, kept)])
            loss = scales**2 / np.diag(inverse)  # after the others are rescaled to make up for it
            worst = min(free, key=lambda i: (loss[i], -i))
            if loss[worst] < floor:
                why = f"{_TOO_LITTLE} (chi-square {loss[worst]:.1f})"
            elif len(kept) > self._settings.max_characteristics:
                why = NO_ROOM
            else:
                break
            scales -= scales[worst] * inverse[worst] / inverse[worst, worst]
            leaving[names[kept.pop(worst)]], scales = why, np.delete(scales, worst)
        return leaving

    def _may_leave(self, name: str) -> bool:
        return name in self._columns and name not in self._keep

    def _add_crosses(self) -> None:
        settings, model = self._settings, self._model
        room = min(settings.crosses, settings.max_characteristics // 2)
        room = min(room, settings.max_characteristics - len(self._keep))
        if not room:
            return
        strength = {name: part.strength for name, part in model.parts.items()}
        # A column that left with an effect of its own must not bring it back through a cross.
        names = [n for n in self._columns if self._left.get(n, _TOO_LITTLE).startswith(_TOO_LITTLE)]
        names = [n for n in names if len(self._columns[n].fine.axis.groups) <= _CROSSED_CATEGORIES]
        names = [n for n in names if not settings.column(n).judgement]  # a cross could undo it
        ranked = sorted(names, key=lambda name: -strength.get(name, 0))
        sides = [self._side(name) for name in ranked[:_CROSSED_COLUMNS]]
        earlier = [each.columns for each in self._champion]
        pairs = [
            (b, a) if (b.fine.name, a.fine.name) in earlier else (a, b)
            for a, b in combinations([side for side in sides if side.size > 1], 2)
        ]
        half, share = self._sample.folds(2), self._sample.weight / self._sample.weight.sum()
        cost = 2 * log(max(len(pairs), 1))  # of saying which pair
        while pairs and len(self._crosses) < room:
            amounts = [*model.odds.derivatives(), share]
            tables = in_parallel(
                partial(CrossTable.of, half=half, amounts=amounts), pairs, len(half)
            )
            tables = sorted((t for t in tables if t.best[1] > cost), key=lambda t: -t.best[1])
            found = next((t for t in tables[:4] if self._try_cross(t)), None)
            if found is None:
                return
            pairs = [table.sides for table in tables if table is not found][:_SHORTLIST]

    def _side(self, name: str) -> Side:
        fine, part = self._columns[name].fine, self._model.parts.get(name)
        effect = np.zeros(fine.axis.size) if part is None else part.values
        return Side.of(fine, self._sample.index, effect)

    def _try_cross(self, table: CrossTable) -> bool:
        kept = table.earlier_parts(self._champion)
        cross = table.cross(kept or table.best[0])
        rows = sum(each.rows for each in (*self._crosses.values(), cross))
        if rows > self._settings.max_rows / 2 or cross.name in self._columns:
            return False
        if table.best[1] < self._price * len(cross.values) or (z := table.held_out_z()) < _CLEAR_Z:
            return False
        size = len(cross.values) + 1
        codes = (cross.bin_of_cell % size).take(cross.cells(self._sample.index))
        self._model.add(cross.name, codes, size, _cell_effects)
        self._crosses[cross.name] = cross
        self._notes.append(f"{cross.name!r} is an interaction, with z = {z:.1f} out of sample.")
        if kept:
            self._notes.append(f"The champion's cuts were kept for {cross.name}.")
        involved = [cross.name, *(f.name for f in cross.fines if f.name in self._model.parts)]
        for _ in range(4):
            self._model.sweep(involved)
        self._model.sweep()
        return True

    def _cut(self) -> list[Term]:
        """Replace each smooth effect with steps, within the card's rows."""
        odds, parts = self._model.odds, self._model.parts
        actual, odds.bads = odds.bads, odds.weight * odds.pd
        values = {name: part.values for name, part in parts.items()}

        def options(name: str) -> list[Bins]:
            sums = odds.histograms(parts[name].codes, values[name])
            sums[0] -= sums[1] * sums[0].sum() / sums[1].sum()
            champion = champion_axis(self._binned.champion, self._settings, name)
            return choices(self._columns[name].fine, LeastSquares(sums, 2 * self._price), champion)

        def use(bins: Bins) -> Bins:
            steps = padded(bins.values)[bins.bin_of_class]
            odds.move(parts[bins.name].codes, steps - values[bins.name])
            values[bins.name] = steps
            return bins

        chosen = self._allocate({name: options(name) for name in parts if name in self._columns})
        chosen = [use(bins) for bins in chosen]
        for i, bins in enumerate(chosen):
            fitting = [o for o in options(bins.name) if rows_of(o) <= rows_of(bins)]
            chosen[i] = use(best(fitting, self._price / 2)) if fitting else bins
        odds.bads = actual
        chosen = [self._stable(bins, values[bins.name]) for bins in chosen]
        for bins in chosen:
            if not bins.splits and bins.name not in self._keep:
                self._left[bins.name] = "no cut meets the binning rules and improves the fit"
        crosses = [replace(c, values=parts[n].values[:-1]) for n, c in self._crosses.items()]
        return [*(bins for bins in chosen if bins.name not in self._left), *crosses]

    def _allocate(self, options: dict[str, list[Bins]]) -> list[Bins]:
        free = [name for name in options if name not in self._keep]
        free.sort(key=lambda name: self._model.parts[name].strength)
        reserved, most = sum(c.rows for c in self._crosses.values()), self._settings.max_rows
        chosen, dropped = allocate_or_drop(options, free, most, reserved, self._price)
        for name in dropped:
            self._drop(name, NO_ROWS)
        return chosen

    def _stable(self, bins: Bins, values: np.ndarray) -> Bins:
        if self._binned.period is None:
            return bins
        codes, period = self._model.parts[bins.name].codes, self._binned.period[self._sample.index]
        gradient, curvature = (
            by_period(codes, len(values), period, each) for each in self._model.odds.derivatives()
        )
        stable = merge_flips(bins, gradient + curvature * values, curvature)
        if merged := bins.ranges - stable.ranges:
            self._notes.append(flip_note(bins.name, merged))
        return stable

    def _leverage(self, term: Term) -> np.ndarray:
        part = self._model.parts[term.name]
        if not isinstance(term, Bins):
            return padded(part.variance[:-1])[term.bin_of_cell]
        # Steps keep only part of the smooth effect, and so only that part of each row's pull.
        steps = padded(term.values)[term.bin_of_class]
        kept = min(part.curvature @ steps**2 / max(part.strength, 1e-12), 1)
        sums = np.array([part.curvature * part.variance, part.curvature])
        sums = total_by(term.cell_of_class, sums, term.axes[0].size)
        return kept * sums[0] / np.maximum(sums[1], 1e-12) * (term.bin_of_cell >= 0)


def flip_note(name: str, merged: int) -> str:
    return f"{name!r}: {merged} cut(s) merged, because the trend flips between vintages."


def _cell_effects(score: np.ndarray, curvature: np.ndarray) -> Effect:
    """The shrunk effect of a cross's cells. The last class, the neutral row, stays at 0."""
    effect = unrelated(score[:-1], curvature[:-1])
    return Effect(padded(effect.values), padded(effect.variance))
