import bz2
import gzip
import io
import json
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import boto3
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from scorecard import InputError, read_table
from scorecard.data.sources import limits
from scorecard.data.sources.locations import find_parts
from scorecard.data.tables import formats
from scorecard.data.tables.table import list_parts, read_batches
from scorecard.errors import UnavailableError
from scorecard.network import free_port
from tests.scorecard.data.tables.samples import CLEAN, CSV, ROWS, assert_clean, read_raw, write

SAS = Path(__file__).with_name("made_up_loans.sas7bdat.gz")  # CLEAN, written by ReadStat
VALUES = CLEAN.astype(object).where(CLEAN.notna(), None).to_numpy().tolist()
JSON_LINES = "".join(
    json.dumps({k: v for k, v in zip(CLEAN, row, strict=True) if v is not None}, default=str) + "\n"
    for row in VALUES
)


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


FORMS = {
    "gzip": lambda: gzip.compress(CSV.encode()),
    "bzip2": lambda: bz2.compress(CSV.encode(), 5),
    "zip": lambda: zipped({"x/loans.csv": CSV, "__MACOSX/._loans.csv": "?"}),
    "parquet": lambda: CLEAN.set_axis([5, 3, 9, 1]).to_parquet(),
    "parquet of text": lambda: pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_parquet(),
    "json lines": lambda: JSON_LINES,
    "xlsx": lambda: workbook(loans=[ROWS[0], *VALUES]),
    "xlsx of text": lambda: workbook(loans=ROWS),
    "xlsx report": lambda: workbook(
        loans=[[None, *row] for row in (["Loans"], [], ROWS[0], *VALUES, [], ["Total", None, 9])]
    ),
    "sas": lambda: gzip.decompress(SAS.read_bytes()),
    "gzipped sas": SAS.read_bytes,
}


@pytest.mark.parametrize("form", FORMS)
def test_each_format_reads_as_the_clean_file_whatever_its_name(tmp_path, form):
    assert_clean(read_table(write(tmp_path, FORMS[form](), "extract")))


@pytest.mark.parametrize("form", ["zip", "parquet", "json lines", "xlsx", "sas"])
def test_a_truncated_file_is_refused(tmp_path, form):
    with pytest.raises(InputError, match="truncated"):
        read_table(write(tmp_path, FORMS[form]()[:-30]))


@pytest.mark.parametrize("form", ["parquet", "json lines", "sas"])
def test_formats_stream(tmp_path, monkeypatch, form):
    monkeypatch.setattr(formats, "BATCH_ROWS", 2)
    batches = read_batches(write(tmp_path, FORMS[form]()), columns=["RATE"])
    assert [batch.to_dict() for batch in batches] == [
        {"rate": {0: 1.125, 1: 13.5}},
        {"rate": {2: -0.25, 3: 7}},
    ]


def test_parquet_types_keep_their_values(tmp_path):
    late = datetime(2020, 1, 31, 23, tzinfo=UTC)
    columns = {
        "id": pa.array([1234567890123456789, None]),
        "single": pa.array([0.1, None], pa.float32()),
        "money": pa.array([Decimal("1.125"), None]),
        "zoned": pa.array([late, None], pa.timestamp("ms", "Asia/Tokyo")),
        "never": pa.array([date(9999, 12, 31), None]),
        "flag": pa.array([True, None]),
    }
    pq.write_table(pa.table(columns), path := tmp_path / "a.parquet")
    table = read_table(path)
    days = [datetime(2020, 2, 1), datetime(9999, 12, 31)]
    assert table.iloc[0].tolist() == ["1234567890123456789", 0.1, 1.125, *days, "True"]
    assert table.iloc[1].isna().all()


def test_partition_folders_are_columns(tmp_path):
    CLEAN.to_parquet(tmp_path / "set", partition_cols=["bad"])
    write(tmp_path, "", "set/_SUCCESS")
    assert read_table(tmp_path / "set")["bad"].tolist() == [0, 0, 1, 1]
    assert read_raw(list_parts(tmp_path / "set")[1])["bad"].tolist() == [1, 1]


def test_a_choice_of_sheet_or_member_is_never_guessed(tmp_path):
    path = write(tmp_path, workbook(old=ROWS[:2], new=ROWS))
    with pytest.raises(InputError, match=r"data\.read\.sheet to one of 'old', 'new'"):
        read_table(path)
    assert_clean(read_table(path, sheet="New"))
    with pytest.raises(InputError, match="holds 2 files"):
        read_table(write(tmp_path, zipped({"a.csv": CSV, "b.csv": CSV})))


def test_an_excel_error_is_not_taken_for_missing(tmp_path):
    rows = [["ratio", "b"], *([n + 0.125, "x"] for n in range(5)), ["#DIV/0!", "y"]]
    assert read_table(write(tmp_path, workbook(loans=rows)))["ratio"][5] == "#DIV/0!"
    rows[-1][0] = "#N/A"
    assert read_table(write(tmp_path, workbook(loans=rows)))["ratio"].isna().sum() == 1


def test_size_limits_refuse_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RATIO_APPLIES_FROM", 1000)
    padded = CSV + "\n" * 2_000_000
    for content in (gzip.compress(padded.encode()), zipped({"a.csv": padded})):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read_table(write(tmp_path, content))
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit of 100 bytes"):
        read_table(write(tmp_path, CSV))


def monthly_files():
    later = pd.DataFrame(ROWS[3:], columns=[name.upper() for name in ROWS[0]]).iloc[:, ::-1]
    return {
        "2020-01.csv": "".join(CSV.splitlines(True)[:3]),
        "2020-02.csv": later.to_csv(index=False, sep=";").replace(".", ","),
        "notes.md": "Not data",
    }


def test_a_folder_or_glob_of_months_is_one_table(tmp_path):
    folder = tmp_path / "loans [new]"
    for name, content in monthly_files().items():
        write(folder, content, name)
    assert_clean(read_table(folder))
    assert_clean(read_table(folder / "2020-*.csv"))
    for pattern in ("{previous_month}.csv", "{year}-01.csv", "{previous_month:%Y-%m}*"):
        assert list_parts(folder / pattern, date(2020, 2, 29)) == [str(folder / "2020-01.csv")]
    write(folder, CSV.replace("rate", "apr"), "2020-03.csv")
    with pytest.raises(InputError, match=r"2020-03\.csv has no column 'rate'"):
        read_table(folder)
    with pytest.raises(InputError, match=r"2021-01\.csv: no such file"):
        list_parts(folder / "{month}.csv", date(2021, 1, 5))


def test_months_may_differ_in_format_and_in_the_types_they_hold(tmp_path):
    CLEAN[:1].astype({"bad": int}).to_parquet(tmp_path / "1.parquet")
    write(tmp_path, workbook(loans=[ROWS[0], VALUES[1]]), "2.xlsx")
    write(tmp_path, JSON_LINES.splitlines()[2].replace("{", '{"home": null,'), "3.jsonl")
    write(tmp_path, CSV.splitlines()[0], "4.csv")
    write(tmp_path, "\n".join(CSV.splitlines()[::4]).replace("1200000", "$1200000"), "5.csv")
    assert_clean(read_table(tmp_path))


def test_s3_files_prefixes_and_globs(bucket):
    files = {f"in/{name}": content for name, content in monthly_files().items()}
    files |= {form: FORMS[form]() for form in ("gzip", "parquet", "xlsx", "sas")}
    client = boto3.client("s3")
    for key, content in files.items():
        client.put_object(Bucket=bucket, Key=key, Body=content)
    for key in ("in", "in/", "in/*.csv", "gzip", "parquet", "xlsx", "sas"):
        assert_clean(read_table(f"s3://{bucket}/{key}"))
    assert (
        abs((datetime.now(UTC) - find_parts(f"s3://{bucket}/in", None)[0].modified).total_seconds())
        < 600
    )
    for address in (f"s3://{bucket}/absent.csv", f"s3://{bucket}-absent/a.csv", "s3://"):
        with pytest.raises(InputError):
            read_table(address)


def test_s3_being_down_is_worth_another_try(monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_port()}")
    with pytest.raises(UnavailableError):
        read_table("s3://bucket/loans.csv")
