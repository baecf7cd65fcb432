import numpy as np
import pytest
from scipy.special import expit, logit

from benchmarks.reject_inference import applicants, fitted, judge
from scorecard.errors import InputError
from scorecard.model.fit import fit_card
from scorecard.simulate import simulate
from tasks import fit
from tasks.publish import read_store
from tests.pipeline import AS_OF, make_candidate, make_workspace, take_in

QUICK = {"joint": False, "crosses": 0, "tuning": {"search": "none"}}


def declined_loans():
    return simulate(1000, 1, shift=1, first_id=10_001).drop(columns=["bad", "true_pd"])


def workspace(folder, declined=None, data=None, model=QUICK, **settings):
    (declined_loans() if declined is None else declined).to_csv(folder / "no.csv", index=False)
    inference = {"source": "no.csv", **settings}
    return make_workspace(folder, data=data, model=model, reject_inference=inference)


def designed(workspace):
    plan, intake = take_in(workspace)
    sides = fit.split.fn(plan, intake)
    return sides, fit.prepare.fn(plan, intake, sides)


@pytest.mark.parametrize("method", ["fuzzy", "parcelling"])
def test_only_the_fit_sees_inferred_rows(tmp_path, method):
    plain = make_candidate(make_workspace(tmp_path / "plain", model=QUICK))
    made = make_candidate(workspace(tmp_path, method=method))
    added = made.metrics.inference
    assert plain.metrics.inference is None
    assert made.sides.holdout.frame.equals(plain.sides.holdout.frame)
    assert made.metrics.rows == plain.metrics.rows
    assert made.metrics.train.bad_rate == pytest.approx(plain.metrics.train.bad_rate)
    assert sum(made.card.reference_scores) == made.metrics.train.loans == len(made.sides.train)
    for each in made.card.characteristics:
        assert sum(row.bads for row in each.bins) == made.sides.train.bad.sum()
    assert made.metrics.fit.rows > plain.metrics.fit.rows
    assert made.metrics.train.mean_pd > plain.metrics.train.mean_pd
    assert added.read == 1000 == added.used + sum(added.left_out.values())


def test_fuzzy_splits_each_application_by_its_worsened_odds(tmp_path):
    space = workspace(tmp_path, odds_multiple=3, weight=2)
    sides, design = designed(space)
    real, added = len(sides.train), design.inference.used
    base = fit_card(design.X[:real], sides.train.bad, space.spec.model).card
    chance = expit(logit(base.score(design.X[-added:])["pd"].to_numpy()) + np.log(3))
    assert design.weight[real:] == pytest.approx(2 * np.append(1 - chance, chance))
    assert design.y[real:].tolist() == [0] * added + [1] * added


def test_parcelling_the_accepted_themselves_gives_their_own_bad_rate(tmp_path):
    again = simulate(4000).drop(columns=["bad", "true_pd"])
    sides, design = designed(workspace(tmp_path, again, method="parcelling", odds_multiple=1))
    assert design.inference.used == len(sides.train)  # no borrower of the holdout is used
    assert design.y[len(sides.train) :].sum() == sides.train.bad.sum()


def test_the_holdouts_months_and_the_filters_apply(tmp_path):
    declined = declined_loans()
    data = {"date": "issued", "filters": [{"column": "age", "min": 30}]}
    sides, design = designed(workspace(tmp_path, declined, data))
    early = declined["issued"] < np.datetime64(sides.rule.first_month, "M")
    assert design.inference.used == (early & (declined["age"] >= 30)).sum()
    assert design.vintage.max() < sides.rule.first_month


def test_rows_with_no_id_or_date_are_weighted_to_the_training_share(tmp_path):
    sides, design = designed(workspace(tmp_path, declined_loans().drop(columns="loan_id")))
    assert design.weight[len(sides.train) :].sum() == pytest.approx(len(sides.train) / 4)


def test_declined_rows_keep_their_own_weights(tmp_path):
    def design(weight):
        declined_loans().assign(w=weight).to_csv(tmp_path / "no.csv", index=False)
        sections = {"data": {"weight": "w"}, "reject_inference": {"source": "no.csv"}}
        return designed(make_workspace(tmp_path, simulate(2000).assign(w=1), **sections))

    sides, found = design(3)
    assert found.weight[len(sides.train) :].sum() == pytest.approx(3 * found.inference.used)
    with pytest.raises(InputError, match="Give every row a weight"):
        design(np.nan)


def test_the_file_is_read_however_it_is_written(tmp_path):
    space = workspace(tmp_path)
    plain = designed(space)[1]
    written = declined_loans().rename(columns=str.upper).iloc[:, ::-1]
    written["HOME"] = written["HOME"].str.lower()
    written.to_csv(tmp_path / "no.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    other = designed(space)[1]
    assert other.X.equals(plain.X) and other.weight.tolist() == plain.weight.tolist()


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
