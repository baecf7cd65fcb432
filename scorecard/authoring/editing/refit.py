"""The card under edited settings, by the retrain's own stages.

Only an edited column is binned again, given the others. They keep their bins, so that a change
in AUC is the edit's and not that of cuts which moved by chance, and every coefficient is refitted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from scorecard.errors import InputError
from scorecard.fitting import fit
from scorecard.fitting.binning.bins import NO_BIN, padded
from scorecard.fitting.binning.fine import Fine
from scorecard.fitting.binning.layout import Term
from scorecard.fitting.binning.oneway import OneWay, bin_one_way
from scorecard.fitting.constraints import constrained
from scorecard.fitting.crosses import Cross
from scorecard.fitting.joint import PRICE, Joint
from scorecard.fitting.judgement.fit import making_room
from scorecard.fitting.settings import ModelSettings, ScaleSettings, SelectionSettings
from scorecard.fitting.stages import Binned, Fit, Selected

_MOST_CACHED = 100


@dataclass(frozen=True, eq=False, repr=False)
class _Rebinned:
    column: OneWay
    term: Term
    leverage: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class InitialFit:
    """The fit before any edit."""

    settings: ModelSettings
    scale: ScaleSettings
    selected: Selected
    fit: Fit
    strict: bool
    """Whether the spec's own judgement fits these loans, so that a misfit is an edit's."""
    _cache: dict[str, _Rebinned] = field(default_factory=dict)
    """Columns already rebinned, so that an edit costs the same however many came before it."""

    @classmethod
    def of(cls, settings: ModelSettings, scale: ScaleSettings, binned: Binned) -> Self:
        tuned = fit.tune(selected := fit.select(binned))
        settings = settings.model_copy(update={"weights": binned.settings.weights})
        try:
            return cls(settings, scale, selected, fit.to_card(tuned, scale), True)
        except InputError:
            return cls(settings, scale, selected, fit.to_card(tuned, scale, strict=False), False)

    def refitted(self, settings: ModelSettings, edited: Sequence[str]) -> Fit:
        """The fit under `settings`, which differ from this one's only in the `edited` columns."""
        with threadpool_limits(1, "blas"):  # as in any fit: threads would change the last digits
            selected = self._terms(settings, edited)
        if selected is self.selected and settings.judged == self.settings.judged:
            return self.fit
        if not selected.terms:
            raise InputError("A card needs a characteristic. Add another before dropping this one.")
        chosen = self.fit.details.tuning
        tuning: dict[str, Any] = {"search": "none", "solvers": (chosen.solver,)}
        tuning |= {"c": (chosen.c,)} if chosen.c else {}
        settings = settings.model_copy(update={"tuning": settings.tuning.model_copy(update=tuning)})
        # Describing every other column again would take longer than the fit.
        described = {*edited, *(name for term in self.selected.terms for name in _columns(term))}
        columns = [each for each in selected.binned.columns if each.name in described]
        binned = replace(selected.binned, settings=making_room(settings), columns=columns)
        dropped = dict.fromkeys(settings.selection.drop, "forced out by selection.drop")
        selected = replace(selected, binned=binned, left=selected.left | dropped, notes=[])
        return fit.to_card(fit.tune(selected), self.scale, self.strict)

    def _terms(self, settings: ModelSettings, edited: Sequence[str]) -> Selected:
        start, dropped = self.selected, set(settings.selection.drop)
        unjudged, before = settings.judging({}), self.settings.judging({})
        # A judged column joins no cross.
        staying = [
            term
            for term in start.terms
            if not _columns(term)
            & (dropped | set(settings.judged if isinstance(term, Cross) else ()))
        ]
        again = {}
        for name in sorted(set(edited) - dropped):
            own, new = unjudged.column(name), all(term.name != name for term in start.terms)
            gone = [t for t in start.terms if t not in staying and (new or name in _columns(t))]
            if new or own != before.column(name) or (gone and name in settings.judged):
                # Only a new column is fitted without the dropped ones, whose place it may take.
                key = repr((name, own, [term.name for term in gone]))
                others = [term for term in start.terms if term.name != name and term not in gone]
                found = self._cache.pop(key, None) or _rebinned(start, unjudged, name, others)
                again[name] = self._cache[key] = found
        for old in [*self._cache][:-_MOST_CACHED]:
            del self._cache[old]
        if not again and len(staying) == len(start.terms):
            return start
        return _together(replace(start, terms=staying), again)


class _ConditionalFit(Joint):
    """The joint fit of one column, with the other characteristics held as they are."""

    def __init__(self, binned: Binned, column: OneWay, others: Sequence[Term]) -> None:
        super().__init__(binned, [column], binned.rows, {})
        odds, effects = self._model.odds, []
        for term in others:
            cells = term.cells(binned.rows.index)
            odds.move(cells, values := padded(term.values)[term.bin_of_cell])
            effects.append((cells, values))
        curvature = odds.derivatives()[1]
        self._explained = sum(np.bincount(c, curvature, len(v)) @ v**2 for c, v in effects)

    @property
    def _price(self) -> float:
        return super()._price + PRICE * self._explained


def _columns(term: Term) -> set[str]:
    return {fine.name for fine in term.fines}


def _rebinned(start: Selected, settings: ModelSettings, name: str, others: list[Term]) -> _Rebinned:
    alone = settings.model_copy(
        update={
            "characteristics": {name: settings.column(name)},
            "selection": SelectionSettings(keep=(name,)),
            "crosses": 0,
            "weights": "frequency",  # the rows' weights have been scaled already
        }
    )
    binned = replace(start.binned, settings=alone)
    y, weight = np.zeros(len(binned.X), np.uint8), np.zeros(len(binned.X))
    y[binned.rows.index], weight[binned.rows.index] = binned.rows.y, binned.rows.weight
    [fine] = fit.class_columns(binned.X[[name]], y, alone, weight=weight)
    column = bin_one_way(fine, y, weight, binned.period)
    if not start.influence:
        return _Rebinned(column, column.bins, {})
    given = _ConditionalFit(binned, column, others).select()
    return _Rebinned(column, given.terms[0], given.influence.leverage if given.influence else {})


def _together(start: Selected, again: dict[str, _Rebinned]) -> Selected:
    """The terms with those of `again` in their place, and their crosses along the new bins."""
    columns = [again[c.name].column if c.name in again else c for c in start.binned.columns]
    binned, influence = replace(start.binned, columns=columns), start.influence
    terms = {term.name: term for term in start.terms}
    leverage = dict(influence.leverage) if influence else {}
    for name, each in again.items():
        terms[name], leverage = each.term, leverage | each.leverage
        for cross in [t for t in terms.values() if isinstance(t, Cross) and name in _columns(t)]:
            if found := _recut(cross, each.column.fine, leverage[cross.name]):
                terms[cross.name], leverage[cross.name] = found
            else:
                del terms[cross.name]
    changed = [term for term in terms.values() if _columns(term) & again.keys()]
    terms |= {term.name: term for term in constrained(changed, binned)}
    influence = influence and replace(influence, leverage=leverage)
    return replace(start, binned=binned, terms=[*terms.values()], influence=influence)


def _recut(cross: Cross, fine: Fine, leverage: np.ndarray) -> tuple[Cross, np.ndarray] | None:
    """The cross along the column's new classes, and its leverage. None if one part is left.

    Each class joins the part that holds most of its loans.
    """
    side = [each.name for each in cross.fines].index(fine.name)
    old, lines = cross.fines[side], cross.bin_of_parts.swapaxes(0, side)
    index = fine.codes * np.intp(len(lines)) + (cross.parts[side] % len(lines)).take(old.codes)
    shared = np.bincount(index, minlength=fine.axis.size * len(lines)).reshape(-1, len(lines))
    parts = np.where(shared.any(1), shared.argmax(1), len(lines) - 1)
    if len(used := np.setdiff1d(parts, [len(lines) - 1])) < 2:
        return None
    parts = np.where(parts == len(lines) - 1, NO_BIN, np.searchsorted(used, parts))
    of_bin = np.zeros(len(cross.values) + 1)
    of_bin[cross.bin_of_cell] = leverage
    found = replace(
        cross,
        fines=tuple(fine if each is old else each for each in cross.fines),
        parts=tuple(parts if at == side else each for at, each in enumerate(cross.parts)),
        bin_of_parts=lines[[*used, -1]].swapaxes(0, side),
    )
    return found, of_bin[found.bin_of_cell]
