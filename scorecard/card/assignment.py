"""Bin assignment: from a table's raw inputs to each row's cells and score."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scorecard.card.contents import CardContents
from scorecard.card.scale import DECIMALS
from scorecard.data.preparation.apply import prepare
from scorecard.data.preparation.steps import sources
from scorecard.data.values.types import convert_table
from scorecard.parallel import blocks, in_parallel


@dataclass(frozen=True)
class BinAssignment:
    cells: dict[str, np.ndarray]
    """Each row's cell, by characteristic."""
    unreadable: dict[str, np.ndarray]
    """A mask for each input that had a value we could not read."""
    total: np.ndarray
    """The sum of each row's points, and the base points."""
    scores: np.ndarray
    """The total, held within the range and cut to whole steps. Meaningless where `refused`."""
    refused: np.ndarray
    unseen: dict[str, np.ndarray]
    """A mask for each prepared column that had a category the card does not list."""
    prepared: pd.DataFrame
    invalid: dict[str, np.ndarray]
    """A mask for each prepared column that was made from a value we could not read."""


def assign_bins(card: CardContents, table: pd.DataFrame, where: str = "the table") -> BinAssignment:
    """Read `table` with the card's types, prepare it, and find each row's cells and score."""
    return assign_typed(card, *convert_table(table, card.inputs, where))


def assign_typed(
    card: CardContents, typed: pd.DataFrame, unreadable: dict[str, np.ndarray]
) -> BinAssignment:
    """`assign_bins` for a table that was already read with the card's types."""
    prepared = prepare(typed, card.preparation)
    # What is derived from an unreadable value is unreadable too, and no fill may hide it.
    invalid = {
        column: np.logical_or.reduce([unreadable[name] for name in names])
        for column in card.columns
        if (names := sources(column, card.preparation) & unreadable.keys())
    }
    rows = len(typed)
    cells = dict(
        in_parallel(lambda c: (c.name, c.assign(prepared, invalid)), card.characteristics, rows)
    )
    total, refused = _total(card, cells, rows), np.zeros(rows, bool)
    for each in card.characteristics:
        if None in each.bin_of_cell:
            refused |= (each.bin_grid < 0).take(cells[each.name])
    scores = total.clip(card.scale.lowest, card.scale.highest)
    if total.dtype.kind == "f":
        scores = np.floor(scores).astype(np.int32)
    unseen = _unseen(card, cells, invalid)
    return BinAssignment(cells, unreadable, total, scores, refused, unseen, prepared, invalid)


def _total(card: CardContents, cells: dict[str, np.ndarray], rows: int) -> np.ndarray:
    dtype = float if card.fractional else np.int32
    total: np.ndarray = np.full(rows, card.base_points, dtype)
    tables = [np.array([p or 0 for p in c.cell_points], dtype) for c in card.characteristics]

    def add_up(block: slice) -> None:
        for each, points in zip(card.characteristics, tables, strict=True):
            total[block] += points.take(cells[each.name][block])

    in_parallel(add_up, blocks(rows), rows)
    return total.round(DECIMALS) if dtype is float else total


def _unseen(
    card: CardContents, cells: dict[str, np.ndarray], invalid: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    unseen: dict[str, np.ndarray] = {}
    for each in card.characteristics:
        places = np.indices([axis.size for axis in each.axes])
        for axis, place in zip(each.axes, places, strict=True):
            if axis.type == "category":
                rows = (place.ravel() == axis.other).take(cells[each.name])
                if axis.column in invalid:
                    rows &= ~invalid[axis.column]
                if rows.any():
                    unseen[axis.column] = rows | unseen.get(axis.column, False)
    return unseen


def grade_indices(card: CardContents, scores: np.ndarray) -> np.ndarray:
    """The position in `card.grades` of each score."""
    return np.searchsorted([-grade.from_score for grade in card.grades], -scores)
