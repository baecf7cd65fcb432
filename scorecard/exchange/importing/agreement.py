"""The proof that a card scores as the old system does, row by row."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from scorecard.card.assignment import BinAssignment, assign_typed
from scorecard.card.axis import exact, written
from scorecard.card.card import Card
from scorecard.csv_cells import safe_text
from scorecard.data.loans.load import load_loans
from scorecard.data.loans.outcome import filtered
from scorecard.data.loans.settings import DataSettings
from scorecard.data.values.inputs import Input, require_headers
from scorecard.data.values.types import convert_column
from scorecard.errors import InputError
from scorecard.exchange.importing.columns import decimals_of
from scorecard.files import write_file

_NOISE = 1e-6  # of a score's size: a 32-bit float, or another order of adding
_LEAST_CORRELATION = 0.3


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
