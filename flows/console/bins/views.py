"""What the editor's pages show, in the order and words that they show it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flows.console.bins.forms import bins_digest
from scorecard.card.axis import Axis
from scorecard.card.card import Card
from scorecard.card.judgement import Judgement
from scorecard.editing.coded import FEWEST_LOANS, STEPS
from scorecard.editing.effect import outlines
from scorecard.editing.moves import cut_text
from scorecard.editing.preview import ColumnPreview, Preview, block_of
from scorecard.editing.tables import CellFigures

_FINE_CLASSES = 20
_SHADES = (-0.7, -0.35, -0.1, 0.1, 0.35, 0.7)
_TRENDS = {
    "auto": "Automatic, or none in cuts set by hand",
    "monotone": "One way, whichever fits",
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
    judgement: Judgement | None = None


def of_card(preview: Preview) -> dict[str, Any]:
    bench, card = preview.bench, preview.card
    rows = sum(len(each.bins) for each in card.characteristics)
    limits = preview.settings
    return {
        "bench": bench,
        "card": card,
        "effect": preview.effect,
        "outlines": outlines(bench.start.fit.card, card),
        "candidates": preview.fit.details.columns,
        "size": lambda steps: abs(card.scale.shown(steps)),
        "crowded": rows > limits.max_rows or len(card.characteristics) > limits.max_characteristics,
        "fewest": FEWEST_LOANS,
    }


def of_column(column: ColumnPreview) -> dict[str, Any]:
    axis, counts, preview = column.axis, column.counts, column.preview
    champion = preview.bench.champion
    theirs = block_of(champion, column.name)
    if theirs and theirs.axes[0].type != axis.type:
        theirs = None
    finest = counts.finest(axis, _FINE_CLASSES)
    fine = [*zip(finest.labels(), counts.figures(finest)[: finest.ordinary], strict=False)]
    return {
        "column": column,
        "axis": axis,
        "bins": bins_digest(column),
        "lines": _lines(column, axis, preview.card, judged=True),
        "iv": counts.iv(axis),
        "champion_lines": theirs and _lines(column, theirs.axes[0], champion),
        "vintages": counts.vintage_figures(axis),
        "mean_points": _mean_points(column),
        "fine": fine,
        "cuts": [*map(cut_text, axis.cuts)],
        "trends": _TRENDS,
        "trend": column.own.over(preview.settings.binning).trend,
        "details": next(each for each in preview.fit.details.columns if each.name == column.name),
        "steps": None if counts.column.is_exact(axis) else STEPS,
        "shade": lambda woe: "" if woe is None else f"shade-{np.searchsorted(_SHADES, woe)}",
        "judged_label": lambda judgement: _judged_label(column, judgement),
    }


def _lines(
    column: ColumnPreview, axis: Axis, card: Card | None, judged: bool = False
) -> list[BinLine]:
    points: list[str | None] = [None] * axis.size
    if card and (block := block_of(card, column.name)):
        points = ["refused" if p is None else card.scale.text(p) for p in block.cell_points]
    judgements = [column.judgement_of(cell) if judged else None for cell in range(axis.size)]
    return [
        *map(BinLine, column.counts.labels(axis), column.counts.figures(axis), points, judgements)
    ]


def _mean_points(column: ColumnPreview) -> list[float | None] | None:
    """Of each vintage's loans."""
    if not column.block:
        return None
    rows, loans = column.counts.by_cell(column.axis)[:2]
    scored, scale = np.isfinite(points := column.block.grid), column.preview.card.scale
    return [
        scale.shown(np.average(points[scored], weights=weights[scored]))
        if seen[scored].sum() >= FEWEST_LOANS
        else None
        for seen, weights in zip(rows, loans, strict=True)
    ]


def _judged_label(column: ColumnPreview, judgement: Judgement) -> str:
    named = tuple(column.counts.named(judgement.categories))
    rare = ("rare categories",) * (len(named) < len(judgement.categories))
    return str(judgement.model_copy(update={"categories": named + rare}))
