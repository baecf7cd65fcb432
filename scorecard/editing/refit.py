"""The card under edited settings, by the retrain's own stages.

Only an edited column is binned again, given the others. They keep their bins, so that a change
in AUC is the edit's and not that of cuts which moved by chance, and every coefficient is refitted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from scorecard.binning.bins import NO_BIN, padded
from scorecard.binning.fine import Fine
from scorecard.binning.layout import Term
from scorecard.binning.oneway import OneWay, bin_one_way
from scorecard.errors import InputError
from scorecard.model import fit
from scorecard.model.constraints import constrained
from scorecard.model.crosses import Cross
from scorecard.model.joint import PRICE, Joint
from scorecard.model.settings import ModelSettings, ScaleSettings, SelectionSettings
from scorecard.model.stages import Binned, Fit, Selected
from scorecard.regression.design import Influence

_REMEMBERED = 24


@dataclass(frozen=True, eq=False, repr=False)
class Start:
    """The fit before any edit."""

    selected: Selected
    scale: ScaleSettings
    fit: Fit
    _steps: dict[str, Selected] = field(default_factory=dict)
    """So that an edit costs the same, however many columns were edited before it."""

    @classmethod
    def of(cls, selected: Selected, scale: ScaleSettings) -> Self:
        return cls(selected, scale, fit.to_card(fit.tune(selected), scale))

    @property
    def settings(self) -> ModelSettings:
        return self.selected.binned.settings

    def refitted(self, settings: ModelSettings, edited: Sequence[str]) -> Fit:
        """`settings` differ from the start's only in the `edited` columns."""
        selected, dropped, key = self.selected, settings.selection.drop, ""
        for name in sorted(edited, key=lambda name: name not in dropped):
            own, out = settings.column(name), name in dropped
            if out and not any(_reads(term, name) for term in selected.terms):
                continue
            on_card = any(term.name == name for term in selected.terms)
            if on_card and not out and own == self.settings.column(name):
                continue
            key += repr((name, out, own))
            step = _without if out else _rebinned
            selected = self._steps.pop(key, None) or step(selected, settings, name)
            self._steps[key] = selected
        for old in [*self._steps][:-_REMEMBERED]:
            self._steps.pop(old, None)
        if selected is self.selected:
            return self.fit
        if not selected.terms:
            raise InputError("A card needs a characteristic. Add another before dropping this one.")
        chosen = self.fit.details.tuning
        tuning: dict[str, Any] = {"search": "none", "solvers": (chosen.solver,)}
        tuning |= {"c": (chosen.c,)} if chosen.c else {}
        settings = settings.model_copy(update={"tuning": settings.tuning.model_copy(update=tuning)})
        selected = replace(selected, binned=replace(selected.binned, settings=settings), notes=[])
        return fit.to_card(fit.tune(selected), self.scale)


class _Given(Joint):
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


def _reads(term: Term, name: str) -> bool:
    return any(fine.name == name for fine in term.fines)


def _without(selected: Selected, settings: ModelSettings, name: str) -> Selected:
    return replace(selected, terms=[term for term in selected.terms if not _reads(term, name)])


def _rebinned(selected: Selected, settings: ModelSettings, name: str) -> Selected:
    alone = settings.model_copy(
        update={
            "characteristics": {name: settings.column(name)},
            "selection": SelectionSettings(keep=(name,)),
            "crosses": 0,
            "weights": "frequency",  # the rows' weights have been scaled already
        }
    )
    binned = replace(selected.binned, settings=alone)
    y, weight = np.zeros(len(binned.X), np.uint8), np.zeros(len(binned.X))
    y[binned.rows.index], weight[binned.rows.index] = binned.rows.y, binned.rows.weight
    [fine] = fit.class_columns(binned.X[[name]], y, alone, weight=weight)
    column = bin_one_way(fine, y, weight, binned.period)
    binned = replace(binned, columns=[column if c.name == name else c for c in binned.columns])

    others = [term for term in selected.terms if not _reads(term, name)]
    own: list[Term] = [column.bins]
    if influence := selected.influence:
        leverage = dict(influence.leverage)
        crosses = []
        for old in selected.terms:
            crossed = isinstance(old, Cross) and _reads(old, name) and name not in settings.judged
            if crossed and (found := _recut(old, fine, leverage[old.name])):  # type: ignore[arg-type]
                crosses.append(found[0])
                leverage[old.name] = found[1]
        given = _Given(binned, column, [*others, *crosses]).select()
        assert given.influence
        own = [*given.terms, *crosses]
        influence = Influence(influence.residual, leverage | given.influence.leverage)
    new = {term.name: term for term in constrained(own, binned)}
    terms = [new.pop(t.name, t) for t in selected.terms if t in others or t.name in new]
    return replace(selected, binned=binned, terms=[*terms, *new.values()], influence=influence)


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
