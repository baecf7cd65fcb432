"""The card with edits made: their effect on its AUC, and each column as the editor shows it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import Literal, Self

import numpy as np

from scorecard.authoring.editing.counts import LevelCounts
from scorecard.authoring.editing.edits import EditList
from scorecard.authoring.editing.session import BinningSession
from scorecard.card.axis import Axis, range_label
from scorecard.card.card import Card
from scorecard.card.characteristic import Characteristic
from scorecard.card.judgement import Judgement
from scorecard.data.values.inputs import category_key
from scorecard.errors import InputError
from scorecard.evaluation.analysis.rare import FEWEST
from scorecard.evaluation.measures import ScoreTally, auc, auc_difference
from scorecard.fitting.binning.coarse import choices
from scorecard.fitting.binning.settings import ColumnSettings
from scorecard.fitting.details import ColumnDetails
from scorecard.fitting.fit import Fit
from scorecard.fitting.judgement.fit import champions_anchor
from scorecard.fitting.settings import ModelSettings
from scorecard.schema import did_you_mean

Verdict = Literal["better", "worse", "same", "unclear"]

_Z = 2.576  # 99%, since a modeller tries many edits and keeps the one that looks best
_FEWEST_BADS = 20  # under this, the standard error is itself mostly noise
_NEGLIGIBLE = 0.002
_FALLBACK_BINS = 5  # to show a column in, where no cut has enough evidence


@dataclass(frozen=True)
class AucEffect:
    before: float
    after: float
    margin: float
    """Half the width of the 99% interval of the difference, paired loan by loan (DeLong)."""
    moved: float
    """How far the average loan's score moves, either way."""

    @classmethod
    def of(cls, session: BinningSession, card: Card) -> Self | None:
        """The effect of moving to `card`, or None with too few validation bads or goods."""
        before, after = session.starting_scores, session.validation_scores(card)
        loans = session.validation
        rows = np.isfinite(before + after) & (loans.weight > 0)
        if np.bincount(loans.bad[rows], minlength=2).min() < _FEWEST_BADS:
            return None
        unit = np.broadcast_to(loans.outcome_unit, len(rows))[rows]
        tally = ScoreTally.of(
            loans.bad[rows], loans.weight[rows], unit, before=before[rows], after=after[rows]
        )
        old, new = tally.scored("before"), tally.scored("after")
        # A first card is stretched to the range anew, which by itself changes nobody's PD.
        was, now = session.start.fit.card.scale, card.scale
        rescaled = now.offset + now.factor * (old.score - was.offset) / was.factor
        moved = float(np.average(abs(new.score - rescaled), weights=new.weight))
        return cls(auc(old)[0], auc(new)[0], _Z * auc_difference(new, old)[1], moved)

    @property
    def change(self) -> float:
        return self.after - self.before

    @property
    def verdict(self) -> Verdict:
        if abs(self.change) > self.margin:
            return "better" if self.change > 0 else "worse"
        return "same" if abs(self.change) + self.margin < _NEGLIGIBLE else "unclear"


@dataclass(frozen=True)
class Outline:
    """A characteristic's number of bins and spread of points."""

    bins: int
    spread: float
    """Its highest points less its lowest, which does not depend on its share of the intercept."""

    @classmethod
    def of(cls, each: Characteristic) -> Self:
        used = [row.points for row in each.bins if row.goods + row.bads] or [0]
        return cls(len(used), max(used) - min(used))


def outlines(before: Card, after: Card) -> dict[str, tuple[Outline | None, Outline | None]]:
    """Each characteristic of either card, as it was and as it is."""
    old, new = ({c.name: Outline.of(c) for c in card.characteristics} for card in (before, after))
    return {name: (old.get(name), new.get(name)) for name in old | new}


@dataclass(frozen=True, eq=False, repr=False)
class Preview:
    session: BinningSession
    settings: ModelSettings
    fit: Fit

    @classmethod
    def of(cls, session: BinningSession, edits: EditList) -> Self:
        for name in edits.columns:
            _require_candidate(session, name)
        settings = edits.applied(session.start.settings)
        for name in edits.columns:
            _require_enough_loans(session, name, settings.column(name))
        return cls(session, settings, session.start.refitted(settings, edits.columns))

    @property
    def card(self) -> Card:
        return self.fit.card

    @property
    def candidates(self) -> dict[str, ColumnDetails]:
        """Every column that the card may use, highest IV first."""
        fits = self.session.start.fit, self.fit
        return {each.name: each for fit in fits for each in fit.details.columns}

    @cached_property
    def effect(self) -> AucEffect | None:
        return AucEffect.of(self.session, self.card)

    def column(self, name: str) -> "ColumnPreview":
        _require_candidate(session := self.session, name)
        counts = LevelCounts.of(session.columns[name], session.shown, session.vintage)
        return ColumnPreview(self, name, counts)


@dataclass(frozen=True, eq=False, repr=False)
class ColumnPreview:
    preview: Preview
    name: str
    counts: LevelCounts

    @property
    def own(self) -> ColumnSettings:
        return self.preview.settings.column(self.name)

    @property
    def on_card(self) -> Characteristic | None:
        """The column's characteristic, or None where it has no points of its own."""
        return characteristic_of(self.preview.card, self.name)

    @cached_property
    def axis(self) -> Axis:
        """The card's bins, or else those that the column would have alone."""
        if self.on_card:
            return self.on_card.axes[0]
        alone = _starting_axis(self.preview.session, self.name)
        if self.own.cuts is not None:
            return Axis(**alone.model_dump() | {"cuts": self.own.cuts})
        if self.own.groups is not None:
            listed = {category_key(name) for group in self.own.groups for name in group}
            names = self.counts.column.levels.cat.categories
            rest = tuple(
                {category_key(n): n for n in names if category_key(n) not in listed}.values()
            )
            groups = (*self.own.groups, rest) if rest else self.own.groups
            return Axis(column=self.name, type="category", groups=groups)
        return alone

    @property
    def anchor(self) -> float | None:
        """Its mean points in a retrain once some are fixed, if the champion determines them."""
        return champions_anchor(self.preview.session.champion, self.preview.card.scale, self.name)

    @cached_property
    def points(self) -> np.ndarray | None:
        """Each cell's points, in steps; NaN where it is refused.

        How a card shares the intercept among its characteristics is arbitrary, and would move all
        of these with every column added. So they are put where fixing one would leave the others.
        """
        if (found := self.on_card) is None:
            return None
        if self.anchor is None or (found.judged and found.judged.fixed):
            return found.grid
        loans = [row.goods + row.bads for row in found.bins]
        shifted = np.average(found.judged.moved, weights=loans) if found.judged else 0
        return found.grid + round(self.anchor - found.mean_points + shifted)

    @property
    def crosses(self) -> list[str]:
        every = self.preview.card.characteristics
        return [each.name for each in every if len(each.axes) > 1 and self.name in each.columns]

    @property
    def notes(self) -> list[str]:
        return [note for note in self.preview.fit.details.notes if note.startswith(repr(self.name))]

    def judgement_of(self, cell: int) -> Judgement | None:
        return next(
            (each for each in self.own.judgement if _applies_to(each, self.axis, cell)), None
        )


def characteristic_of(card: Card | None, name: str) -> Characteristic | None:
    return next((c for c in (card.characteristics if card else ()) if c.columns == (name,)), None)


def _require_candidate(session: BinningSession, name: str) -> None:
    if name not in session.columns:
        advice = did_you_mean(name, session.columns) or " The spec bars it, or the data lacks it."
        raise InputError(f"{name!r} is not a column that the card may use.{advice}")


def _applies_to(judgement: Judgement, axis: Axis, cell: int) -> bool:
    if cell >= axis.missing:
        return judgement.missing and cell == axis.missing
    if cell >= axis.ordinary:
        special = axis.specials[cell - axis.ordinary]
        return judgement.special in (special.name, *(f"{code:.15g}" for code in special.values))
    if axis.type == "category":
        return bool(judgement.category_keys & set(map(category_key, axis.groups[cell])))
    return judgement.is_range and judgement.ends == (-inf, *axis.cuts, inf)[cell : cell + 2]


def _starting_axis(session: BinningSession, name: str) -> Axis:
    if found := characteristic_of(session.start.fit.card, name):
        return found.axes[0]
    column = next(each for each in session.start.selected.binned.columns if each.name == name)
    if column.bins.ranges > 1:
        return column.bins.axes[0]
    options = choices(column.fine, column.bins.objective)
    few = [each for each in options if each.ranges <= _FALLBACK_BINS]
    return max(few, key=lambda each: each.ranges, default=column.bins).axes[0]


def _require_enough_loans(session: BinningSession, name: str, own: ColumnSettings) -> None:
    """Refuse an edit that makes a bin of a handful of loans, as its points would reveal them."""
    column, before = session.columns[name], session.start.settings.column(name)
    if column.levels.dtype.kind != "f":
        if _categories(own) - _categories(before) - column.common.keys():
            raise InputError(
                f"An edit names a category of {name!r} that has under {FEWEST} loans here."
            )
        return
    axis = _starting_axis(session, name)
    known = {-inf, inf, *axis.cuts, *_cuts(before)}
    if (cuts := _cuts(own)) <= known:
        return
    axis = Axis(**axis.model_dump() | {"cuts": sorted(cuts)})
    rows = column.rows(axis, slice(len(session.shown)))
    for (low, high), count in zip(pairwise([-inf, *axis.cuts, inf]), rows, strict=False):
        if count < FEWEST and not {low, high} <= known:
            label = range_label(*(None if abs(end) == inf else end for end in (low, high)))
            raise InputError(
                f"The range {label} of {name!r} would hold under {FEWEST} of the loans shown "
                "here. Make it wider."
            )


def _cuts(own: ColumnSettings) -> set[float]:
    return {*(own.cuts or ()), *(end for each in own.judgement for end in each.ends)} - {-inf, inf}


def _categories(own: ColumnSettings) -> set[str | None]:
    groups = [*(own.groups or ()), *(each.categories for each in own.judgement)]
    return {category_key(name) for group in groups for name in group}
