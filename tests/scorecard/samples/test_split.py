import numpy as np
import pandas as pd
import pytest

from scorecard.errors import InputError
from scorecard.samples.split import development_sample, hashes
from scorecard.simulate import simulate
from tests.pipeline import make_candidate, make_workspace, take_in


def sample_of(folder, loans, **spec):
    plan, intake = take_in(make_workspace(folder, loans, **spec))
    return development_sample(intake, plan.spec, plan.as_of)


@pytest.mark.parametrize("id", ["loan_id", None])
def test_a_loan_keeps_its_side_as_the_file_grows_and_is_reordered(tmp_path, id):
    loans = simulate(3000)
    later = loans.sample(frac=1, random_state=1).assign(bad=lambda d: d.bad.to_numpy()[::-1])
    first, second = (
        {*map(int, sample_of(tmp_path, table, data={"id": id}).holdout.frame["loan_id"])}
        for table in (loans[:2000], later[later.columns[::-1]])
    )
    assert first == {each for each in second if each <= 2000}
    assert len(second) / 3000 == pytest.approx(0.2, abs=0.03)


def test_the_hash_never_changes(tmp_path):
    """If it did, a champion would be tested on rows that it was fitted on."""
    frame = pd.DataFrame(
        {"loan_id": ["1", "007"], "x": [1.5, np.nan], "c": pd.Categorical(["A", None])}
    )
    by_id, by_row = (
        make_workspace(tmp_path, data={"id": id}).spec.data for id in ("loan_id", None)
    )
    assert [*hashes(frame, by_id), *hashes(frame, by_row)] == pytest.approx(
        [0.809509152, 0.622326693, 0.488494009, 0.794411511]
    )


def test_with_a_date_the_holdout_is_the_latest_months(tmp_path):
    sample = sample_of(tmp_path, simulate(2400), data={"date": "issued"})
    assert sample.train.frame["issued"].max() < pd.Timestamp("2024-11-01")
    assert (len(sample.train), len(sample.holdout)) == (2000, 400)
    assert "out of time" in sample.rule.description


@pytest.mark.parametrize("date", ["issued", None])
def test_no_borrower_is_on_both_sides_and_the_rows_add_up(tmp_path, date):
    loans = simulate(6000).assign(customer=lambda d: d.loan_id % 700)
    found = make_candidate(
        make_workspace(tmp_path, loans, data={"borrower": "customer", "date": date})
    )
    train, holdout, rows = found.sample.train, found.sample.holdout, found.metrics.rows
    assert not set(train.frame["customer"]) & set(holdout.frame["customer"])
    assert rows.used == len(train) + len(holdout) == 6000 - sum(rows.left_out.values())
    assert bool(rows.left_out) == bool(date)


def test_a_stratified_split_has_equal_bad_rates(tmp_path):
    sample = sample_of(tmp_path, simulate(2000), split={"method": "stratified", "holdout": 0.5})
    assert abs(sample.train.bad.sum() - sample.holdout.bad.sum()) <= 1
    assert abs(len(sample.train) - len(sample.holdout)) <= 2


def test_a_holdout_without_bads_is_explained(tmp_path):
    loans = simulate(2400).assign(bad=lambda d: d.bad * (d.issued < "2024-11"))
    with pytest.raises(InputError, match="leaves the holdout with 0 bads"):
        sample_of(tmp_path, loans, data={"date": "issued"})


def test_no_outcome_in_the_holdout_reaches_the_holdout_model_and_every_one_reaches_the_card(
    tmp_path,
):
    loans, spec = (
        simulate(4000),
        {"data": {"date": "issued"}, "scale": {"points": 600, "odds": 20, "to_double": 40}},
    )
    other = loans.assign(
        bad=loans["bad"].mask(loans["issued"] >= "2024-11", loans["age"] < 30).astype(int)
    )
    one, two = (make_candidate(make_workspace(tmp_path, each, **spec)) for each in (loans, other))
    assert one.holdout_model.score(loans).equals(two.holdout_model.score(loans))
    young = loans[loans["age"] < 30]
    assert two.card.score(young)["pd"].mean() > 1.3 * one.card.score(young)["pd"].mean()
