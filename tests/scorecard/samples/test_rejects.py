import numpy as np
import pytest
from scipy.special import expit, logit

from benchmarks.reject_inference import applicants, fitted, judge
from scorecard.errors import InputError
from scorecard.fitting.fit import fit_card
from scorecard.samples.timeline import Recency
from scorecard.simulate import simulate
from tasks.publish import read_store
from tests.pipeline import AS_OF, development_of, make_candidate, make_workspace, take_in

QUICK = {"joint": False, "crosses": 0, "tuning": {"search": "none"}}


def declined_loans():
    return simulate(1000, 1, shift=1, first_id=10_001).drop(columns=["bad", "true_pd"])


def workspace(folder, declined=None, data=None, model=QUICK, **settings):
    (declined_loans() if declined is None else declined).to_csv(folder / "no.csv", index=False)
    inference = {"source": "no.csv", **settings}
    return make_workspace(folder, data=data, model=model, reject_inference=inference)


def designed(workspace, training_only=False):
    """The study, and the weights of its declined applications in a fit: as goods, and as bads."""
    development = development_of(*take_in(workspace))
    outcomes = development.sample.timeline.between()
    binned, _ = development.pipeline.bin(
        outcomes.only(~development.sample.held_out) if training_only else outcomes, Recency()
    )
    weight = np.zeros(len(binned.X))
    weight[binned.rows.index] = binned.rows.weight
    return development, weight[len(development.sample.loans) :].reshape(2, -1)


@pytest.mark.parametrize("method", ["fuzzy", "parcelling"])
def test_only_the_fit_sees_inferred_rows(tmp_path, method):
    plain = make_candidate(make_workspace(tmp_path / "plain", model=QUICK))
    made = make_candidate(workspace(tmp_path, method=method))
    added = made.metrics.inference
    assert plain.metrics.inference is None
    assert made.sample.holdout.frame.equals(plain.sample.holdout.frame)
    assert made.metrics.rows == plain.metrics.rows
    assert made.metrics.train.bad_rate == pytest.approx(plain.metrics.train.bad_rate)
    assert sum(made.card.reference_scores) == len(made.sample.loans)
    for each in made.card.characteristics:
        assert sum(row.bads for row in each.bins) == made.sample.loans.bad.sum()
    assert made.metrics.fit.rows > plain.metrics.fit.rows
    assert made.learning.published.mean_pd > 1.05 * plain.learning.published.mean_pd
    assert added.read == 1000 == added.used + sum(added.left_out.values())


def test_fuzzy_splits_each_application_by_its_worsened_odds(tmp_path):
    space = workspace(tmp_path, odds_multiple=3, weight=2)
    development, (goods, bads) = designed(space)
    base = fit_card(
        development.pipeline.training.X, development.sample.loans.bad, space.spec.model
    ).card
    chance = expit(logit(base.score(development.pipeline.declined.X)["pd"].to_numpy()) + np.log(3))
    assert goods + bads == pytest.approx(2)
    # The fine classes here are also shaped by the applications, so the cuts differ a little.
    assert bads.mean() == pytest.approx(2 * chance.mean(), rel=0.05)
    assert np.corrcoef(bads, chance)[0, 1] > 0.9


def test_parcelling_the_accepted_themselves_gives_their_own_bad_rate(tmp_path):
    again = simulate(4000).drop(columns=["bad", "true_pd"])
    space = workspace(tmp_path, again, method="parcelling", odds_multiple=1)
    development, (_, bads) = designed(space)
    assert bads.sum() == development.sample.loans.bad.sum()
    development, weights = designed(space, training_only=True)
    assert np.count_nonzero(weights.sum(0)) == len(
        development.sample.train
    )  # no borrower of the holdout


def test_the_holdouts_months_and_the_filters_apply(tmp_path):
    declined = declined_loans()
    data = {"date": "issued", "filters": [{"column": "age", "min": 30}]}
    development, weights = designed(workspace(tmp_path, declined, data), training_only=True)
    early = declined["issued"] < np.datetime64(development.sample.rule.first_month, "M")
    assert weights.sum(0) == pytest.approx(1.0 * early[declined["age"] >= 30].to_numpy())


def test_rows_with_no_id_or_date_are_weighted_to_the_training_share(tmp_path):
    development, weights = designed(
        workspace(tmp_path, declined_loans().drop(columns="loan_id")), True
    )
    assert weights.sum() == pytest.approx(len(development.sample.train) / 4)


def test_declined_rows_keep_their_own_weights(tmp_path):
    def design(weight):
        declined_loans().assign(w=weight).to_csv(tmp_path / "no.csv", index=False)
        sections = {"data": {"weight": "w"}, "reject_inference": {"source": "no.csv"}}
        return designed(make_workspace(tmp_path, simulate(2000).assign(w=1), **sections))

    assert design(3)[1].sum() == pytest.approx(3000)
    with pytest.raises(InputError, match="Give every row a weight"):
        design(np.nan)


def test_the_file_is_read_however_it_is_written(tmp_path):
    space = workspace(tmp_path)
    plain, weights = designed(space)
    written = declined_loans().rename(columns=str.upper).iloc[:, ::-1]
    written["HOME"] = written["HOME"].str.lower()
    written.to_csv(tmp_path / "no.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    other, theirs = designed(space)
    assert (
        other.pipeline.rows.X.equals(plain.pipeline.rows.X) and theirs.tolist() == weights.tolist()
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.drop(columns="income"), "no values of 'income'"),
        (lambda d: d.assign(income=np.nan), "no values of 'income'"),
        (lambda d: d.assign(age=np.where(d.index < 100, "old", "40")), "unreadable.*'age'"),
    ],
)
def test_a_file_that_would_mislead_is_refused(tmp_path, spoil, message):
    with pytest.raises(InputError, match=message):
        designed(workspace(tmp_path, spoil(declined_loans())))


def test_it_cannot_be_mixed_with_a_portfolio_bad_rate(tmp_path):
    with pytest.raises(InputError, match=r"data\.weight instead"):
        workspace(tmp_path, model={"portfolio_bad_rate": 0.02})


def test_a_new_declined_file_is_a_new_retrain(tmp_path):
    plans = [
        read_store.fn(workspace(tmp_path, declined_loans()[:rows]), AS_OF, "modeller", None)[0]
        for rows in (1000, 1000, 900)
    ]
    assert plans[0].spec_fingerprint == plans[1].spec_fingerprint != plans[2].spec_fingerprint


def test_it_helps_where_declines_rested_on_what_the_columns_do_not_show(tmp_path):
    loans, declined = applicants(8000, 0, hidden=1, noise=0.5)
    fresh, _ = applicants(20_000, 1, hidden=1, noise=0.5)
    (_, brier, level), (_, new_brier, new_level) = (
        judge(fitted(tmp_path, loans, declined, settings), fresh)
        for settings in (None, {"method": "fuzzy"})
    )
    assert new_brier < brier and level < new_level < 1


def test_a_blank_that_marks_the_declined_is_never_learnt(tmp_path):
    loans = declined_loans()
    most = loans.assign(amount=loans.amount.where(loans.index % 50 == 0))
    with pytest.raises(InputError, match=r"'amount' is blank in 98% .* data.exclude"):
        development_of(*take_in(workspace(tmp_path, most)))
    some = loans.assign(amount=loans.amount.mask(loans.index % 20 == 0))
    declined = development_of(*take_in(workspace(tmp_path, some))).pipeline.declined
    assert declined.account.left_out["a blank amount, which loans seldom have"] == 50
    assert not declined.X.amount.hasnans
