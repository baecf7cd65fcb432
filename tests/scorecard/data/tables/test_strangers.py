"""Files as other tools write them, and options that were meant for another file."""

from datetime import date

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from scorecard import InputError, read_table
from scorecard.data.loans.load import load_loans
from scorecard.data.loans.settings import DataSettings
from scorecard.data.sources.settings import Source
from scorecard.data.tables.table import read_batches
from tests.scorecard.data.tables.samples import write

TWO = {"age": [62, 51], "home": ["own", "to let"], "rate": [1.5, 20]}


def columns(table):
    return table.astype(object).where(table.notna(), None).to_dict("list")


@pytest.mark.parametrize(
    "text",
    [
        'age home rate\n62 own 1.5\n51 "to let" 20\n',
        'age home rate \r\n62 own 1.5\r\n51 "to let" 20 \r\n',
        '  age      home  rate\n   62       own   1,5\n\n   51  "to let"    20',
        "% c\n@RELATION x\n@attribute 'age' real\n@attribute home {own,'to let'}\n"
        "@attribute rate numeric\n@data\n62, own ,1.5\n% c\n51,'to let',20\n",
        "@relation x\n@attribute age real\n@attribute home {own,'to let'}\n"
        "@attribute rate numeric\n@data\n{0 62, 2 1.5}\n{0 51,1 'to let',2 20}\n",
    ],
)
def test_spaces_and_arff(tmp_path, text):
    assert columns(read_table(write(tmp_path, text))) == TWO


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("a b c\n1  3\n4 5 \n", {"a": [1, 4], "b": [None, 5], "c": [3, None]}),
        ('"a" "b"\n"1" 5 6\n"2" 7 9\n', {"unnamed_1": [1, 2], "a": [5, 7], "b": [6, 9]}),
        ("loan term\n36 months\n60 months\n", {"loan term": [36, 60]}),
        ("at\n1 A Road 4\n3 B Lane 7\n", {"at": ["1 A Road 4", "3 B Lane 7"]}),
        ("a b,c\nx 1,2\ny 3,4\n", {"a b": ["x 1", "y 3"], "c": [2, 4]}),
        (
            "A1 x 6\nA1 y 7\n",
            {"column_1": ["A1", "A1"], "column_2": ["x", "y"], "column_3": [6, 7]},
        ),
        ("name,x,30\nann,1,2\nbob,3,4\n", {"name": ["ann", "bob"], "x": [1, 3], "30": [2, 4]}),
        ("age\n1yrs 11mon\n0yrs\u00a00mon\n2 years 1 month\n", {"age": [23, 0, 25]}),
    ],
)
def test_layouts(tmp_path, text, read):
    assert columns(read_table(write(tmp_path, text))) == read


def test_names_for_a_file_with_no_header(tmp_path):
    path = write(tmp_path, "62,own,1.5\n51,to let,20\n")
    assert columns(read_table(path, names=list(TWO))) == TWO
    with pytest.raises(InputError, match=r"3 columns, but data.read.names lists 2"):
        read_table(path, names=["age", "home"])
    with pytest.raises(InputError, match=r"columns found are 'column_1', 'column_2', 'column_3'"):
        read_table(path, types={"age": "number"})


@pytest.mark.parametrize(
    ("values", "options", "first"),
    [
        ("17279 15717", {"epoch": 1960}, "2007-04-23"),
        ("17279 15717", {"epoch": 1900}, "1947-04-22"),
        ("17279 15717", {"epoch": 1970}, "2017-04-23"),
        ("-365 100", {"epoch": 1960, "types": {"OpenDate": "date"}}, "1959-01-01"),
        ("43647 43700", {}, "2019-07-01"),
        ("082009 122010", {}, "2009-08-01"),
        ("12003 42007 112003", {}, "2003-01-01"),
    ],
)
def test_dates_written_as_numbers(tmp_path, values, options, first):
    path = write(tmp_path, "\n".join(["OpenDate", *values.split()]))
    assert read_table(path, **options)["OpenDate"][0] == pd.Timestamp(first)


@pytest.mark.parametrize("values", ["17279 15717", "25000 21000"])
def test_a_count_of_days_is_a_question(tmp_path, values):
    with pytest.raises(InputError, match=r"count from 1960.*data.read.epoch"):
        read_table(write(tmp_path, "\n".join(["OpenDate", *values.split()])))


@pytest.mark.parametrize(
    ("writer", "number", "formats"),
    [
        ("xport", 18110, "MONYY7. YYMMN6. YYMON7. NLDATE20. DATE9. YYQ6. MMYYS7. E8601DA10."),
        ("xport", 18110 * 86400, "DATETIME20. DTMONYY7. NLDATM30."),
        ("sav", (date(2009, 8, 1) - date(1582, 10, 14)).days * 86400, "MOYR8 ADATE10 QYR8"),
        ("dta", 18110, "%td %tdCCYY-NN-DD"),
        ("dta", 595, "%tm"),
    ],
)
def test_every_date_format_is_a_date(tmp_path, writer, number, formats):
    formats = {f"c{n}": each for n, each in enumerate(formats.split())}
    table = pd.DataFrame(dict.fromkeys(formats, (float(number), np.nan))).assign(n=1.0)
    getattr(pyreadstat, f"write_{writer}")(table, tmp_path / "a", variable_format=formats)
    read = columns(read_table(tmp_path / "a").drop(columns="n"))
    assert read == {name: [pd.Timestamp("2009-08-01"), None] for name in formats}


def test_value_labels_name_categories_but_not_quantities_or_flags(tmp_path):
    table = pd.DataFrame({"home": [1.0, 2, 3], "income": [5.0, 6, 99], "bad": [0.0, 1, 0]})
    labels = {
        "home": {1: "own", 2: "other", 3: "other"},
        "income": {99: "refused"},
        "bad": {0: "No", 1: "Yes"},
    }
    pyreadstat.write_sav(
        table, tmp_path / "a", variable_value_labels=labels, missing_ranges={"income": [99]}
    )
    assert columns(read_table(tmp_path / "a")) == {
        "home": ["own", "other (2)", "other (3)"],
        "income": [5, 6, None],
        "bad": [0, 1, 0],
    }


def test_special_missing_values_stay_apart(tmp_path):
    table = pd.DataFrame({"late": [1.5, "a", "b", None]})
    pyreadstat.write_dta(table, tmp_path / "a", missing_user_values={"late": ["a", "b"]})
    assert columns(read_table(tmp_path / "a")) == {"late": ["1.5", ".A", ".B", None]}


def test_the_training_options_are_not_forced_on_another_file(tmp_path):
    read = {"delimiter": ";", "header_row": 2, "footer_rows": 1, "decimal": ","}
    own = Source(source="training.csv", read=read | {"encoding": "cp1250", "day_first": True})

    def other(content):
        path = str(write(tmp_path, content))
        return columns(pd.concat(read_batches(path, own.read_from(path).read)))

    plain = other("town,rate,opened\nŁódź,1.125,07/13/2019\nb,2.5,07/01/2019\n")
    assert plain == {
        "town": ["Łódź", "b"],
        "rate": [1.125, 2.5],
        "opened": ["2019-07-13", "2019-07-01"],
    }
    alike = "Loans\ntown;rate;opened\nŁódź;1,125;01/07/2019\nchecked by risk\n".encode("cp1250")
    assert other(alike) == {"town": ["Łódź"], "rate": [1.125], "opened": ["2019-07-01"]}


@pytest.mark.parametrize(("cells", "noted"), [(("22.000", "7.500"), 1), (("4.125", "5.250"), 0)])
def test_a_point_that_may_mark_thousands_is_noted(tmp_path, cells, noted):
    path = write(tmp_path, "amount,use,bad\n{},0.5,0\n{},0.25,1\n".format(*cells))
    notes = load_loans(DataSettings(source=str(path), target="bad"), date(2020, 1, 1)).notes
    assert sum("'amount'" in note and "thousands" in note for note in notes) == noted


def test_a_portable_spss_file(tmp_path):
    pyreadstat.write_por(pd.DataFrame(TWO), tmp_path / "loans.por")
    assert columns(read_table(tmp_path / "loans.por").rename(columns=str.lower)) == TWO
