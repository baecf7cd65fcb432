"""What the editor's pages show, in the order and words that they show it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scorecard.authoring.editing.counts import STEPS, CellFigures
from scorecard.authoring.editing.moves import cut_text
from scorecard.authoring.editing.preview import ColumnPreview, Preview, characteristic_of, outlines
from scorecard.card.axis import Axis
from scorecard.card.card import Card
from scorecard.card.judgement import Judgement
from scorecard.evaluation.analysis.rare import FEWEST
from scorecard.schema import digest

_FINE_CLASSES = 20
_SHADES = (-0.7, -0.35, -0.1, 0.1, 0.35, 0.7)
_TRENDS = {
    "auto": "Automatic (no trend if the cuts are set by hand)",
    "monotone": "Monotonic, in either direction",
    "ascending": "Risk rises with the value",
    "descending": "Risk falls with the value",
    "peak": "Risk rises, then falls",
    "valley": "Risk falls, then rises",
    "none": "No trend",
}


@dataclass(frozen=True)
class BinLine:
    label: str
    figures: CellFigures
    points: str | None


def of_card(preview: Preview) -> dict[str, Any]:
    session, card = preview.session, preview.card
    rows = sum(len(each.bins) for each in card.characteristics)
    limits = preview.settings
    return {
        "session": session,
        "card": card,
        "effect": preview.effect,
        "outlines": outlines(session.start.fit.card, card),
        "candidates": preview.candidates.values(),
        "size": lambda steps: abs(card.scale.shown(steps)),
        "crowded": rows > limits.max_rows or len(card.characteristics) > limits.max_characteristics,
        "fewest": FEWEST,
    }


def of_column(column: ColumnPreview) -> dict[str, Any]:
    axis, counts, preview = column.axis, column.counts, column.preview
    champion = preview.session.champion
    theirs = characteristic_of(champion, column.name)
    if theirs and theirs.axes[0].type != axis.type:
        theirs = None
    finest = counts.finest(axis, _FINE_CLASSES)
    fine = [*zip(finest.labels(), counts.figures(finest)[: finest.ordinary], strict=False)]
    return {
        "column": column,
        "axis": axis,
        "bins": bins_digest(column),
        "lines": _lines(column, axis, column.points, preview.card),
        "splittable": counts.values(axis) > 1,
        "iv": counts.iv(axis),
        "champion_lines": champion
        and theirs
        and _lines(column, theirs.axes[0], theirs.grid, champion),
        "vintages": counts.vintage_figures(axis),
        "mean_points": _mean_points(column),
        "fine": fine,
        "cuts": [*map(cut_text, axis.cuts)],
        "trends": _TRENDS,
        "trend": column.own.over(preview.settings.binning).trend,
        "details": preview.candidates[column.name],
        "steps": None if counts.column.is_exact(axis) else STEPS,
        "shade": lambda woe: "" if woe is None else f"shade-{np.searchsorted(_SHADES, woe)}",
        "judged_label": lambda judgement: _judged_label(column, judgement),
    }


def bins_digest(column: ColumnPreview) -> str:
    """A digest of the bins shown. Forms name bins by position, so must not apply to others."""
    bins = column.axis.cuts, column.counts.labels(column.axis), column.own.judgement
    return digest(repr(bins).encode())[:8]


def _lines(
    column: ColumnPreview, axis: Axis, steps: np.ndarray | None, card: Card
) -> list[BinLine]:
    points: list[str | None] = [None] * axis.size
    if steps is not None:
        points = ["refused" if np.isnan(each) else card.scale.text(each) for each in steps]
    return [*map(BinLine, column.counts.labels(axis), column.counts.figures(axis), points)]


def _mean_points(column: ColumnPreview) -> list[float | None] | None:
    """The mean points of each vintage's loans."""
    if (points := column.points) is None:
        return None
    rows, loans = column.counts.by_cell(column.axis)[:2]
    scored, scale = np.isfinite(points), column.preview.card.scale
    return [
        scale.shown(np.average(points[scored], weights=weights[scored]))
        if seen[scored].sum() >= FEWEST
        else None
        for seen, weights in zip(rows, loans, strict=True)
    ]


def _judged_label(column: ColumnPreview, judgement: Judgement) -> str:
    named = tuple(column.counts.named(judgement.categories))
    rare = ("rare categories",) * (len(named) < len(judgement.categories))
    return str(judgement.model_copy(update={"categories": named + rare}))
