import csv
import io

import boto3
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scorecard import InputError
from scorecard.card.card import revise
from scorecard.csv_cells import csv_cells, safe_text
from scorecard.data.loans.settings import DataSettings
from scorecard.data.tables.cells import BATCH_ROWS
from scorecard.data.values.inputs import Input
from scorecard.scoring import output
from scorecard.scoring.batch import score_source
from tests.scorecard.card.cards import fixture_card, records, smaller, text_cases

CARD = fixture_card()
SMALL = smaller(CARD)
DATA = DataSettings(source="loans.csv", target="bad", id="loan_id")
IDS = ["007", "=1+1", "+47", "-x", "@a", "-5", 'a,"b"', "1e3"]
READERS = {
    "csv": lambda path: pd.read_csv(path, dtype={"loan_id": str}, float_precision="round_trip"),
    "parquet": pd.read_parquet,
    "xlsx": lambda path: pd.read_excel(path, dtype={"loan_id": str}),
}


@pytest.fixture
def source(tmp_path):
    pd.DataFrame({"loan_id": IDS, "age": 20}).to_csv(tmp_path / "in.csv", index=False)
    return tmp_path / "in.csv"


@pytest.mark.parametrize("ending", ["csv", "csv.gz", "parquet", "xlsx"])
def test_each_format_holds_the_librarys_scores(tmp_path, ending):
    table = text_cases(50).drop(columns=["opened"]).assign(opened="2019-01-01")
    table.assign(loan_id=[f"{n:05}" for n in table.index]).to_parquet(tmp_path / "in.parquet")
    out = tmp_path / f"out.{ending}"
    summary = score_source(CARD, DATA, tmp_path / "in.parquet", out, points=True)
    found, expected = READERS[ending.removesuffix(".gz")](out), CARD.score(table, points=True)
    assert list(found)[:11] == ["loan_id", *list(expected)[:8], "version", "decision"]
    assert (found["loan_id"][7], found["version"][7]) == ("00007", "fixture-1")
    assert records(found[list(expected)]) == [pytest.approx(row) for row in records(expected)]
    assert (summary.rows, summary.refused) == (len(table), expected["score"].isna().sum())
    unreadable = expected["warnings"].str.contains("age: unreadable").sum()
    assert summary.warnings["unreadable", "age"] == unreadable > 0
    assert (summary + summary).decisions["refer"] == 2 * summary.refused


def test_text_stays_text_and_numbers_stay_numbers(tmp_path, source):
    for ending in ("csv", "xlsx"):
        score_source(SMALL, DATA, source, tmp_path / f"out.{ending}", points=True)
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))[1:]
    assert [row[0] for row in rows] == ["007", "'=1+1", "'+47", "'-x", "'@a", *IDS[5:]]
    assert {row[-1] for row in rows} == {"-5"}
    cells = list(openpyxl.load_workbook(tmp_path / "out.xlsx").active)[1:]
    assert [(row[0].value, row[0].data_type) for row in cells] == [(id, "s") for id in IDS]
    assert {(row[-1].value, row[-1].data_type) for row in cells} == {(-5, "n")}


@given(st.text(" =+-@\t\r\n,;\"1.ea'", min_size=1, max_size=6))
def test_a_cell_reads_back_as_its_safe_text(text):
    cell = csv_cells(pa.array([text]))[0].as_py()
    assert next(csv.reader(io.StringIO(cell, newline=""))) == [safe_text(text)]
    if safe_text(text).lstrip().startswith(tuple("=+-@")):
        assert float(text) <= 0


def test_rows_with_no_id_are_numbered_across_batches(tmp_path):
    rows = BATCH_ROWS + 5
    pd.DataFrame({"age": range(rows)}).to_parquet(tmp_path / "in.parquet")
    score_source(SMALL, DATA, tmp_path / "in.parquet", tmp_path / "out.parquet")
    found = pd.read_parquet(tmp_path / "out.parquet")
    assert list(found["row"]) == list(range(1, rows + 1))
    assert list(found["score"][[24, 25, rows - 1]]) == [0, 4, 12]


@pytest.mark.parametrize("ending", READERS)
def test_a_header_alone_gives_a_header_alone(tmp_path, ending):
    (tmp_path / "in.csv").write_text("loan_id,age\n")
    score_source(SMALL, DATA, tmp_path / "in.csv", tmp_path / f"out.{ending}")
    assert READERS[ending](tmp_path / f"out.{ending}").shape == (0, 11)


def test_a_challenger_and_changes_beside_the_champion(tmp_path):
    table = text_cases(0)[:60].assign(opened="2019-01-01")
    table.to_parquet(tmp_path / "in.parquet")
    card, other = revise(CARD, cutoff=55), revise(SMALL, version="v2")
    out = tmp_path / "out.parquet"
    score_source(card, DATA, tmp_path / "in.parquet", out, challenger=other, changes=True)
    found = pd.read_parquet(out)
    assert list(found["challenger_score"]) == list(other.score(table)["score"])
    assert set(found["challenger_version"]) == {"v2"}
    assert found["change"].notna().equals(found["decision"] == "decline")
    assert "utilisation: 83.7 to 83.6" in set(found["change"])


def test_the_second_table_is_joined(tmp_path):
    (tmp_path / "in.csv").write_text("loan_id,day\na,2024-03-31\nb,2024-03-31\n")
    (tmp_path / "days.csv").write_text("loan_id,day,x\na,2024-03-01,30\na,2024-04-01,900\n")
    history = {"source": str(tmp_path / "days.csv"), "date": "day", "aggregates": {"x": "mean"}}
    data = DataSettings(source="-", target="bad", id="loan_id", date="day", history=history)
    steps = [{"derive": "age", "formula": "x_mean_3m"}]
    card = revise(SMALL, inputs=[Input(name="x_mean_3m", type="number")], preparation=steps)
    score_source(card, data, tmp_path / "in.csv", tmp_path / "out.csv")
    assert list(pd.read_csv(tmp_path / "out.csv")["score"]) == [4, 1]


@pytest.mark.parametrize("ending", READERS)
def test_a_late_fault_leaves_the_old_output(tmp_path, ending):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "1.csv").write_text("loan_id,age\n" + "1,20\n" * 10)
    (tmp_path / "in" / "2.csv").write_text("loan_id,years\n2,30\n")
    (out := tmp_path / f"out.{ending}").write_text("old")
    with pytest.raises(InputError, match="age"):
        score_source(SMALL, DATA, tmp_path / "in", out)
    assert out.read_text() == "old"
    assert {each.name for each in tmp_path.iterdir()} == {"in", out.name}


def test_too_many_rows_for_a_sheet(tmp_path, source, monkeypatch):
    monkeypatch.setattr(output, "XLSX_ROWS", len(IDS) - 1)
    with pytest.raises(InputError, match=r"\.parquet"):
        score_source(SMALL, DATA, source, tmp_path / "out.xlsx")
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize(("name", "message"), [("in.csv", "elsewhere"), ("out.txt", "format")])
def test_a_wrong_output_is_refused(tmp_path, source, name, message):
    with pytest.raises(InputError, match=message):
        score_source(SMALL, DATA, source, tmp_path / name)


def test_from_s3_to_s3(source, bucket):
    s3 = boto3.client("s3")
    s3.upload_file(str(source), bucket, "in.csv")
    with pytest.raises(InputError, match="income"):
        score_source(CARD, DATA, f"s3://{bucket}/in.csv", f"s3://{bucket}/failed.csv")
    score_source(SMALL, DATA, f"s3://{bucket}/in.csv", f"s3://{bucket}/a/out.parquet")
    keys = [each["Key"] for each in s3.list_objects_v2(Bucket=bucket)["Contents"]]
    assert keys == ["a/out.parquet", "in.csv"]
    written = s3.get_object(Bucket=bucket, Key=keys[0])["Body"].read()
    assert list(pd.read_parquet(io.BytesIO(written))["loan_id"]) == IDS
