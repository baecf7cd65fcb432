from datetime import date

import numpy as np
import pandas as pd
import pytest

from scorecard import InputError, read_table
from scorecard.data.loans.history import join_history, load_history
from scorecard.data.loans.load import load_loans
from scorecard.data.loans.outcome import label
from scorecard.data.loans.settings import DataSettings
from scorecard.data.values.inputs import Input
from scorecard.data.values.types import convert_table
from scorecard.schema import parse
from tests.scorecard.data.tables.samples import CLEAN, CSV, read_raw, write

AS_OF = date(2020, 6, 30)


def spec(folder, content, **keys):
    write(folder, content)
    keys = {"source": "loans.csv", "target": "bad", **keys}
    return parse(DataSettings, keys, "spec").relative_to(folder)


def outcome(folder, content, as_of=AS_OF, **keys):
    settings = spec(folder, content, **keys)
    return label(load_loans(settings, as_of).frame, settings, as_of)


def reasons(found):
    return {reason: np.flatnonzero(rows).tolist() for reason, rows in found.left_out.items()}


def test_types_come_from_the_spec_then_the_card_then_the_values(tmp_path):
    content = "Title\n" + CSV.replace("52000", "ask").replace("loan_id", "Loan ID")
    columns = {"INCOME": "number", "absent": "date"}
    settings = spec(tmp_path, content, id="loan_id", columns=columns)
    card = [Input(name="INCOME", type="category"), Input(name="rate", type="category")]
    loans = load_loans(settings, AS_OF, inputs=card)
    assert {each.name: each.type for each in loans.inputs} == {
        **{"loan_id": "id", "opened": "date", "INCOME": "number"},
        **dict.fromkeys(["rate", "home", "bad"], "category"),
    }
    assert {name: text.to_dict() for name, text in loans.unreadable.items()} == {
        "INCOME": {0: "ask"}
    }
    assert loans.notes == [f"{settings.source}: skipped 1 title row above the header."]
    assert list(load_loans(settings, AS_OF, columns=["rate"]).frame) == ["loan_id", "rate", "bad"]


def test_the_fingerprint_follows_the_values_and_not_the_format(tmp_path):
    settings = spec(tmp_path, CSV)
    forms = [CSV, CLEAN.iloc[:, ::-1].to_parquet()]
    forms += [
        CSV.replace(*change) for change in (("13.5", "13.6"), ("Rent", "Rest"), ("007", "008"))
    ]
    prints = [load_loans(settings, AS_OF, source=write(tmp_path, f)).fingerprint for f in forms]
    assert prints[0] == prints[1]
    assert len(set(prints)) == 4


def test_the_card_learns_how_the_file_was_written(tmp_path):
    content = "a;d;bad\n1,5;13/01/2020;0\n1.200;01/02/2020;1\n"
    number, day, _ = load_loans(spec(tmp_path, content), AS_OF).inputs
    assert (number.decimal, day.day_first) == (",", True)
    ambiguous = "d,bad\n01/02/2020,1\n"
    with pytest.raises(InputError, match="day_first"):
        load_loans(spec(tmp_path, ambiguous, date="d"), AS_OF)
    declared = spec(tmp_path, ambiguous, columns={"d": {"type": "date", "day_first": False}})
    assert load_loans(declared, AS_OF).frame["d"][0] == pd.Timestamp("2020-01-02")


def test_na_is_missing_in_a_file_from_r_unless_it_is_a_country(tmp_path):
    frame = load_loans(spec(tmp_path, "n,home,land,bad\nNA,NA,NA,0\n1,Own,ZA,1\n"), AS_OF).frame
    assert frame.iloc[0].isna().tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("statuses", "keys"),
    [
        (["1", "0"], {}),
        (["1.0", "0.0"], {}),
        (["y", "N"], {"bad": "Y"}),
        (["TRUE", "FALSE"], {"bad": [True]}),
        (["Yes", "No"], {"bad": [True], "good": [False]}),
        (["-", "+"], {"bad": ["-"]}),
        (["0", "1"], {"bad": [0]}),
        ([" charged off", "Fully Paid"], {"bad": ["Charged Off", "Default"]}),
    ],
)
def test_outcomes_as_lenders_write_them(tmp_path, statuses, keys):
    found = outcome(tmp_path, "x,bad\n" + "".join(f"1,{s}\n" for s in [*statuses, ""]), **keys)
    np.testing.assert_array_equal(found.bad, [1, 0, np.nan])
    assert found.unreadable.tolist() == [False, False, True]


def test_the_bad_label_is_never_guessed(tmp_path):
    with pytest.raises(InputError, match=r"not 0 and 1: it has 'N', 'Y'.*data\.bad"):
        outcome(tmp_path, "x,bad\n1,Y\n1,N\n")
    with pytest.raises(InputError, match="Did you mean 'Default'"):
        outcome(tmp_path, "x,bad\n1,Default\n1,Paid\n", bad=["Defualt"])
    with pytest.raises(InputError, match="no column 'bad'"):
        outcome(tmp_path, "x,y\n1,0\n")


BOOK = """id,day,use,bad
a,2019-06-30,1,Lost
b,2019-07-01,1,Paid
c,2019-01-01,11,Paid
d,2019-01-01,,Late
e,2019-02-01,1,Paid
e,2019-01-01,1,Lost
a,2020-07-01,1,Paid
f,2019-01-01,1,Sold
g,,1,Paid
"""


def test_rules_leave_each_row_out_once(tmp_path):
    keys = {"bad": "Lost", "good": "Paid", "indeterminate": "Late", "id": "id", "date": "day"}
    rules = {"window_months": 12, "duplicates": "last", "filters": [{"column": "USE", "max": 10}]}
    found = outcome(tmp_path, BOOK, **keys, **rules)
    assert reasons(found) == {
        "dated after the as-of date": [6],
        "no date to judge maturity by": [8],
        "immature: less than 12 months old": [1],
        "filter: USE above 10": [2],
        "duplicate": [5],
        "indeterminate status": [3],
    }
    assert np.flatnonzero(found.unreadable).tolist() == [7]
    np.testing.assert_array_equal(found.bad, [1, *[np.nan] * 3, 0, *[np.nan] * 4])


@pytest.mark.parametrize(
    ("keys", "rows"),
    [
        ({"filters": [{"column": "id", "only": ["A", "e"]}]}, [1, 2, 3, 7, 8]),
        ({"filters": [{"column": "use", "without": 11}]}, [2]),
        ({"filters": [{"column": "use", "required": True}]}, [3]),
        ({"filters": [{"column": "day", "max": date(2019, 6, 30)}]}, [1, 6]),
        ({"complete_rows": True, "exclude": ["day"]}, [3]),
        ({"duplicates": "first", "id": "id"}, [5, 6]),
    ],
)
def test_filters(tmp_path, keys, rows):
    assert list(reasons(outcome(tmp_path, BOOK, bad="Lost", **keys)).values()) == [rows]


def test_copies_of_a_row(tmp_path):
    content = "x,bad\n1,0\n1,1\n1.0,0\n"
    assert reasons(outcome(tmp_path, content)) == {}
    assert reasons(outcome(tmp_path, content, duplicates="drop")) == {"duplicate": [2]}
    with pytest.raises(InputError, match="data row 3"):
        outcome(tmp_path, content, duplicates="refuse")


def test_bad_as_days_past_due_within_the_window(tmp_path):
    cells = ["0,91,0", "90,,0", "0,0,120", ",,", "0,oops,0", "91,oops,0"]
    content = "day,m1,m2,m3\n" + "".join(f"2020-01-01,{row}\n" for row in cells)
    keys = {"date": "day", "window_months": 2, "days_past_due": {"columns": ["m1", "m2", "m3"]}}
    np.testing.assert_array_equal(
        outcome(tmp_path, content, **keys).bad, [1, 0, 0, np.nan, np.nan, 1]
    )
    assert spec(tmp_path, content, **keys).reserved == {"bad", "bad date", "day", "m1", "m2", "m3"}


def test_the_second_table_matches_brute_force_and_never_looks_ahead(tmp_path):
    random = np.random.default_rng(0)

    def table(rows, ids):
        days = pd.Timestamp("2019-01-01") + pd.to_timedelta(random.integers(0, 400, rows), "D")
        return pd.DataFrame({"id": [f"{n:03}" for n in random.integers(0, ids, rows)], "day": days})

    loans = table(60, 14).loc[lambda rows: ~rows["day"].dt.is_month_end].reset_index(drop=True)
    daily = table(1500, 12).assign(
        balance=random.normal(1e9, 1, 1500), dpd=random.integers(0, 94, 1500)
    )
    daily.loc[::7, "balance"] = np.nan
    daily.to_parquet(tmp_path / "daily.parquet")
    history = {
        "source": "daily.parquet",
        "date": "day",
        "aggregates": {"balance": ["mean", "sd", "count"]},
    }
    keys = {
        "id": "id",
        "date": "day",
        "window_months": 2,
        "days_past_due": {"history_column": "dpd"},
    }
    settings = spec(tmp_path, loans.to_csv(index=False), history=history, **keys)
    frame = load_loans(settings, AS_OF).frame
    made = ["balance_mean_3m", "balance_sd_3m", "balance_count_3m"]
    for row, (id, day) in loans.iterrows():
        own = daily[daily["id"] == id]
        past = own["balance"][own["day"].between(day - pd.DateOffset(months=3), day, "right")]
        expected = [past.mean(), past.std(), past.count()]
        np.testing.assert_allclose(frame.loc[row, made].tolist(), expected, atol=1e-5, rtol=0)
        later = own["dpd"][own["day"].between(day, day + pd.DateOffset(months=2), "right")]
        assert str(frame["bad"][row]) == (str(int(later.max() > 90)) if len(later) else "nan")
    scoring = join_history(read_raw(settings.source)[5:9], settings, load_history(settings, AS_OF))
    pd.testing.assert_frame_equal(scoring[made], frame[made][5:9], check_exact=True)


def test_a_second_table_that_cannot_be_trusted_is_refused(tmp_path):
    history = {"source": "daily.csv", "date": "day", "aggregates": {"x": "mean"}}
    settings = spec(tmp_path, CSV, id="loan_id", date="opened", history=history)
    for row, message in (
        ("7,2019-01-01,1", "leading zeros"),
        ("007,2019-01-01,oops", "values of 'x' that are not a number"),
        ("007,,1", "no day at data row 1"),
    ):
        write(tmp_path, f"loan_id,day,x\n{row}\n", "daily.csv")
        with pytest.raises(InputError, match=message):
            load_loans(settings, AS_OF)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"query": "select 1"}, "either source"),
        ({"bad": ["A"], "good": [" a"]}, "more than one"),
        ({"window_months": 12}, "needs date"),
        ({"duplicates": "last"}, "needs id"),
        ({"columns": {"x": "numeric"}}, "columns.x.type"),
        ({"read": {"encoding": "rot13"}}, "no such encoding"),
    ],
)
def test_contradictory_settings_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        spec(tmp_path, CSV, **keys)


def test_lending_club_text_is_numbers(real_data):
    early = read_table(real_data / "lending_club_2007_2011.csv.gz")
    assert sorted(early["emp_length"].dropna().unique()) == list(range(11))
    assert early["revol_util"].dtype == early["term"].dtype == float
    late = read_table(path := real_data / "lending_club_2018.csv.gz")
    assert (late["dti_joint"].dtype, late["issue_d"].dt.month.nunique()) == (float, 12)
    loans = load_loans(DataSettings(source=str(path), target="loan_status"), AS_OF)
    assert not loans.unreadable
    assert "read 'other' as missing in the numbers of 'emp_length'" in loans.notes[0]
    for table in (late, read_raw(path), pd.read_csv(path, low_memory=False)):
        pd.testing.assert_frame_equal(convert_table(table, loans.inputs, "f")[0], loans.frame)


def test_the_published_drop_rules_leave_the_known_rows(real_data):
    limits = {"RevolvingUtilizationOfUnsecuredLines": 10, "DebtRatio": 3500}
    settings = DataSettings(
        source=str(real_data / "give_me_some_credit.csv.gz"),
        target="SeriousDlqin2yrs",
        filters=[{"column": name, "max": most} for name, most in limits.items()],
    )
    assert (
        np.isfinite(label(load_loans(settings, AS_OF).frame, settings, AS_OF).bad).sum() == 146_054
    )
