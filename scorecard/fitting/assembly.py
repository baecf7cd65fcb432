"""Assembling the card, and the record of its fit."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, Self

import numpy as np

from scorecard.card.axis import OTHER
from scorecard.card.card import Card
from scorecard.card.characteristic import Bin, Characteristic
from scorecard.card.judgement import Judged
from scorecard.card.scale import Scale
from scorecard.card.totals import highest, levels_of, linked
from scorecard.data.values.inputs import Input
from scorecard.fitting import points
from scorecard.fitting.binning.bins import NO_BIN, Bins, padded
from scorecard.fitting.binning.layout import Layout, Term, lay_out, unknown_cells
from scorecard.fitting.binning.objective import InformationValue
from scorecard.fitting.binning.oneway import unmet_constraints
from scorecard.fitting.binning.woe import iv_band, total_by, woe
from scorecard.fitting.coefficients import coefficients
from scorecard.fitting.details import ColumnDetails, FitDetails
from scorecard.fitting.settings import ScaleSettings
from scorecard.fitting.stages import Fit, Selected, Tuned
from scorecard.parallel import in_parallel

Scaling = Literal["range", "inherited", "odds"]

CLAMPED, _MOST_CLAMPED = "The score range holds", 0.05

_KEPT = {
    "gain": "improves the fit, given the other characteristics",
    "forward_aic": "lowers AIC",
    "forward_auc": "raises cross-validated AUC",
    "forward_recall": "raises cross-validated recall",
    "backward_p": "significant, given the other characteristics",
    "all": "passed the filters",
}


@dataclass(frozen=True, eq=False, repr=False)
class LaidOut:
    """Each term's bins as the rows of a card, with the training loans counted in its cells."""

    terms: list[Term]
    weight: np.ndarray
    cells: list[np.ndarray]
    """For each term, each loan's cell. Like `weight`, in the order of the training table."""
    counts: list[np.ndarray]
    layouts: list[Layout]
    contributions: list[np.ndarray]
    """What each row adds to the log-odds of good."""

    @classmethod
    def of(cls, tuned: Tuned, judged: Collection[int] = ()) -> Self:
        """The rows of a fit. The terms at `judged` keep every bin, even one with no loans."""
        binned, terms = tuned.selected.binned, tuned.selected.terms
        # Counts are exact in any order, so the table's own order spares a shuffle of every column.
        y, weight = np.zeros(len(binned.X), np.intp), np.zeros(len(binned.X))
        y[binned.rows.index], weight[binned.rows.index] = binned.rows.y, binned.rows.weight
        cells = in_parallel(lambda term: term.cells(slice(None)), terms, len(y))

        def count(j: int) -> np.ndarray:
            size = len(terms[j].bin_of_cell)
            return np.bincount(2 * cells[j] + y, weight, 2 * size).reshape(-1, 2).T

        counts = in_parallel(count, range(len(terms)), len(y))
        seen = [each.sum(0) > 0 for each in counts]
        for j in judged:
            seen[j] |= terms[j].bin_of_cell != NO_BIN
        layouts = [
            lay_out(*each, binned.settings.unseen, wary=True)
            for each in zip(terms, seen, tuned.contributions, strict=True)
        ]
        contributions = [
            s[: len(rows.labels)] for s, rows in zip(tuned.contributions, layouts, strict=True)
        ]
        return cls(terms, weight, cells, counts, layouts, contributions)

    @property
    def shares(self) -> list[np.ndarray]:
        return [
            total_by(rows.row_of_cell, count, len(rows.labels)).sum(0) / count.sum()
            for rows, count in zip(self.layouts, self.counts, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class Scaled:
    points: dict[int, np.ndarray]
    """The whole points of each term that reaches the card, by the term's position."""
    scale: Scale
    scaling: Scaling
    base_points: int = 0
    judged: dict[int, Judged] = field(default_factory=dict)


def assemble(tuned: Tuned, laid: LaidOut, whole: Scaled, settings: ScaleSettings) -> Fit:
    binned, terms, weight = tuned.selected.binned, laid.terms, laid.weight
    kept, scale = whole.points, whole.scale
    characteristics = tuple(
        _characteristic(terms[j], laid.layouts[j], laid.counts[j], each, tuned, whole.judged.get(j))
        for j, each in kept.items()
    )
    total = np.full(len(weight), whole.base_points, np.intp)
    for j, row_points in kept.items():
        total += row_points[laid.layouts[j].row_of_cell].take(laid.cells[j])
    scores = total.clip(scale.lowest, scale.highest)
    fines = {fine.name: fine for j in kept for fine in terms[j].fines}
    card = Card(
        format_version=2,
        inputs=tuple(Input(name=n, type=fines[n].axis.type) for n in binned.X if n in fines),
        characteristics=characteristics,
        base_points=whole.base_points,
        scale=scale,
        grades=points.grades(settings.grades, scale),
        reference_scores=(
            np.bincount(scores - scale.lowest, weight, len(scale.scores)) / binned.weight_scale
        ).tolist(),
        plausible={n: fine.plausible for n, fine in fines.items() if fine.plausible},
        decimals={n: fine.decimals for n, fine in fines.items() if fine.decimals is not None},
        complete=tuple(n for n, f in fines.items() if not f.counts[:, f.axis.missing].any()),
    )
    clamped = weight @ (scores != total) / weight.sum()
    classes = tuple((each.fine.axis, each.fine.counts) for each in binned.columns)
    return Fit(card, _details(tuned, card, whole.scaling, clamped), classes)


def linked_terms(laid: LaidOut) -> list[tuple[list[int], points.Extremes]]:
    """The groups of terms that share columns, and each group's range over seen kinds of value."""
    terms, layouts = laid.terms, laid.layouts
    levels = levels_of(axis for term in terms for axis in term.axes)
    columns = [tuple(axis.column for axis in term.axes) for term in terms]
    rows = []
    for term, layout in zip(terms, layouts, strict=True):
        known = np.where(unknown_cells(term), NO_BIN, layout.row_of_cell)
        grid = known.reshape([axis.size for axis in term.axes])
        rows.append(grid[np.ix_(*(levels[a.column].cells(a) for a in term.axes))][None])

    def extremes(members: list[int], values: list[np.ndarray]) -> tuple[float, float]:
        def most(sign: int) -> float:
            pairs = zip(members, values, strict=True)
            tables = [(columns[j], np.append(sign * each, -np.inf)[rows[j]]) for j, each in pairs]
            return highest(tables).item()

        return -most(-1), most(1)

    return [(members, partial(extremes, members)) for members in linked(columns)]


def scaled(tuned: Tuned, laid: LaidOut, settings: ScaleSettings) -> Scaled:
    champion, (lowest, highest) = tuned.selected.binned.champion, settings.range
    given = settings.given(champion.scale if champion else None)
    intercept, contributions, shares = tuned.intercept, laid.contributions, laid.shares
    scaling: Scaling = "inherited" if given and settings.points is None else "odds"
    if not given and sum(np.ptp(each) for each in contributions) > 1e-6:
        groups, scaling = linked_terms(laid), "range"
        whole, scale = points.on_range(contributions, intercept, settings.range, shares, groups)
    else:
        # A flat card cannot span a range, so it scores mid-range on a usual slope.
        middle, to_double = (lowest + highest) // 2, (highest - lowest) / 14
        scale = given or Scale.from_odds(middle, np.exp(intercept), to_double, lowest, highest)
        whole = points.on_scale(contributions, intercept, scale, shares)
    keep = tuned.selected.binned.settings.selection.keep
    forced = [j for j, term in enumerate(laid.terms) if term.name in keep]
    return Scaled(points.without_flat(whole, forced), scale, scaling)


def _characteristic(
    term: Term,
    layout: Layout,
    counts: np.ndarray,
    whole: np.ndarray,
    tuned: Tuned,
    judged: Judged | None,
) -> Characteristic:
    by_row = total_by(layout.row_of_cell, counts, len(layout.labels))
    weight_scale, dummies = tuned.selected.binned.weight_scale, tuned.regression.design.is_sparse
    one_way = isinstance(term, Bins) and isinstance(term.objective, InformationValue)
    joint = not (dummies or one_way)
    values = padded(term.values)
    woes = values if joint else woe(by_row, counts.sum(1))
    goods, bads = by_row / weight_scale
    return Characteristic(
        name=term.name,
        axes=term.axes,
        bins=tuple(
            Bin(
                label=label,
                points=int(whole[i]),
                woe=woes[i],
                goods=goods[i],
                bads=bads[i],
                value=None if dummies else values[i],
            )
            for i, label in enumerate(layout.labels)
        ),
        bin_of_cell=tuple(None if row < 0 else row for row in layout.row_of_cell.tolist()),
        reference=(counts.sum(0) / weight_scale).tolist(),
        trend=term.trend,
        joint=joint,
        judged=judged,
    )


def _details(tuned: Tuned, card: Card, scaling: Scaling, clamped: float) -> FitDetails:
    selected, binned = tuned.selected, tuned.selected.binned
    return FitDetails(
        rows=len(binned.rows.balanced(binned.settings.balance)),
        selection_rows=min(len(binned.rows), binned.settings.sample),
        columns=tuple(
            ColumnDetails(
                name=each.name,
                type=each.fine.axis.type,
                iv=each.iv,
                iv_band=iv_band(each.iv),
                auc=each.auc,
                missing_share=each.fine.missing_share,
                selected=each.name in card.columns,
                reason=_reason(selected, card, each.name),
            )
            for each in binned.columns
        ),
        coding=binned.settings.coding,
        coefficients=coefficients(tuned, card),
        likelihood_ratio=tuned.regression.likelihood_ratio,
        intercept_correction=tuned.correction,
        tuning=tuned.tuning,
        scaling=scaling,
        notes=tuple(_notes(selected, card, clamped)),
    )


def _reason(selected: Selected, card: Card, name: str) -> str:
    rules = selected.binned.settings.selection
    if name in selected.binned.settings.judged:
        return "forced in by its judgement"
    if name in rules.keep:
        return "forced in by selection.keep"
    if any(each.columns == (name,) for each in card.characteristics):
        return _KEPT[rules.method]
    if name in card.columns:
        return "used only in a cross with another column"
    return selected.left.get(name, "all its bins have the same points")


def clamp_note(scale: Scale, share: float) -> str | None:
    """A warning if too large a `share` of the loans have totals outside the score range."""
    if share <= _MOST_CLAMPED:
        return None
    low, high = scale.ends
    return (
        f"{CLAMPED} {share:.0%} of training rows at {low:g} or {high:g}, so they "
        "are not ranked and their PD is wrong. Widen scale.range, or change the scale."
    )


def _notes(selected: Selected, card: Card, clamped: float) -> list[str]:
    own = {c.name: c.grid[: c.axes[0].ordinary] for c in card.characteristics if len(c.axes) == 1}
    notes = [n for c in selected.binned.columns for n in unmet_constraints(c, own.get(c.name))]
    notes += filter(None, [clamp_note(card.scale, clamped)])
    for fine in dict.fromkeys(fine for term in selected.terms for fine in term.fines):
        if share := fine.counts[:, fine.axis.other].sum() / fine.counts.sum():
            notes.append(f"{fine.name!r}: rare categories ({share:.2%} of rows) are {OTHER!r}.")
    if kept := [t.name for t in selected.terms if isinstance(t, Bins) and t.from_champion]:
        notes.append(f"The champion's cuts were kept for {', '.join(kept)}.")
    if all(len({row.points for row in each.bins}) == 1 for each in card.characteristics):
        notes.append("The card is flat: every applicant gets the same score.")
    return notes + selected.notes
