"""The card as a workbook for a credit committee. Text is always written as text."""

from collections.abc import Iterator, Mapping, Sequence
from io import BytesIO
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter import Workbook

from scorecard.card.assignment import grade_indices
from scorecard.card.axis import exact
from scorecard.card.card import BASE, Card, scorer
from scorecard.card.reasons import baseline
from scorecard.data.preparation.steps import Clip, Derive, Fill, Replace, Step
from scorecard.errors import InputError

_COUNT, _SHARE, _RATE, _DECIMAL = "#,##0", "0.0%", "0.00%", "0.000"
_WIDEST = 70
_HOW = (
    "Prepare the inputs, take one bin's points from each characteristic, and add them up with any "
    "base points. A sum beyond the range counts as its end. A square bracket includes its end, and "
    "special codes match before any range. Case and padding do not count in a category."
)
_JOINT = "Given the other characteristics, so it differs from the WOE of the counts beside it."
_CROSSES = (
    "Each Cross sheet adds a cross's points to those of its two columns. It is for reading: a "
    "column may be on several, so score from the Look-up sheet."
)

Row = Sequence[Any]


def to_workbook(card: Card, facts: Mapping[str, Any] | None = None) -> bytes:
    """The card as an xlsx file, with `facts` about its version at the top of the first sheet."""
    content, points = BytesIO(), "0" if scorer(card).whole else "General"
    with Workbook(content, {"in_memory": True}) as book:
        _sheet(
            book, "Summary", {"Item": "", "Value": ""}, [*(facts or {}).items(), *_summary(card)]
        )
        bins = {
            "Characteristic": "",
            "Bin": "",
            "Points": points,
            "Share": _SHARE,
            "Bad rate": _RATE,
        }
        bins |= {"Goods": _COUNT, "Bads": _COUNT, "WOE": _DECIMAL}
        _sheet(book, "Card", bins, list(_bins(card)))
        for number, table in enumerate(card.crosses().values(), 1):
            _cross(book, f"Cross {number}", table, points)
        cells = {"Characteristic": "", "Value": "", "And value": "", "Points": points}
        _sheet(book, "Look-up", cells, list(_cells(card)))
        grades = {
            "Grade": "",
            "From": points,
            "To": points,
            "Lowest PD": _RATE,
            "Highest PD": _RATE,
        }
        _sheet(book, "Grades", grades | {"Share": _SHARE}, list(_grades(card)))
        safer = "below" if card.scale.is_reversed else "above"
        scores = {"Score": points, "PD": _RATE, "Grade": "", f"Share at or {safer}": _SHARE}
        _sheet(book, "Scores", scores, _scores(card))
        reasons = {"Characteristic": "", "Baseline points": "0.0", "Column": "", "Reason": ""}
        _sheet(book, "Reasons", reasons, list(_reasons(card)))
        if judgements := list(_judgements(card)):
            _sheet(book, "Judgement", dict.fromkeys(["Column", "Rule", "Why"], ""), judgements)
        _sheet(book, "Inputs", {"Column": "", "Rule": ""}, list(_inputs(card)))
    return content.getvalue()


def _sheet(book: Workbook, name: str, columns: Mapping[str, str], rows: list[Row]) -> None:
    """Write a sheet. `columns` maps each header to its number format, which is empty for text."""
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.hide_gridlines(2)
    for column, (header, digits) in enumerate(columns.items()):
        look: dict[str, Any] = {
            "align": "right" if digits else "left",
            "valign": "top",
            "text_wrap": not digits,
        }
        look |= {"num_format": digits or "General", "indent": 1}
        heading = book.add_format(look | {"bold": True, "bg_color": "#1F3864", "color": "white"})
        plain, ruled = book.add_format(look), book.add_format(look | {"top": 4})
        widths = [len(row[column]) for row in rows if isinstance(row[column], str)]
        sheet.set_column(column, column, min(max([8, len(header), *widths]) + 4, _WIDEST))
        sheet.write_string(0, column, header, heading)
        for number, (before, row) in enumerate(pairwise([[None], *rows]), 1):
            write = sheet.write_string if isinstance(row[column], str) else sheet.write
            if write(number, column, row[column], plain if row[0] == before[0] else ruled):
                raise InputError(
                    f"xlsx cannot express the {header.lower()} of {row[0]!r}, which is too long "
                    "for a cell. Export json instead."
                )


def _cross(book: Workbook, name: str, table: pd.DataFrame, digits: str) -> None:
    corner = f"Total points of {table.index.name} (down) and {table.columns.name} (across)"
    # A category may be called "missing", and headers must differ.
    headers = {label + " " * [*table][:at].count(label): digits for at, label in enumerate(table)}
    points = table.astype(object).where(table.notna(), "refused")
    _sheet(book, name, {corner: ""} | headers, list(points.itertuples(name=None)))


def _summary(card: Card) -> list[Row]:
    scale, shown = card.scale, card.scale.shown
    last = "highest" if scale.is_reversed else "lowest"
    return [
        ("Version", card.version),
        *zip(("Lowest score", "Highest score"), scale.ends, strict=True),
        *([("Base points", shown(card.base_points))] if card.base_points else []),
        (
            f"Cut-off (the {last} score accepted)",
            "none" if card.cutoff is None else shown(card.cutoff),
        ),
        ("Points to double the odds", round(shown(scale.factor) * np.log(2), scale.decimals)),
        ("Offset", shown(scale.offset)),
        ("Factor", shown(scale.factor)),
        ("PD", "1 / (1 + exp((score − offset) / factor))"),
        ("How to score", _HOW),
        ("Unlisted values", card.unlisted_rule()),
        ("Counts and shares", "Weighted training rows."),
        *([("WOE", _JOINT)] if any(each.joint for each in card.characteristics) else []),
        *([("Crosses", _CROSSES)] if any(each.axes[1:] for each in card.characteristics) else []),
    ]


def _bins(card: Card) -> Iterator[Row]:
    shown = card.scale.shown
    if card.base_points:
        yield BASE, "everyone", shown(card.base_points), *[None] * 5
    for each in card.characteristics:
        everyone = sum(row.goods + row.bads for row in each.bins) or 1
        for row, label in zip(each.bins, each.labels(), strict=True):
            rows = row.goods + row.bads
            shares = rows / everyone, row.bads / rows if rows else None
            yield each.name, label, shown(row.points), *shares, row.goods, row.bads, row.woe


def _cells(card: Card) -> Iterator[Row]:
    """Every case that scoring tells apart, with one category a row, so that it can be looked up."""
    shown = card.scale.shown
    if card.base_points:
        yield BASE, "everyone", None, shown(card.base_points)
    for each in card.characteristics:
        sides = []
        for axis in each.axes:
            labels = [[label] for label in axis.labels()]
            labels[: len(axis.groups)] = [[*group] for group in axis.groups]
            for cell, special in enumerate(axis.specials, axis.ordinary):
                labels[cell] = [f"code {exact(code)} ({special.name})" for code in special.values]
            sides.append(labels)
        for cell, points in enumerate(each.cell_points):
            row, column = divmod(cell, len(sides[1]) if sides[1:] else 1)
            for first in sides[0][row]:
                for second in sides[1][column] if sides[1:] else [None]:
                    yield each.name, first, second, "refused" if points is None else shown(points)


def _grades(card: Card) -> Iterator[Row]:
    scale, top = card.scale, card.scale.highest
    rows = np.bincount(grade_indices(card, scale.scores), card.reference_scores, len(card.grades))
    for grade, share in zip(card.grades, rows / (rows.sum() or 1), strict=True):
        ends = map(scale.shown, (grade.from_score, top))
        yield grade.name, *ends, *scale.pd([top, grade.from_score]), share
        top = grade.from_score - 1


def _scores(card: Card) -> list[Row]:
    scores = card.scale.scores[::-1]
    above = np.cumsum(card.reference_scores[::-1]) / (sum(card.reference_scores) or 1)
    grades = [card.grades[index].name for index in grade_indices(card, scores)]
    return list(
        zip(card.scale.shown(scores).tolist(), card.scale.pd(scores), grades, above, strict=True)
    )


def _reasons(card: Card) -> Iterator[Row]:
    for each in card.characteristics:
        for column in each.columns:
            crossed = any(column in c.columns for c in card.characteristics if c.axes[1:])
            base = card.scale.shown(baseline(card, each))
            base = "depends on the crossed column" if crossed else base
            yield each.name, base, column, card.reasons.label(column)


def _judgements(card: Card) -> Iterator[Row]:
    for each in card.characteristics:
        for judgement in each.judged.judgements if each.judged else ():
            yield each.name, str(judgement), judgement.reason


def _inputs(card: Card) -> Iterator[Row]:
    for each in card.inputs:
        unit = f", in {each.unit}s" if each.unit else ""
        missing = f" Also missing: {', '.join(each.missing)}." if each.missing else ""
        kept = f" Not missing: {', '.join(each.keep)}." if each.keep else ""
        yield each.name, f"Input: a {each.type}{unit}.{missing}{kept}"
    for number, step in enumerate(card.preparation, 1):
        yield step.column, f"Step {number}: {_in_words(step)}."


def _in_words(step: Step) -> str:
    def shown(value: float | str | None) -> str:
        return "missing" if value is None else value if isinstance(value, str) else exact(value)

    if isinstance(step, Replace):
        return "; ".join(f"{old} becomes {shown(new)}" for old, new in step.values.items())
    if isinstance(step, Clip):
        bounds = {"at least": step.min, "at most": step.max}
        held = [f"{word} {shown(bound)}" for word, bound in bounds.items() if bound is not None]
        return f"held to {' and '.join(held)}"
    if isinstance(step, Fill):
        return f"missing becomes {shown(step.value)}"
    if isinstance(step, Derive):
        return f"{step.formula}; missing if an operand is, or on division by zero"
    return f"calendar months from {step.months_since} to {step.to}"
