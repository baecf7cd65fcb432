from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scorecard import InputError
from scorecard.data.values.inference import infer_input
from scorecard.data.values.inputs import Input, category_key
from scorecard.data.values.types import convert_one, convert_table

NUMBER, CATEGORY, DATE, ID = (Input(name="x", type=t) for t in ("number", "category", "date", "id"))
COMMA = Input(name="x", type="number", decimal=",")
CODED = Input(name="x", type="number", missing=[0, 1, "x"])


@pytest.mark.parametrize(
    ("input", "readings"),
    [
        (
            NUMBER,
            {"$1,234.50": 1234.5, "1\u00a0234": 1234, "1'234.5": 1234.5, "12,34,567": 1234567},
        ),
        (
            NUMBER,
            {"(300)": -300, "($3)": -3, "-$3": -3, "3-": -3, "−3": -3, "5 EUR": 5, "1e3": 1000},
        ),
        (NUMBER, {"83.70%": 83.7, "10+ years": 10, "< 1 year": 0, " 36 months": 36, "00202": 202}),
        (COMMA, {"1.234,5": 1234.5, "1,125": 1.125, "1.125": 1125, "1.5": 1.5, 1.125: 1.125}),
        (
            DATE,
            dict.fromkeys(["2018-05-01", "2018/5/1", "01.05.2018", "May-2018"], date(2018, 5, 1)),
        ),
        (DATE, dict.fromkeys([201805, "20180501", 43221, "01MAY2018", "May-18"], date(2018, 5, 1))),
        (
            DATE,
            dict.fromkeys(
                ["2018-05-13T23:30:00+02:00", "13/5/2018", "May 13, 2018"], date(2018, 5, 13)
            ),
        ),
        (CATEGORY, {" Rent ": "Rent", "None": "None", "-": "-", 1.0: "1", "1.0": "1"}),
        (ID, {"007": "007", 7.0: "7", 1234567890123456789: "1234567890123456789"}),
    ],
)
def test_values_as_people_write_them(input, readings):
    for value, expected in readings.items():
        assert convert_one(value, input) == (expected, False), value


def test_missing_is_not_unreadable():
    for value in (None, np.nan, pd.NA, pd.NaT, "", " ", "NA", "n/a", "NULL", "?", ".", "#N/A"):
        assert {convert_one(value, input) for input in (NUMBER, CATEGORY, DATE, ID)} == {
            (None, False)
        }
    assert convert_one("NA", Input(name="x", type="category", keep=["NA"])) == ("NA", False)
    assert convert_one(-999.0, Input(name="x", type="number", missing=[-999])) == (None, False)


def test_unreadable_is_not_missing():
    months = Input(name="x", type="number", unit="month")
    unreadable = {
        NUMBER: [
            "abc",
            "1,5",
            "1.2.3",
            "12 34",
            "(3",
            "--3",
            "5k",
            "inf",
            np.inf,
            "1e999",
            [1],
            "1_0",
        ],
        months: ["3 years"],
        DATE: ["01/07/2019", "2019-02-30", "2019", "soon", 5],
        Input(name="x", type="date", day_first=True): ["07/13/2019"],
    }
    for input, values in unreadable.items():
        for value in values:
            assert convert_one(value, input) == (None, True), value


def test_category_identity():
    assert {category_key(v) for v in (1, 1.0, "1", " 1.00", "01", np.int8(1), Decimal("1.0"))} == {
        "1"
    }
    assert category_key(" Rent") == category_key("RENT") != category_key("rental")
    assert len({category_key(v) for v in ("10", "1", "100", "1.01", "1.1", "0", "-1", "1E2")}) == 8
    assert category_key(np.nan) is category_key(" ") is None


def test_categories_are_spelt_alike_whatever_the_order():
    values = ["rent", " Rent", "Rent ", "OWN", "own", 1, "1.0", None]
    for rows in (values, values[::-1]):
        typed, _ = convert_table(pd.DataFrame({" X ": rows}), [CATEGORY], "f")
        assert typed["x"].cat.categories.tolist() == ["1", "OWN", "Rent"]


def test_an_absent_or_doubled_column_is_named():
    with pytest.raises(InputError, match=r"f has no column 'income'\. Did you mean 'incme'"):
        convert_table(pd.DataFrame({"incme": [1]}), [Input(name="income", type="number")], "f")
    with pytest.raises(InputError, match="2 columns named 'x'"):
        convert_table(pd.DataFrame([[1, 2]], columns=["x", "x"]), [NUMBER], "f")


TEXT = st.text("0123456789.,-/ %$()eNA", max_size=8) | st.text(max_size=4)
COLUMNS = st.one_of(
    st.tuples(st.lists(values | st.none(), max_size=6), st.sampled_from(dtypes))
    for values, dtypes in [
        (TEXT, ["str", "category", object, "string[python]", "large_string[pyarrow]"]),
        (st.floats(), [float, "category", "Float64", "double[pyarrow]"]),
        (st.floats(width=32), ["float32", "Float32"]),
        (st.integers(-(2**63), 2**63 - 1) | st.integers(0, 300000), ["Int64", object]),
        (st.booleans(), ["boolean", object]),
        (st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1)), ["datetime64[us]", object]),
        (TEXT | st.floats() | st.booleans() | st.integers() | st.dates() | st.decimals(), [object]),
    ]
)


def as_scalars(column):
    values = column.dt.date if column.dtype.kind == "M" else column
    return [None if pd.isna(value) else value for value in values]


@settings(max_examples=700)
@given(COLUMNS, st.sampled_from([NUMBER, COMMA, CODED, CATEGORY, DATE, ID]))
def test_a_value_converts_the_same_alone_and_in_a_table(column, input):
    table = pd.DataFrame({"x": pd.Series(column[0], dtype=column[1])})
    typed, unreadable = convert_table(table, [input], "f")
    alone = [convert_one(table["x"].iloc[row], input) for row in range(len(table))]
    same = category_key if input is CATEGORY else lambda value: value
    assert [same(value) for value in as_scalars(typed["x"])] == [same(pair[0]) for pair in alone]
    assert list(unreadable.get("x", [False] * len(table))) == [pair[1] for pair in alone]
    again, unreadable = convert_table(typed, [input], "f")
    pd.testing.assert_frame_equal(again, typed)
    assert not unreadable


@pytest.mark.parametrize("input", [NUMBER, COMMA, CODED])
def test_many_distinct_texts_convert_as_each_does_alone(input):
    letters = np.random.default_rng(0).choice(list("0011223399..,e-+% "), (20_000, 6))
    texts = ["".join(row[: n % 6 + 1]) for n, row in enumerate(letters)]
    typed, unreadable = convert_table(pd.DataFrame({"x": texts}), [input], "f")
    together = zip(as_scalars(typed["x"]), unreadable["x"], strict=True)
    assert list(together) == [convert_one(text, input) for text in texts]


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("x", [*map(str, range(50)), "oops", "#REF!"], {"type": "number"}),
        ("x", [*map(str, range(50)), *["see file"] * 50], {"type": "number"}),
        ("x", [*"12345", "Unknown"] * 30, {"type": "number", "missing": ["unknown"]}),
        ("x", ["1", "2", "other"] * 30, {"type": "category"}),
        ("x", ["6 months", "2 years"], {"type": "category"}),
        ("x", ["10+ years", "< 1 year", "n/a"], {"type": "number", "unit": "year"}),
        ("x", ["1,5", "1.200"], {"type": "number", "decimal": ","}),
        ("x", ["00202", "00043", "00202"], {"type": "number"}),
        ("zip_code", ["00202", "00043", "00202"], {"type": "category"}),
        ("x", ["00202", "00043"], {"type": "id"}),
        ("x", ["NA", "ZA"], {"type": "category", "keep": ("NA",)}),
        ("x", ["01/07/2019", "13/07/2019"], {"type": "date", "day_first": True}),
        ("issue_month", [201805, 201812], {"type": "date"}),
        ("OpenDate", [43221, 43500], {"type": "date"}),
        ("income", [201805, 201812], {"type": "number"}),
        ("paid_to_date", [43221, 43500], {"type": "number"}),
        ("x", [True, False], {"type": "category"}),
        ("x", [None, None], {"type": "number"}),
    ],
)
def test_inference(name, values, expected):
    assert infer_input(name, pd.Series(values)) == Input(name=name, **expected)
