from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.lenders import end_of, history, lender
from scorecard.data.loans.emergence import Maturity
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.loans.load import load_loans
from scorecard.data.loans.months import months_of
from scorecard.data.loans.outcome import label
from scorecard.data.loans.settings import DataSettings
from scorecard.data.values.dates import add_months
from scorecard.errors import InputError
from scorecard.simulate import simulate
from tasks import fit
from tests.pipeline import make_workspace, take_in

DATED = {"date": "day", "window_months": 12, "default_date": "went"}
AS_OF = date(2021, 6, 30)


def outcome(folder, content, **keys):
    (path := folder / "loans.csv").write_text(content)
    settings = DataSettings(source=str(path), **{"target": "status"} | keys)
    return label(load_loans(settings, AS_OF).frame, settings, AS_OF)


@pytest.mark.parametrize(
    ("row", "bad", "fault"),
    [
        ("2020-01-15,lost,2021-01-15", 1, None),
        ("2020-01-15,lost,2021-01-16", 0, None),  # after the window
        ("2021-01-15,lost,2021-06-30", 1, None),
        ("2021-01-15,lost,2021-07-01", 0, None),  # after the as-of date
        ("2021-01-15,paid,2021-07-01", 0, None),
        ("2021-01-15,open,", 0, None),
        ("2021-01-15,,2021-05-01", 1, None),
        ("2020-01-15,open,", np.nan, None),
        ("2020-01-15,open,2020-09-01", 1, None),
        ("2021-01-15,open,2021-05-01", 1, None),
        ("2020-01-15,lost,2020-01-14", np.nan, "is not before the loan's own date"),
        ("2020-01-15,paid,2020-06-01", np.nan, "is empty where the status is good"),
        ("2020-01-15,lost,", np.nan, "is given where the status is bad"),
    ],
)
@pytest.mark.parametrize("good", [["paid"], []])
def test_bad_means_within_the_window_and_by_the_as_of_date(tmp_path, row, bad, fault, good):
    content = f"day,status,went\n{row}\n2019-01-01,lost,2019-06-01\n"
    found = outcome(tmp_path, content, bad=["lost"], good=good, indeterminate=["open"], **DATED)
    np.testing.assert_equal(found.bad[0], bad)
    assert [rule for rule, rows in found.contradictions.items() if rows[0]] == [fault] * bool(fault)


def test_the_default_date_can_be_the_only_outcome(tmp_path):
    content = "day,went\n2020-01-01,2020-05-01\n2020-01-01,\n2020-01-01,2021-05-01\n"
    assert outcome(tmp_path, content, target="went", **DATED).bad.tolist() == [1, 0, 0]


def test_contradictions_are_counted_named_and_set_aside(tmp_path):
    loans = simulate(3000, start="2023-01", months=24, window=12)
    first, second, *_ = loans.index[loans["bad"] == 1]
    loans.loc[first, "default_date"], loans.loc[second, "default_date"] = (
        pd.Timestamp("2020-01-01"),
        pd.NaT,
    )
    _, validated = take_in(
        make_workspace(
            tmp_path, loans, data=DATED | {"date": "issued", "default_date": "default_date"}
        )
    )
    assert validated.accounting.set_aside == 2
    assert validated.set_aside["row"].tolist() == [first + 1, second + 1]
    assert set(validated.set_aside["column"]) == {"default_date"}


def loans_seen(workspace, month):
    return fit.split.fn(*take_in(workspace, end_of(month))).loans


def test_a_date_arrears_columns_and_a_history_table_give_the_same_outcomes(tmp_path):
    loans = history(0, 24, 0, a_month=100)
    days = loans["issued"].to_numpy()
    ends = {f"m{month}": add_months(days, month).astype("datetime64[s]") for month in range(1, 13)}
    arrears = pd.DataFrame(
        {name: 120 * (loans["default_date"] <= day) for name, day in ends.items()}
    )
    first = pd.DataFrame(ends).where(arrears > 0).min(axis=1)
    panel = pd.concat(
        pd.DataFrame({"loan_id": loans["loan_id"], "day": day, "dpd": arrears[name]})
        for name, day in ends.items()
    )
    panel.to_parquet(tmp_path / "panel.parquet")
    bare, window = loans.drop(columns="bad"), {"window_months": 12}
    table = {
        "history": {"source": str(tmp_path / "panel.parquet"), "date": "day"},
        "days_past_due": {"history_column": "dpd"},
    }
    dated, by_column, by_table = (
        loans_seen(each, 20)
        for each in (
            lender(tmp_path / "a", loans.assign(default_date=first, bad=first.notna() * 1)),
            lender(
                tmp_path / "b", bare.join(arrears), window | {"days_past_due": {"columns": [*ends]}}
            ),
            lender(tmp_path / "c", bare, window | table),
        )
    )
    counting = dated.weight > 0
    for other in (by_column, by_table):
        assert other.bad[other.weight > 0].tolist() == dated.bad[counting].tolist()
        assert other.weight[other.weight > 0] == pytest.approx(dated.weight[counting])


def test_nothing_dated_after_the_as_of_date_is_used(tmp_path):
    loans, day = history(1, 30, 0, a_month=100), pd.Timestamp(end_of(20))
    then = loans[loans["issued"] <= day].assign(
        default_date=lambda d: d.default_date.where(d.default_date <= day)
    )
    then["bad"] = then["default_date"].notna() * 1
    whole, cut = (loans_seen(lender(tmp_path, each), 20) for each in (loans, then))
    assert (whole.bad.tolist(), whole.weight.tolist()) == (cut.bad.tolist(), cut.weight.tolist())


@pytest.mark.parametrize("day_in_month", [None, 1, 28])
@pytest.mark.parametrize("as_of", [date(2021, 12, 31), date(2021, 12, 10), date(2023, 1, 1)])
def test_young_loans_give_the_bad_rate_of_the_whole_window(day_in_month, as_of):
    """Also where defaults are dated on one day a month, and where the extract is a year old."""
    loans = history(2, 24, 0, a_month=4000)
    if day_in_month:
        month = loans["default_date"].to_numpy().astype("datetime64[M]").astype("datetime64[s]")
        loans["default_date"] = month + np.timedelta64(day_in_month - 1, "D")
    truth, day = (
        loans["bad"][loans["issued"] >= "2021-02"][:28_000].mean(),
        pd.Timestamp(min(as_of, date(2021, 12, 31))),
    )
    loans = loans[loans["issued"] <= day].assign(
        default_date=lambda d: d.default_date.where(d.default_date <= day)
    )
    bad, vintage = loans["default_date"].notna().to_numpy(np.int8), months_of(loans["issued"])
    data = DataSettings(
        source="x", target="bad", date="issued", window_months=12, default_date="default_date"
    )
    maturity = Maturity.of(
        LabelledLoans(loans, bad, np.ones(len(bad))), np.ones(len(bad), bool), data, as_of
    )
    young = (loans["issued"] >= "2021-02").to_numpy()
    assert np.average(bad[young], weights=maturity.weights(vintage, bad)[young]) == pytest.approx(
        truth, rel=0.04
    )


def test_with_no_mature_vintage_the_window_cannot_be_judged(tmp_path):
    with pytest.raises(InputError, match="No vintage with a bad has completed the 12 months"):
        loans_seen(lender(tmp_path, history(0, 10, 0, a_month=300)), 10)
