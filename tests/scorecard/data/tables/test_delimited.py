import csv
import gzip
import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scorecard import InputError, read_table
from scorecard.data.sources import limits
from scorecard.data.sources.settings import ReadOptions
from scorecard.data.tables import decoding, delimited
from scorecard.data.tables.table import read_batches
from scorecard.data.values.inputs import Input
from scorecard.data.values.types import convert_table
from tests.scorecard.data.tables.samples import CLEAN, CSV, ROWS, assert_clean, read_raw, write

MOSCOW = "Москва"
HEADER, BODY = CSV.split("\n", 1)
EUROPEAN = (
    "loan_id;opened;income;rate;home;bad\n007;01.07.2019;52.000;1,125;Rent;0\n"
    "012;25.07.2019;;13,5;Propriété;1\n100;03.01.2020;1.250,50 €;-0,25;;0\n"
    "045;29.02.2020;1.200.000;7;NONE;1\n"
)
FORMS = {
    "clean": CSV,
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian, unmarked": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "windows-1252": CSV.encode("cp1252"),
    "semicolons": CSV.replace(",", ";"),
    "pipes": CSV.replace(",", "|"),
    "sep line": "sep=~\r\n" + CSV.replace(",", "~"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "no last line end": CSV.rstrip(),
    "titles": "Loan book, as of May\nExported,2020-05-01\n\n" + CSV,
    "padded titles": "Loan book,,,,,\nExported:,2020-05-01,,,,\n,,,,,\n" + CSV,
    "rule under the header": HEADER + "\n--,--,(EUR),%,--,--\n" + BODY,
    "total row": CSV + "Total,,1253250.5,,,2\n",
    "padded footers": CSV + ",,,,,\nSource: core banking,,,,,\n",
    "row count": CSV + "\n(4 rows affected)",
    "lending club": "Notes offered by Prospectus (https://example.com/a)\n"
    + "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in ROWS[:3])
    + "\n\nLoans that do not meet the credit policy\n"
    + CSV.split("\n", 3)[3]
    + "\n\nTotal amount funded in policy code 1: 460296150\nTotal amount funded in code 2: 0",
    "blank rows": "\n" + CSV.replace("\n", "\n\n,,,,,\n"),
    "rows of spaces": CSV.replace("\n", "\n  \n"),
    "trailing separators": CSV.replace("\n", ",,\n"),
    "trailing separators on the data": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "trailing separator on the header": HEADER + ",\n" + BODY,
    "padding": CSV.replace(",", " , "),
    "spaces before quotes": "".join(", ".join(f'"{c}"' for c in row) + "\n" for row in ROWS),
    "european": EUROPEAN,
    "european with titles": "Loans, all\nMay, 2020\nDraft, 2\n"
    + EUROPEAN.replace(";7;", ";7,0;").replace("1.250,50", "1250.5"),
    "thousands": CSV.replace("52000", '"52,000"').replace("1200000", '"$1,200,000.00"'),
    "brackets and percents": CSV.replace("-0.25", "(0.25%)").replace("13.5", "13.5 %"),
    "day first": CSV.replace("2019-07-01", "01/07/2019").replace("2019-07-25", "25/07/2019"),
    "month first": CSV.replace("2019-07-01", "7/1/2019").replace("2019-07-25", "7/25/2019 0:00"),
    **{
        f"missing as {marker}": CSV.replace(",,", f",{marker},")
        for marker in ("n/a", "NULL", "?", ".", "Missing", "#N/A")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(tmp_path, form):
    path = write(tmp_path, FORMS[form])
    assert_clean(read_table(path))
    # As in scoring, where the types come from a card that was trained on another form.
    for decimal, day_first in ((".", None), (",", True), (".", False)):
        types = ["id", "date", "number", "number", "category", "number"]
        inputs = [
            Input(name=name, type=type, decimal=decimal, day_first=day_first)
            for name, type in zip(ROWS[0], types, strict=True)
        ]
        typed, unreadable = convert_table(read_raw(path), inputs, "the file")
        assert_clean(typed)
        assert not unreadable


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("0,1,2\n5,3,1\n", "no header.*data.read.header_row"),
        (CSV.replace("home", " Rate"), "repeats the header 'Rate', in columns 4 and 5"),
        (CSV + CSV, "repeats its header among the rows"),
        (CSV[:-9], "Line 5 .* has 4 cells.*truncated"),
        (CSV + '046,2020-03-01,1,2,"Rent', "ends inside a quoted cell"),
        (CSV.replace("13.5", "13,5"), "Line 3 .* has 7 cells, and the header has 6"),
        ("a,b,c\n1,2,\n3,4,5,\n6,7,8\n", "Line 3 .* has 4 cells"),
        (CSV.replace("Rent", "Re\nnt"), "Line 2 .* has 5 cells"),
        (gzip.compress(CSV.encode(), mtime=0)[:-12], "truncated or damaged"),
        ("a;b,c\nx;y,z\n", "data.read.delimiter"),
        ("a;b\n1.250;x\n2.500;y\n", "'1.250'.*data.read.decimal"),
        ("a\tb\n1,250\tx\n", "'1,250'.*data.read.decimal"),
        ("a,b\n01/07/2019,1\n02/08/2019,0\n", "'01/07/2019'.*data.read.day_first"),
        ("a,b\n13/07/2019,1\n07/13/2019,0\n01/02/2019,0\n", "data.read.day_first"),
        ("a,b\n19/07/01,1\n", "data.read.day_first"),
        (f"city,n\n{MOSCOW},1\n".encode("cp1251"), "data.read.encoding"),
        ("city,n\nŁódź,1\nBiałystok,2\n".encode("cp1250"), "data.read.encoding"),
        ("city,n\n北京,1\n上海,2\n".encode("gbk"), "data.read.encoding"),
        (CSV.encode() + b"046,2020-03-01,1,2,\xe9,1\n", "not utf-8 throughout"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        ("<!DOCTYPE html><p>Please sign in", "web page"),
        (",".join(f"c{n}" for n in range(limits.COLUMNS + 1)), "10,000 columns"),
        ("a,b\n" + "x" * (limits.CELL_BYTES + 1) + ",1\n", "131,072 bytes"),
        ("a,b\n" + "y,2\n" * 500 + "x" * (limits.CELL_BYTES + 1) + ",1\ny,2\n", "131,072 bytes"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_a_broken_or_ambiguous_file_says_why(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_table(write(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("a;b\n1.250;x\n", {"decimal": ","}, [1250]),
        ("a;b\n1.250;x\n", {"decimal": "."}, [1.25]),
        ("a;b\n1.250;0,5\n", {}, [1250]),
        ("a;b\n1.250;0.5\n", {}, [1.25]),
        ("a;b,c\nx;y,z\n", {"delimiter": ";"}, ["x"]),
        ("a\n01/07/2019\n", {"day_first": True}, [pd.Timestamp("2019-07-01")]),
        ("a\n01/07/19\n", {"day_first": False}, [pd.Timestamp("2019-01-07")]),
        (f"a\n{MOSCOW}\n".encode("cp1251"), {"encoding": "cp1251"}, [MOSCOW]),
        ("x,y\na,b\n1,2\n", {"header_row": 2}, [1]),
        ("a,b\n1,2\n3,4\n4,6\n", {"footer_rows": 1}, [1, 3]),
        ("a,b\nx,1\nTotal,1\n", {"footer_rows": 0}, ["x", "Total"]),
        ("a,b\nPartial loss,1\nTotal loss,1\n", {}, ["Partial loss", "Total loss"]),
        ("a,b\nTotal,1\nPart,2\nTotal,3\n", {}, ["Total", "Part", "Total"]),
        ('a,b\n"one\r\ntwo",1\n5" disk,2\n', {}, ["one\r\ntwo", '5" disk']),
        ("a,b\nNA,1\nZA,2\n", {}, ["NA", "ZA"]),
        ("a,b\n1234567890123456789,1\n", {}, ["1234567890123456789"]),
        ("a,b\n1,0\n2,0\n3,0\n4,1\noops,1\n", {}, ["1", "2", "3", "4", "oops"]),
        ("a,b\n1,0\n2,0\n", {"types": {"A": "category"}}, ["1", "2"]),
    ],
)
def test_options_and_evidence_settle_what_is_read(tmp_path, content, options, expected):
    assert read_table(write(tmp_path, content), **options)["a"].tolist() == expected


def test_an_unnamed_column_gets_the_name_that_pandas_users_can_match(tmp_path):
    path = write(tmp_path, ",a\n1,x\n2,y\n")
    assert list(read_table(path)) == ["unnamed_1", "a"]
    typed, _ = convert_table(pd.read_csv(path), [Input(name="unnamed_1", type="id")], "f")
    assert typed["unnamed_1"].tolist() == ["1", "2"]


def test_a_mistyped_option_is_named(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'day_first'"):
        read_table(write(tmp_path, CSV), dayfirst=True)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(decoding, "PIECE_BYTES", 1001)
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 500)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_blocks_lose_and_repeat_no_row(tmp_path, small_blocks, encoding):
    notes = ['"a\nb,\n""c"""', '5" disk', "plain", '"x,y"', '""""']
    amounts = ["1.125"] * 300 + ["NA"] * 200 + ["$2"] * 100 + ["oops"]
    lines = [f"{n},{notes[n * n % 11 % 5]},{amount}" for n, amount in enumerate(amounts)]
    text = "\r\n".join(["n,note,amount", *lines, "601,café,3", "Total,,3", ""])
    path = write(tmp_path, text.encode(encoding))
    batches = list(read_batches(path))
    assert len(batches) > 5
    inputs = [Input(name="note", type="category"), Input(name="amount", type="number", decimal=",")]
    expected = list(csv.reader(io.StringIO(text, newline="")))[1:-1]
    for raw in (read_table(path), pd.concat(batches)):
        typed, unreadable = convert_table(raw, inputs, "f")
        assert raw["n"].tolist() == raw.index.tolist() == list(range(602))
        assert typed["note"].tolist() == [row[1] for row in expected]
        assert typed["amount"].sum() == 300 * 1.125 + 200 + 3
        assert np.flatnonzero(unreadable["amount"]).tolist() == [600]


def test_a_late_fault_is_given_its_line(tmp_path, small_blocks):
    with pytest.raises(InputError, match="Line 1,003 "):
        read_raw(write(tmp_path, "Title\na,b,c\n" + "1,2,3\n" * 1000 + "1,2\n" + "1,2,3\n" * 300))


def test_batches_choose_columns_and_keep_rows_that_are_missing_there(tmp_path):
    (batch,) = read_batches(write(tmp_path, CSV), ReadOptions(), columns=["Income", "absent"])
    pd.testing.assert_frame_equal(batch, CLEAN[["income"]])
    (empty,) = read_batches(write(tmp_path, HEADER))
    assert empty.shape == (0, 6)


WORDS = st.text('abé€ ,;|\t"\n', max_size=6).map(lambda text: f"q{text}z")
CELLS = {
    "number": st.integers(-(10**10), 10**10).map(lambda n: n / 1000),
    "category": WORDS,
    "date": st.dates(date(1950, 1, 1), date(2049, 1, 1)),
}


@settings(max_examples=150)
@given(st.data())
def test_random_tables_in_random_dialects_read_back_equal(tmp_path, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    types = data.draw(st.lists(st.sampled_from(list(CELLS)), min_size=1, max_size=4))
    rows = data.draw(
        st.lists(st.tuples(*(st.none() | CELLS[t] for t in types)), min_size=2, max_size=6)
    )
    decimal, grouping, blank = pick(".", ","), pick("", ","), pick("", "NULL", "n/a")
    dates = pick("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%Y%m%d")

    def spell(value):
        if isinstance(value, float):
            marks = str.maketrans(".,", ",." if decimal == "," else ".,")
            return f"{value:{grouping}.3f}".translate(marks)
        return (
            blank if value is None else value.strftime(dates) if isinstance(value, date) else value
        )

    text, end, trailing = io.StringIO(), pick("\n", "\r\n", "\r"), pick([], [""])
    text.write(pick("", f"Loan book{end}{end}"))
    writer = csv.writer(text, delimiter=pick(*",;\t|"), lineterminator="\r\n", quoting=pick(0, 1))
    names = [f"c{n}" for n in range(len(types))]
    writer.writerow(["key", *names, *trailing])
    writer.writerows([f"k{n}", *map(spell, row), *trailing] for n, row in enumerate(rows))
    content = text.getvalue().replace("\r\n", end).encode(pick("utf-8", "utf-8-sig", "utf-16"))
    table = read_table(
        write(tmp_path, pick(bytes, gzip.compress)(content)),
        types=dict(zip(names, types, strict=True)),
        decimal=decimal,
        day_first=not dates.startswith("%m"),
    )
    found = table[names].astype(object).where(table[names].notna(), None)
    assert found.to_numpy().tolist() == [
        [pd.Timestamp(value) if isinstance(value, date) else value for value in row] for row in rows
    ]


@settings(max_examples=400)
@given(
    st.sampled_from(
        [b"", b"\xff\xfe", b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b'{"', b"sep=", b"a,b\n"]
    ),
    st.binary(max_size=30) | st.text('a1.,;"\n\r {}:-/é', max_size=40).map(str.encode),
)
def test_random_bytes_raise_only_our_error(tmp_path, start, rest):
    try:
        table = read_table(write(tmp_path, start + rest))
    except InputError as error:
        assert "loans.csv" in str(error) or "data.read" in str(error)
    else:
        assert table.columns.is_unique
