"""Our own exports come back with the same answers, or are refused by name."""

import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from scorecard import InputError
from scorecard.card.card import dump_card, revise
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.values.types import convert_table
from scorecard.exchange.export.pmml import to_pmml
from scorecard.exchange.export.workbook import to_workbook
from scorecard.exchange.importing.columns import Columns
from tests.scorecard.card.cards import fixture_card, number_cases, on_own_scale, text_cases
from tests.scorecard.exchange.importing.importing import columns_of, read, written

SPEC = columns_of().spec


def columns_for(card):
    frame = convert_table(text_cases(), card.inputs)[0]
    loans = LabelledLoans(frame, np.arange(len(frame)) % 2, np.ones(len(frame)))
    return Columns(SPEC, loans, card.inputs)


def back(folder, card, content):
    return read(written(folder, content), columns_for(card))[0]


@pytest.mark.parametrize("export", [dump_card, to_pmml, to_workbook])
@pytest.mark.parametrize("scale", [None, (-0.01, 0.123457)])
def test_crosses_preparation_and_specials_come_back(tmp_path, export, scale):
    card = (
        on_own_scale(fixture_card(), *scale) if scale else revise(fixture_card(), format_version=2)
    )
    again = back(tmp_path, card, export(card))
    for cases in (text_cases(), number_cases(card)):
        answers = (
            each.score(cases)[["score", "pd", "grade", "decision"]] for each in (card, again)
        )
        pd.testing.assert_frame_equal(*answers, check_dtype=False, rtol=1e-9)
    assert [*map(again.reasons.label, card.columns)] == [*map(card.reasons.label, card.columns)]


def edited(card, *sheets):
    """The workbook with 5 more points for the first bin, on these sheets."""
    book = openpyxl.load_workbook(io.BytesIO(to_workbook(card)))
    name, points = book["Card"]["A2"].value, book["Card"]["C2"].value
    for sheet, column in ((s, {"Card": 2, "Look-up": 3}[s]) for s in sheets):
        for row in book[sheet].iter_rows():
            if (row[0].value, row[column].value) == (name, points):
                row[column].value += 5
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_a_workbook_may_be_edited_but_not_by_halves(tmp_path):
    card = fixture_card()
    again = back(tmp_path, card, edited(card, "Card", "Look-up"))
    assert again.characteristics[0].bins[0].points == card.characteristics[0].bins[0].points + 5
    for sheet in ("Card", "Look-up"):
        with pytest.raises(InputError, match=r"'Card', row 2 .* Edit both"):
            back(tmp_path, card, edited(card, sheet))


@pytest.mark.parametrize("label", ["< 25 or missing or anything else", "< 25, missing"])
def test_a_label_of_either_style_is_checked_against_its_cells(tmp_path, label):
    book = openpyxl.load_workbook(io.BytesIO(to_workbook(card := fixture_card())))
    book["Card"]["B2"] = label
    book.save(content := io.BytesIO())
    assert back(tmp_path, card, content.getvalue()).characteristics[0].bins[0].points == -5
    book["Card"]["C2"] = book["Card"]["C3"].value
    book.save(content := io.BytesIO())
    with pytest.raises(InputError, match=r"'Card', row 2 .* Edit both"):
        back(tmp_path, card, content.getvalue())


@pytest.mark.parametrize(
    ("pattern", "new", "message"),
    [
        (r'partialScore="[^"]*', r'partialScore="77', "<Attribute> 1 is not as scorecard exports"),
        (r'initialScore="0"', 'initialScore="9"', "initialScore is not"),
        (
            r'function="lessThan"',
            'function="lessOrEqual"',
            "<LocalTransformations> is not|<Output>",
        ),
        (r'<Extension extender="scorecard"[^>]*>', "", "earlier release"),
    ],
)
def test_edited_pmml_is_never_taken_for_the_card_it_carries(tmp_path, pattern, new, message):
    text = re.sub(pattern, new, to_pmml(card := fixture_card()).decode(), count=1)
    with pytest.raises(InputError, match=message):
        back(tmp_path, card, text)


def test_pmml_carries_no_counts_of_loans(tmp_path):
    again = back(tmp_path, card := fixture_card(), to_pmml(card))
    assert card.table()["bads"].any()
    assert not again.table()[["goods", "bads"]].any(axis=None)


def test_a_card_that_reads_a_column_as_another_type_is_refused(tmp_path):
    card = fixture_card()
    columns = columns_for(card)
    columns.inputs["branch"] = columns.inputs["branch"].model_copy(update={"type": "number"})
    with pytest.raises(InputError, match=r"Set data\.columns\.branch\.type to category"):
        read(written(tmp_path, dump_card(card)), columns)
