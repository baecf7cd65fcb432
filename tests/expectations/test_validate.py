import json
import os
from datetime import date

import numpy as np
import pandas as pd
import pytest

from scorecard.errors import InputError, InvalidDataError, StaleDataError
from scorecard.samples.validation import require_fresh
from scorecard.simulate import simulate
from tests.pipeline import make_workspace, take_in


def with_suite(folder, loans, *expectations, **spec):
    entries = [{"type": type, "kwargs": kwargs} for type, kwargs in expectations]
    (folder / "suite.json").write_text(json.dumps({"name": "s", "expectations": entries}))
    return make_workspace(folder, loans, validation={"suite": "suite.json"}, **spec)


NOT_NEGATIVE = ("expect_column_values_to_be_between", {"column": "amount", "min_value": 0})


def test_a_few_failing_rows_are_set_aside_with_reasons_and_every_row_is_accounted_for(tmp_path):
    loans = simulate(1200).astype({"income": object, "bad": object})
    loans.loc[[3, 1199], "income"] = "=cmd()"
    loans.loc[[3, 4], "amount"] = -5
    loans.loc[5, "bad"], loans.loc[6, "bad"], loans.loc[7, "issued"] = None, "maybe", None
    workspace = with_suite(tmp_path, loans, NOT_NEGATIVE, data={"date": "issued"})
    _, intake = take_in(workspace, date(2024, 11, 30))

    rows = intake.accounting
    assert (rows.read, rows.used, rows.set_aside) == (1200, 1095, 5)
    assert rows.left_out == {"dated after the as-of date": 100}
    listed = pd.read_csv(next(workspace.local_folder.glob("set-aside-*.csv")), dtype=str).fillna("")
    assert sorted(listed[["row", "id", "column", "value"]].values.tolist()) == [
        ["4", "4", "amount", "-5.0"],
        ["4", "4", "income", "'=cmd()"],
        ["5", "5", "amount", "-5.0"],
        ["6", "6", "bad", ""],
        ["7", "7", "bad", "maybe"],
        ["8", "8", "issued", ""],
    ]
    assert not (tmp_path / "scorecard-store").exists()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (
            lambda d: d.rename(columns={"amount": "amounts"}),
            "expect_column_to_exist.*'amount'.*'amounts'",
        ),
        (lambda d: d.assign(amount=-d.amount), r"too many failing rows(.|\n)*_between on 'amount'"),
        (lambda d: d.assign(bad=d.bad.where(d.index > 100)), "a known outcome.: 101 rows"),
        (lambda d: d.assign(bad=0), "min_bads: the outcome has one class"),
        (lambda d: d.assign(bad=(d.index < 5) * 1), "min_bads: too few bads. It has 5 bads"),
    ],
)
def test_a_broken_file_stops_and_names_the_expectation(tmp_path, spoil, words):
    with pytest.raises(InvalidDataError, match=words):
        take_in(with_suite(tmp_path, spoil(simulate(1000)), NOT_NEGATIVE))


@pytest.mark.parametrize(
    ("expectation", "words"),
    [
        (("expect_table_row_count_to_be_between", {"min_value": 5000}), "found 1000"),
        (
            ("expect_column_values_to_not_be_null", {"column": "income", "mostly": 0.99}),
            "rows fail",
        ),
        (("expect_column_values_to_be_between", {"column": "home", "min_value": 0}), "not be run"),
    ],
)
def test_an_expectation_of_the_whole_file_stops(tmp_path, expectation, words):
    with pytest.raises(InvalidDataError, match=f"{expectation[0]}.*{words}"):
        take_in(with_suite(tmp_path, simulate(1000), expectation))


def test_bounds_on_one_column_are_judged_apart_and_an_empty_column_passes(tmp_path):
    loans = simulate(1000).assign(empty=np.nan)
    highest = (
        NOT_NEGATIVE[0],
        {"column": "amount", "max_value": loans.amount.max(), "strict_max": True},
    )
    empty = (NOT_NEGATIVE[0], {"column": "empty", "min_value": 0})
    _, intake = take_in(with_suite(tmp_path, loans, NOT_NEGATIVE, highest, empty))
    found = [(c.column, c.failing) for c in intake.checks if c.expectation == NOT_NEGATIVE[0]]
    assert sorted(found) == [("amount", 0), ("amount", 1), ("empty", 0)]


def test_mostly_keeps_the_rows_that_it_tolerates(tmp_path):
    tolerant = ("expect_column_values_to_not_be_null", {"column": "income", "mostly": 0.8})
    assert take_in(with_suite(tmp_path, simulate(1000), tolerant))[1].accounting.used == 1000


def test_an_excluded_column_is_not_checked(tmp_path):
    loans = simulate(1000).drop(columns="amount")
    workspace = with_suite(tmp_path, loans, NOT_NEGATIVE, data={"exclude": ["amount"]})
    assert take_in(workspace)[1].accounting.used == 1000


@pytest.mark.parametrize(
    ("spec", "set_aside"),
    [
        ({"data": {"exclude": ["amount"]}}, 0),
        ({"validation": {"new_columns": "ignore"}}, 0),
        (
            {
                "data": {"exclude": ["amount"]},
                "preparation": [{"derive": "x", "formula": "amount / age"}],
            },
            1,
        ),
    ],
)
def test_junk_matters_only_where_it_could_reach_the_card(tmp_path, spec, set_aside):
    loans = simulate(1000).astype({"amount": object})
    loans.loc[3, "amount"] = "ask"
    assert take_in(make_workspace(tmp_path, loans, **spec))[1].accounting.set_aside == set_aside


def test_rows_without_a_positive_weight_are_set_aside(tmp_path):
    loans = simulate(1000).assign(w=np.r_[0, -1, np.nan, np.full(997, 2.5)])
    _, intake = take_in(make_workspace(tmp_path, loans, data={"weight": "w"}))
    assert set(intake.rows.weight[intake.usable]) == {2.5}


@pytest.mark.parametrize(
    "content", ["{", "[]", "{}", '{"expectations": [{"type": "nope", "kwargs": {}}]}']
)
def test_a_broken_suite_is_named(tmp_path, content):
    workspace = with_suite(tmp_path, simulate(1000))
    (tmp_path / "suite.json").write_text(content)
    with pytest.raises(InputError, match=r"suite\.json is not a Great Expectations suite"):
        take_in(workspace)


def test_a_condition_narrows_an_expectation_but_is_never_evaluated(tmp_path):
    def conditional(condition, **more):
        kwargs = {
            "column": "amount",
            "max_value": 10**9,
            "min_value": 3000,
            "row_condition": condition,
        }
        return with_suite(tmp_path, loans, (NOT_NEGATIVE[0], kwargs | more))

    loans = simulate(1000)
    older = {"type": "comparison", "column": {"name": "age"}, "operator": ">", "parameter": 40}
    failing = ((loans.age > 40) & (loans.amount < 3000)).sum()
    assert take_in(conditional(older))[1].accounting.set_aside == failing > 0
    with pytest.raises(InputError, match="run as code"):
        take_in(conditional("age > 40", condition_parser="pandas"))


def test_an_old_file_is_stale(tmp_path):
    workspace = make_workspace(tmp_path, simulate(1000), validation={"max_age_days": 30})
    os.utime(tmp_path / "loans.csv", (0, pd.Timestamp("2025-05-01 12:00").timestamp()))
    plan, intake = take_in(workspace)
    require_fresh(intake, plan.spec.validation, date(2025, 5, 31))
    with pytest.raises(StaleDataError, match="written 31 days before"):
        require_fresh(intake, plan.spec.validation, date(2025, 6, 1))
