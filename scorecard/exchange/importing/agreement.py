"""Whether a card scores as the old system does: the proof row by row, and signs of a misread."""

from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from scorecard.card.assignment import BinAssignment, assign_typed
from scorecard.card.axis import Axis, exact, written
from scorecard.card.card import Card
from scorecard.csv_cells import safe_text
from scorecard.data.loans.load import load_loans
from scorecard.data.loans.outcome import filtered
from scorecard.data.loans.settings import DataSettings
from scorecard.data.preparation.steps import needed
from scorecard.data.values.inputs import Input, category_key, require_headers
from scorecard.data.values.types import convert_column
from scorecard.errors import InputError
from scorecard.exchange.importing.columns import Columns, decimals_of, unlisted_categories
from scorecard.exchange.importing.lender_card import WORST, Block, LenderCard
from scorecard.files import write_file

_NOISE = 1e-6  # of a score's size: a 32-bit float, or another order of adding
_LEAST_CORRELATION = 0.3
_MOST_SPELLINGS = 100


def save_differences(differences: pd.DataFrame, path: Path) -> None:
    texts = differences.select_dtypes(["category", "str", "object"]).astype(object)
    safe = texts.map(lambda text: safe_text(str(text)), na_action="ignore")
    table = differences.assign(**safe).rename(columns=safe_text)
    write_file(path, table.to_csv(index=False, float_format="%.12g"))


def prove(
    card: Card, data: DataSettings, as_of: date, column: str, rounded: bool
) -> tuple[str, pd.DataFrame]:
    """A sentence on how the card's scores agree with `column`, and the rows that differ.

    The source is scored as `score` would score it, with or without outcomes.
    `rounded` says that the card's points are known to be rounded from the old system's.
    """
    old_input, names = Input(name=column, type="number"), [each.name for each in card.inputs]
    loans = load_loans(data, as_of, inputs=[*card.inputs, old_input], columns=[*names, column])
    frame = loans.frame
    headers = require_headers([column, *names], frame.columns, "The data")
    old = convert_column(frame[headers[column]], old_input)[0].to_numpy(float)
    unreadable = {name: frame.index.isin(rows.index) for name, rows in loans.unreadable.items()}
    typed = pd.DataFrame(
        {e.name: convert_column(frame[headers[e.name]], e)[0] for e in card.inputs}
    )
    assigned = assign_typed(
        card, typed, {n: unreadable[headers[n]] for n in names if headers[n] in unreadable}
    )
    compared = np.isfinite(old)
    for rule in data.filters:
        for _, rows in filtered(frame[rule.column], rule):
            compared &= ~rows
    if not compared.any():
        raise InputError(f"No loan has a number in {column!r}. Name the old system's scores.")

    total = assigned.total.clip(card.scale.lowest, card.scale.highest)
    new = np.where(assigned.refused, np.nan, card.scale.shown(total))
    allowed = _rounding(card, old[compared], rounded)
    differs = compared & ~(abs(new - old) <= allowed + _NOISE * abs(old).clip(1))
    detail = f"all {compared.sum():,} rows score as in {column}"
    if differs.any():
        detail = f"{differs.sum():,} of {compared.sum():,} rows differ from {column}"
    if allowed:
        detail += f", allowing {allowed:.3g} points for rounding"
    if differs.any():
        detail += _size((new - old)[differs], (differs == compared).all(), allowed)
        suspect, where = _suspect(card, assigned, differs, compared)
        detail += f"; look first at {suspect}{where}" * bool(suspect)
        names.sort(key=lambda name: name != suspect)
    if blank := np.isnan(old).sum():
        detail += f"; {blank:,} rows have no old score"

    table = {"row": frame.index + 1} | ({data.id: frame[data.id]} if data.id in frame else {})
    table |= {"old_score": old, "new_score": new, "difference": (new - old).round(9)}
    table |= {name: typed[name] for name in names if name not in table}
    differences = pd.DataFrame({name: pd.Series(each)[differs] for name, each in table.items()})
    for each in card.characteristics:
        earned = each.grid.ravel()[assigned.cells[each.name][differs]]
        differences[f"points_{each.name}"] = card.scale.shown(earned)
    return detail, differences


def _rounding(card: Card, old: np.ndarray, rounded: bool) -> float:
    """How far apart rounding alone could put two scores. Whole points are taken as exact."""
    steps = [card.base_points, *(row.points for each in card.characteristics for row in each.bins)]
    ours, theirs = decimals_of(card.scale.shown(np.array(steps, float))), decimals_of(old)
    allowed = 0.5 * 10.0**-theirs if theirs < ours else 0.0
    if ours and (rounded or theirs > ours):
        allowed += (len(card.characteristics) + bool(card.base_points)) * 0.5 * 10.0**-ours
    return allowed


def _size(gaps: np.ndarray, every_row: bool, allowed: float) -> str:
    if np.isnan(gaps).all():
        return "; the card gives them no score"
    if every_row and np.ptp(gaps) <= 2 * allowed + 1e-3:
        return f"; all by {gaps.mean():+.6g}, so check the base points"
    return f"; by up to {np.nanmax(abs(gaps)):.6g}"


def _suspect(
    card: Card, assigned: BinAssignment, differs: np.ndarray, compared: np.ndarray
) -> tuple[str, str]:
    """The column that best tells the rows that differ from the others, and where in it they lie."""
    best, wrong = (_LEAST_CORRELATION, "", ""), differs[compared]
    for axis in (axis for each in card.characteristics for axis in each.axes if not wrong.all()):
        values = assigned.prepared[axis.column][compared]
        cells, labels = axis.assign(values), axis.labels()
        cell = int(np.bincount(cells[wrong]).argmax())
        # A group of categories is not named, as one of them may be rare.
        places = {f", in {labels[cell]}" if cell >= len(axis.groups) else "": cells == cell}
        for cut in (written(each)[0] for each in axis.cuts):
            places[f", on its cut of {exact(cut)}"] = (values == cut).to_numpy()
        for where, rows in places.items():
            if 0 < rows.sum() < len(rows):
                best = max(best, (np.corrcoef(rows, wrong)[0, 1], axis.column, where))
    return best[1:]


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
