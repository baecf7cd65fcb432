import json
import re
import sqlite3
from io import BytesIO
from xml.etree import ElementTree

import duckdb
import jsonschema
import numpy as np
import openpyxl
import pandas as pd
import pytest
import sqlglot

from scorecard import InputError
from scorecard.card.card import dump_card, revise
from scorecard.card.reasons import COLUMNS
from scorecard.card.settings import ReasonSettings
from scorecard.data.values.inputs import Input
from scorecard.exchange.export.dialects import NOT_EXECUTED
from scorecard.exchange.export.pmml import to_pmml
from scorecard.exchange.export.schema import PUBLISHED, card_schema
from scorecard.exchange.export.sql import to_sql
from scorecard.exchange.export.workbook import to_workbook
from tests.scorecard.card.cards import FIXTURE, HOME, fixture_card, records, smaller, text_cases
from tests.scorecard.exchange.export.engines import run_jpmml, run_pmml
from tests.scorecard.fitting.test_properties import EVERYONE, lender

CARD = fixture_card()


def without_prose(schema):
    if isinstance(schema, dict):
        return {key: without_prose(each) for key, each in schema.items() if key != "description"}
    return list(map(without_prose, schema)) if isinstance(schema, list) else schema


def test_the_published_schema_is_the_models():
    published = json.loads(PUBLISHED.read_text())
    advice = "run python -m scorecard.exchange.export.schema"
    assert without_prose(published) == without_prose(card_schema()), advice


def test_the_published_schema_accepts_cards_and_nothing_else():
    validator = jsonschema.Draft202012Validator(json.loads(PUBLISHED.read_text()))
    validator.check_schema(validator.schema)
    card = json.loads(dump_card(CARD))
    validator.validate(card)
    validator.validate(json.loads(FIXTURE.read_text()))
    for change in ({"format_version": 3}, {"characteristics": []}, {"cut_off": 1}):
        assert not validator.is_valid(card | change)


@pytest.mark.parametrize("dialect", NOT_EXECUTED)
def test_other_dialects_parse_and_are_marked(dialect):
    sql = to_sql(CARD, "risk.loans", dialect)
    assert "NOT EXECUTED" in sql
    parsed = sqlglot.parse_one(re.sub(r"(?<=\d)d\b", "", sql), dialect)  # Oracle's 1.5d
    assert parsed.named_selects[:2] == ["score", "pd"]


@pytest.mark.parametrize(
    ("dialect", "has", "lacks"),
    [
        ("oracle", ['t."AGE"', 't."late-30"', "N'økonomi'", "BINARY_DOUBLE"], ["CLOB", "= ''"]),
        ("snowflake", ['t."AGE"', 't."late-30"', "CHR(160)"], ['"age"']),
        ("tsql", ["N'økonomi'", "NVARCHAR", "_BIN2"], ["REGEXP", " VARCHAR", "LEADING", "<> 0"]),
        ("mysql", ["utf8mb4_bin"], ["REGEXP_LIKE", "TRIM("]),
    ],
)
def test_what_each_dialects_manual_asks_for(dialect, has, lacks):
    sql = to_sql(CARD, dialect=dialect)
    assert [text for text in has + lacks if text in sql] == has


def test_a_dialect_that_cannot_give_the_score_is_refused():
    with pytest.raises(InputError, match="hive dialect cannot give the library's score"):
        to_sql(CARD, dialect="hive")


def test_typed_columns_are_read_as_in_the_library():
    """Snowflake's query, run in DuckDB: it tests the logic, not that Snowflake runs it."""
    card, table = smaller(CARD), pd.DataFrame({"age": [17, 41, 999, None, np.inf, -np.inf]})
    [sql] = sqlglot.transpile(to_sql(card, dialect="snowflake"), "snowflake", "duckdb")
    found = duckdb.from_df(table).query("applicants", sql).df()["score"]
    np.testing.assert_array_equal(found.astype(float), card.score(table)["score"].astype(float))


@pytest.mark.parametrize("table", ["a; DROP TABLE b", "a b", "(SELECT 1)", "f(1)", "", "a JOIN b"])
def test_a_table_is_only_a_name(table):
    with pytest.raises(InputError, match="not a table's name"):
        to_sql(CARD, table)


def test_names_stay_names_in_sql():
    name = 'age" \n; DROP TABLE x; -- */'
    card = revise(
        smaller(CARD),
        version="v\nDROP TABLE x;",
        inputs=[Input(name=name, type="number")],
        preparation=[{"derive": "age", "formula": f"`{name}`"}],
    )
    database = sqlite3.connect(":memory:")
    quoted = name.replace('"', '""')
    database.execute(f'CREATE TABLE "my loans" AS SELECT 41 AS "{quoted}", 999 AS score')
    score, pd, *rest = database.execute(to_sql(card, '"my loans"', "sqlite")).fetchone()
    assert (score, pd, rest) == (12, pytest.approx(card.scale.pd(12)), [41, 999])


def test_sqlite_does_not_take_an_absent_column_for_text():
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE applicants AS SELECT 1 AS other")
    with pytest.raises(sqlite3.OperationalError, match="age"):
        database.execute(to_sql(smaller(CARD), dialect="sqlite"))


@pytest.mark.parametrize("export", [to_sql, to_pmml])
def test_what_cannot_be_expressed_is_refused_by_name(export):
    odd = Input(name="opened", type="date", date_format="%Y-%d-%m")
    with pytest.raises(InputError, match="date_format of 'opened'"):
        export(
            revise(CARD, inputs=[odd if each.name == "opened" else each for each in CARD.inputs])
        )
    steps = [*CARD.preparation, {"fill": "purpose", "value": "a\0b"}]
    with pytest.raises(InputError, match=r"a\\x00b"):
        export(revise(CARD, preparation=steps))


@pytest.mark.parametrize("run", [run_pmml, pytest.param(run_jpmml, marks=pytest.mark.slow)])
def test_pmml_gives_the_librarys_grades_and_reason_codes(run):
    table = text_cases(100)
    found, expected = run(CARD, table), CARD.score(table)
    compared = 0
    for theirs, ours in zip(records(found), records(expected), strict=True):
        assert theirs["grade"] == ours["grade"]
        if ours["score"] is not None:
            # pypmml repeats the last reason where there are fewer than four.
            codes = [code for code in dict.fromkeys(theirs[name] for name in COLUMNS) if code]
            assert codes == [ours[name].split(":")[0] for name in COLUMNS if ours[name]]
            compared += len(codes)
    assert compared > 300


@pytest.mark.slow
@pytest.mark.parametrize("run", [run_pmml, run_jpmml])
def test_pmml_gives_the_librarys_reason_to_a_decline_with_no_shortfall(run):
    card = revise(lender(0)[0], cutoff=850)
    without = revise(card, cutoff=None).score(EVERYONE).reason_1.isna()
    table = EVERYONE[without | (EVERYONE.index % 9 == 0)]
    expected = card.score(table).reason_1
    assert expected[without].notna().any() and expected.isna().any()
    assert run(card, table).reason_1.fillna("").tolist() == expected.fillna("").tolist()


def test_pmml_is_a_scorecard_that_keeps_names_as_text():
    root = ElementTree.fromstring(to_pmml(CARD))
    assert root.tag == "{http://www.dmg.org/PMML-4_4}PMML"
    assert root.find("{*}Scorecard").get("useReasonCodes") == "true"
    assert HOME in [field.get("name") for field in root.iterfind(".//{*}DataField")]
    assert "<b>&amp; :x %s --" in [each.text for each in root.iterfind(".//{*}Constant")]


def test_pmml_outputs_give_way_to_inputs_of_the_same_name():
    steps = [{"derive": "age", "formula": "score"}]
    card = revise(smaller(CARD), inputs=[Input(name="score", type="number")], preparation=steps)
    assert run_pmml(card, text_cases(0)[:1].assign(score=41))["card_score"].item() == 12


def test_the_workbook_holds_the_whole_card_as_text_and_numbers():
    card = revise(CARD, reasons=ReasonSettings(texts={"age": "=HYPERLINK(A1)"}))
    book = openpyxl.load_workbook(BytesIO(to_workbook(card, {"Model": "@loans"})))
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    rows = {sheet.title: list(sheet.values)[1:] for sheet in book}
    printed = card.table()[["characteristic", "bin", "points"]].to_numpy().tolist()
    assert [list(row[:3]) for row in rows["Card"]] == printed
    for row in (
        (HOME, "=1+1", None, -4),
        ("late-30", "code 98 (no file)", None, -4),
        ("branch", "anything else", None, "refused"),
        ("age × purpose", ">= 30", "car", 7),
    ):
        assert row in rows["Look-up"]
    assert rows["Reasons"][0][3] == "=HYPERLINK(A1)"
    assert [row[:3] for row in rows["Grades"]] == [("A", 50, 70), ("B", 30, 49), ("C", 0, 29)]
    assert rows["Scores"][20][:3] == (50, pytest.approx(card.scale.pd(50)), "A")
    assert len(rows["Inputs"]) == len(card.inputs) + len(card.preparation)
