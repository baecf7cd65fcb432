"""Every way of scoring gives the library's score, on edge cases and on real files."""

import os
from functools import cache

import duckdb
import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

from scorecard import ScorecardClassifier, read_table
from scorecard.card.assignment import assign_bins
from scorecard.card.axis import Axis
from scorecard.card.card import revise
from scorecard.card.characteristic import Bin, Characteristic
from scorecard.data.values.inference import infer_input
from scorecard.data.values.inputs import Input
from scorecard.exchange.export.sql import to_sql
from scorecard.scoring.service.app import create_app
from scorecard.scoring.service.champion import Champion
from tests.scorecard.card.cards import (
    APPLICANT,
    fixture_card,
    mixed,
    number_cases,
    on_own_scale,
    publish,
    records,
    text_cases,
    workspace_in,
)
from tests.scorecard.exchange.export.engines import QueryError, run_jpmml, run_pmml

CARD = fixture_card()
ROWS = int(os.environ.get("AGREEMENT_ROWS", 300))  # of each real file, beside one for each cell
FILES = {
    "give_me_some_credit.csv.gz": ("SeriousDlqin2yrs", 1, ["unnamed_1"]),
    "give_me_some_credit_unlabelled.csv.gz": None,
    "credit_risk.csv.gz": ("loan_status", 1, []),
    "credit_approval.csv": ("A16", "-", []),
    "lending_club_2007_2011.csv.gz": ("loan_status", "Charged Off", []),
    "lending_club_2007_2014.csv.gz": ("loan_status", 1, ["total_pymnt"]),
    "lending_club_2018.csv.gz": ("loan_status", 1, ["id", "issue_d"]),
}


def assert_agrees(found, card, table):
    expected = card.score(table, reasons=False)
    np.testing.assert_array_equal(found["score"].astype(float), expected["score"].astype(float))
    np.testing.assert_allclose(found["pd"].astype(float), expected["pd"], rtol=1e-12)


def one_column(input, steps=(), **axis):
    """A card whose score is the number of the cell that `x` falls in."""
    axis = Axis(column="x", type="category" if "groups" in axis else "number", **axis)
    bins = [Bin(label="", points=cell, woe=0, goods=1, bads=1) for cell in range(axis.size)]
    only = Characteristic(
        name="x", axes=[axis], bins=bins, bin_of_cell=range(axis.size), reference=[1] * axis.size
    )
    inputs = [Input(**{"name": "x"} | input)]
    return revise(
        CARD, inputs=inputs, preparation=steps, characteristics=[only], cutoff_points=None
    )


def test_text_as_a_file_holds_it(engine):
    assert_agrees(engine(CARD, text_cases()), CARD, text_cases())


def test_a_null_in_any_column(engine):
    table = mixed({name: [None] for name in APPLICANT}, 1).astype("str")
    assert_agrees(engine(CARD, table), CARD, table)


def test_each_cut_and_its_neighbouring_floats(engine):
    table = number_cases(CARD)
    if getattr(engine, "keywords", {}).get("dialect") == "mariadb":  # it cannot hold an infinity
        table = table.replace(np.inf, 1e308)
    scores = CARD.score(table)["score"]
    assert {CARD.scale.highest} < set(scores.dropna())  # the clamp is exercised
    assert_agrees(engine(CARD, table), CARD, table)


@pytest.mark.parametrize(("unit", "fraction"), [(1, 0.1), (-0.01, 0.123457)])
def test_a_lenders_own_scale(engine, unit, fraction):
    card = on_own_scale(CARD, unit, fraction)
    table = number_cases(CARD, 40).replace(np.inf, 1e308)
    found, expected = engine(card, table), card.score(table, reasons=False)
    for name in ("score", "pd"):
        np.testing.assert_allclose(found[name].astype(float), expected[name], rtol=1e-8)


def test_the_clamp_holds_at_both_ends(engine):
    scale = CARD.scale.model_copy(update={"lowest": 20, "highest": 40})
    grades = [{"name": "A", "from_score": 20}]
    card = revise(CARD, scale=scale, grades=grades, reference_scores=[1] * 21)
    table = text_cases(60)
    assert {20, 40} < set(card.score(table)["score"].dropna())
    assert_agrees(engine(card, table), card, table)


def test_integer_boolean_and_timestamp_columns(engine):
    values = {"amount": [7000, 7500, 1], "income": [20000, 0, 3], "purpose": [True, False]}
    types = {"amount": int, "income": int, "purpose": bool, "branch": float, "age": int}
    types |= {"opened": "datetime64[s]"}
    table = mixed(values, 20).iloc[-20:]
    table = table.astype({name: types.get(name, "str") for name in table})
    assert_agrees(engine(CARD, table), CARD, table)


def test_long_cuts_are_exact(engine):
    rng = np.random.default_rng(0)
    cuts = sorted([*rng.normal(size=50) * 10.0 ** rng.integers(-30, 30, 50), 5e-300, 1e300])
    card = one_column({"type": "number"}, cuts=cuts)
    table = pd.DataFrame({"x": [*cuts, *np.nextafter(cuts, -np.inf)]})
    assert_agrees(engine(card, table), card, table)


@pytest.mark.parametrize(
    ("input", "axis", "values"),
    [
        (
            {"type": "number", "decimal": ","},
            {"cuts": [1.5, 84, 1500]},
            ["1,5", "1.500,0", "83,7 %", "1.4", "1.500 €", "2.000.000", "0.500"],
        ),
        ({"type": "number", "unit": "month"}, {"cuts": [36, 60]}, [" 36 months", "60mths", "35"]),
        ({"type": "category"}, {"groups": [["t"], ["f"]]}, ["T", "f", "no"]),
        (
            {"type": "category"},
            {"groups": [["Съешь же ещё этих мягких французских булок"], ["οδός"], ["café"]]},
            ["СЪЕШЬ ЖЕ ЕЩЁ ЭТИХ МЯГКИХ ФРАНЦУЗСКИХ БУЛОК", "ΟΔΌΣ", "CAFE\u0301", "cafe"],
        ),
        (
            {"type": "category"},
            {"groups": [["moss"], ["möss"], ["strasse"], ["a"]]},
            ["Moss", "MÖSS", "straße", "\tmoss\xa0", "möss\r\n", "á", None],
        ),
        (  # more text than an XML parser's buffer holds
            {"type": "category"},
            {"groups": [[f"zone {n} & {side}" for n in range(400)] for side in "ab"]},
            [f"Zone {n} & {side}" for n in range(400) for side in "ab"],
        ),
    ],
    ids=["decimal comma", "months", "flags", "alphabets", "accents and padding", "many categories"],
)
def test_other_ways_of_writing(engine, input, axis, values):
    card, table = one_column(input, **axis), pd.DataFrame({"x": values})
    assert card.score(table)["score"].nunique() > 1
    assert_agrees(engine(card, table), card, table)


def test_special_missing_values_and_their_codes(engine):
    input = {"type": "number", "codes": {".A": -9991}}
    card = one_column(input, cuts=[5], specials=[{"name": ".A", "values": [-9991]}])
    table = pd.DataFrame({"x": ["1", ".a", ".B", "._", ".AB", None]})
    assert assign_bins(card, table).cells["x"].tolist() == [0, 2, 3, 3, 4, 3]
    assert_agrees(engine(card, table), card, table)


def test_a_dot_is_never_misread_where_the_decimal_mark_is_a_comma(engine):
    card = one_column({"type": "number", "decimal": ","}, cuts=[1000])
    found = [engine(card, pd.DataFrame({"x": [x]}))["score"].item() for x in (1.234, "1.234")]
    assert pd.isna(found).all() if engine in (run_pmml, run_jpmml) else found == [0, 1]


def test_dates_with_the_day_first(engine):
    step = {"months_since": "d", "to": "2020-01-01", "name": "x"}
    card = one_column({"name": "d", "type": "date", "day_first": True}, [step], cuts=[3, 9])
    table = pd.DataFrame({"d": ["01/12/2019", "12/1/2019", "2019-07-01"]})
    assert list(engine(card, table)["score"]) == list(card.score(table)["score"]) == [0, 2, 1]


@pytest.mark.parametrize(
    ("type", "texts"),
    [
        ("number", ["(300)", "12abc", "1,20", "1.2.3", "5-", "< 1.5", "1 2", "3 months", "\uff13"]),
        ("date", ["2019-02-29", "2019-13-01", "03/04/2019", "abc-2019"]),
    ],
)
def test_a_form_that_is_not_expressed_gets_no_score(engine, type, texts):
    months = {"months_since": "y", "to": "2020-01-01", "name": "x"}
    step = months if type == "date" else {"derive": "x", "formula": "y"}
    card = one_column({"name": "y", "type": type, "unit": "year"}, [step], cuts=[1])
    for text in texts:
        try:
            assert engine(card, pd.DataFrame({"y": [text]}))["score"].isna().all()
        except QueryError as error:
            assert f"cannot read y: {text}" in str(error)


def test_a_cross_that_refuses_a_whole_row(engine):
    cross = CARD.characteristics[-1]
    cross = Characteristic(**cross.model_dump() | {"bin_of_cell": [0, 1, 2, 3] * 3 + [None] * 4})
    card = revise(CARD, characteristics=[cross], cutoff_points=None)
    table = text_cases(0)[:12]
    assert card.score(table)["score"].isna().any()
    assert_agrees(engine(card, table), card, table)


def test_a_loader_may_turn_t_and_f_into_booleans(tmp_path):
    card = one_column({"type": "category"}, groups=[["t"], ["f"]])
    (tmp_path / "a.csv").write_text("x\nt\nf\n")
    database = duckdb.connect()
    database.read_csv(tmp_path / "a.csv", dtype=["BOOLEAN"]).create("applicants")
    assert [row[0] for row in database.sql(to_sql(card, dialect="duckdb")).fetchall()] == [0, 1]


@cache
def real_case(folder, name):
    """A card fitted on the file, and rows of it both as text and as a loader would type them."""
    if FILES[name]:
        target, bad, left_out = FILES[name]
        X = read_table(folder / name)
        X = X.drop(columns=left_out).sample(min(len(X), 4000), random_state=0)
        y = X.pop(target) == bad
        card = ScorecardClassifier().fit(X.select_dtypes(["number", "category"]), y).card_
    else:
        card = real_case(folder, name.replace("_unlabelled", ""))[0]
    names = [each.name for each in card.inputs]
    text = pd.read_csv(folder / name, dtype="str", keep_default_na=False, usecols=names)
    # As in a retrain, which sees the text, and so knows the units.
    card = revise(card, inputs=[infer_input(e.name, text[e.name], e.type) for e in card.inputs])
    firsts = [
        np.unique(cells, return_index=True)[1] for cells in assign_bins(card, text).cells.values()
    ]
    rows = np.unique(np.concatenate([*firsts, np.arange(min(ROWS, len(text)))]))
    typed = pd.read_csv(
        folder / name, usecols=names, float_precision="round_trip", low_memory=False
    )
    return card, text.iloc[rows], typed.iloc[rows]


@pytest.mark.parametrize("name", FILES)
def test_real_files_in_each_engine(real_data, engine, name):
    card, text, typed = real_case(real_data, name)
    assert_agrees(engine(card, text), card, text)
    assert_agrees(engine(card, typed), card, text)


@pytest.mark.parametrize("name", FILES)
def test_real_files_one_at_a_time_and_over_http(real_data, tmp_path, name):
    card, text, _ = real_case(real_data, name)
    rows, expected = records(text), records(card.score(text))
    assert [card.score_one(row) for row in rows] == expected
    champion = Champion(workspace_in(tmp_path).registry)
    publish(champion.registry, card, "v1")
    champion.refresh()
    client = TestClient(create_app(champion, "loans"))
    for start in range(0, len(rows), 1000):
        answer = client.post("/score/batch", json={"applicants": rows[start : start + 1000]})
        some = expected[start : start + 1000]
        assert answer.json()["results"] == [each | {"version": "v1"} for each in some]
