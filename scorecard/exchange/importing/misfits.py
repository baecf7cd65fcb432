"""Warnings from the loans that a lender's card was misread, or does not fit them."""

from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np
import pandas as pd

from scorecard.card.axis import Axis
from scorecard.data.preparation.steps import needed
from scorecard.data.values.inputs import category_key
from scorecard.exchange.importing.columns import Columns, unlisted_categories
from scorecard.exchange.importing.lender_card import WORST, Block, LenderCard

_MOST_SPELLINGS = 100


def misfits(lender: LenderCard, columns: Columns) -> Iterator[str]:
    prepared = lender.columns(columns).prepared
    for block in lender.blocks:
        cells = block.loans(prepared)
        if loans := cells[[row == WORST for row in block.row_of_cell]].sum():
            yield (
                f"{loans:,} loans have a blank or unlisted {block.name}, for which the card has no "
                "row. They get its worst points. Add rows for `missing` and `anything else`."
            )
        if loans := cells[[row is None for row in block.row_of_cell]].sum():
            yield f"The card gives no score to {loans:,} loans, for their {block.name}."
        for axis in block.axes:
            values = prepared[axis.column]
            loans_in = np.bincount(axis.assign(values), minlength=axis.size)
            if _has_ranges(block, axis) and np.count_nonzero(loans_in[: axis.ordinary]) == 1:
                yield f"Every loan's {axis.column} lies in one of its ranges. Check its unit."
            if doubt := _misspelt(axis, values) or _unused_row(axis, loans_in):
                yield doubt
    if not lender.reading:
        names = [axis.column for block in lender.blocks for axis in block.axes]
        changed = {s.column for s in needed(names, columns.steps) if s.column in columns.inputs}
        if changed:
            yield (
                f"The spec's preparation changes {', '.join(sorted(changed))} before the card "
                "scores it. Check that the old system does so too."
            )


def _has_ranges(block: Block, axis: Axis) -> bool:
    """Whether the card scores several ranges. A closed range, such as `0+`, has a cut too."""
    if len(axis.cuts) == 1 and len(block.axes) == 1:
        return not {None, WORST} & set(block.row_of_cell[:2])
    return len(axis.cuts) > 1


def _misspelt(axis: Axis, values: pd.Series) -> str | None:
    if not (spare := {category_key(c) or "": c for c in unlisted_categories(axis, values)}):
        return None
    held = set(map(category_key, values.dropna().unique()))
    absent = [name for group in axis.groups for name in group if category_key(name) not in held]
    for name in absent[:_MOST_SPELLINGS]:
        if near := get_close_matches(category_key(name) or "", spare, 1, 0.75):
            return (
                f"No loan's {axis.column} is {name!r}, and the card does not list "
                f"{spare[near[0]]!r}. Is one meant for the other?"
            )
    return None


def _unused_row(axis: Axis, loans_in: np.ndarray) -> str | None:
    """A warning if a row of values scores nobody, while some loans match no such row."""
    if axis.cuts:
        return None
    rest, first = (axis.other, 0) if axis.type == "category" else (0, 1)
    empty = [at for at in range(first, axis.missing) if not loans_in[at]]
    if not (empty and loans_in[rest]):
        return None
    return (
        f"No loan's {axis.column} is {axis.labels()[empty[0]]!r:.60}, and {loans_in[rest]:,} loans "
        "have one that the card does not list. Check that row."
    )
