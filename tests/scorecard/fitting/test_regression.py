import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import logit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.preprocessing import StandardScaler

from scorecard import InputError
from scorecard.card.totals import broken_trends
from tests.scorecard.fitting.fitting import (
    PLAIN,
    bin_numbers,
    block,
    fit,
    outcome,
    pds,
    reasons,
    woe_columns,
)


@pytest.fixture(scope="module")
def loans(portfolio):
    X, y, _ = portfolio(4000)
    return X[["utilisation", "income", "late_payments", "home", "debt_ratio"]], y


def assert_matches(details, oracle):
    found = pd.DataFrame([each.model_dump() for each in details.coefficients])
    assert found.estimate.to_numpy() == pytest.approx(oracle.params, abs=2e-4)
    assert found.standard_error.to_numpy() == pytest.approx(oracle.bse, rel=1e-3)
    assert found.wald.to_numpy() == pytest.approx(oracle.tvalues**2, rel=2e-3, abs=1e-3)
    assert found.p.to_numpy() == pytest.approx(oracle.pvalues, abs=1e-3)
    ratio = details.likelihood_ratio
    assert ratio.g2 == pytest.approx(oracle.null_deviance - oracle.deviance)
    assert ratio.degrees_of_freedom == oracle.df_model


@pytest.mark.parametrize("standardise", [True, False])
@pytest.mark.parametrize("weighted", [True, False])
def test_unpenalised_statistics_match_statsmodels(loans, standardise, weighted):
    X, y = loans
    weight = np.arange(len(y)) % 3 + 1 if weighted else None
    tuning = PLAIN | {"standardise": standardise}
    fitted = fit(
        X, y, weight=weight, preset="classic", tuning=tuning, sample=1000 + 9000 * weighted
    )
    design = sm.add_constant(woe_columns(fitted.card, X))
    assert_matches(
        fitted.details, sm.GLM(y, design, sm.families.Binomial(), freq_weights=weight).fit()
    )


def test_the_likelihood_ratio_test_matches_statsmodels():
    X = pd.DataFrame({"x": np.arange(400.0) % 2})
    y = outcome(0.5 * X.x)
    fitted = fit(X, y, preset="classic", tuning=PLAIN)
    assert fitted.details.likelihood_ratio.p == pytest.approx(
        sm.Logit(y, sm.add_constant(X)).fit(disp=0).llr_pvalue
    )


def test_dummies_leave_out_the_lowest_woe_bin_and_match_statsmodels(loans):
    X, y = loans
    fitted = fit(X, y, preset="classic", coding="dummy", tuning=PLAIN)
    columns, names = [], []
    for each in fitted.card.characteristics:
        used = [i for i, row in enumerate(each.bins) if row.goods + row.bads]
        used.remove(min(used, key=lambda i: each.bins[i].woe))
        columns += [bin_numbers(each, X) == i for i in used]
        names += [(each.name, each.bins[i].label) for i in used]
    assert [(c.characteristic, c.bin) for c in fitted.details.coefficients[1:]] == names
    design = sm.add_constant(np.column_stack(columns).astype(float))
    oracle = sm.GLM(y, design, sm.families.Binomial()).fit()
    assert_matches(fitted.details, oracle)
    assert logit(pds(fitted.card, X)) == pytest.approx(logit(oracle.fittedvalues), abs=0.05)


@pytest.mark.parametrize("standardise", [True, False])
def test_the_penalised_fit_is_scikit_learns_with_the_scaler_folded_in(loans, standardise):
    X, y = loans
    tuning = {"search": "none", "c": [0.01], "standardise": standardise}
    card = fit(X, y, preset="classic", tuning=tuning).card
    design = woe_columns(card, X)
    design = StandardScaler().fit_transform(design) if standardise else design
    expected = LogisticRegression(C=0.01, tol=1e-8).fit(design, y).decision_function(design)
    assert logit(pds(card, X)) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("metric", ["log_loss", "auc", "brier"])
def test_study_d_grid_tries_every_point_and_takes_the_best(loans, metric):
    solvers = ["lbfgs", "liblinear", "saga"]
    grid = {"c": [1e-4, 1, 100], "solvers": solvers, "metric": metric, "folds": 2, "sample": 1000}
    tuning = fit(*loans, preset="classic", tuning=grid).details.tuning
    assert [(t.c, t.solver) for t in tuning.trials] == [(c, s) for c in grid["c"] for s in solvers]
    (chosen,) = [each for each in tuning.trials if each.chosen]
    best = (max if metric == "auc" else min)(each.mean for each in tuning.trials)
    assert chosen.mean == pytest.approx(best, abs=1e-9)
    assert (tuning.c, tuning.solver, tuning.rows) == (chosen.c, chosen.solver, 1000)
    assert np.ptp([t.mean for t in tuning.trials if t.c == 100]) < 1e-3


def test_the_search_weighs_its_sample_back_to_the_portfolio(loans):
    whole, part = (
        fit(*loans, preset="classic", tuning={"c": [1], "sample": size}).details
        for size in (4000, 1000)
    )
    assert part.rows == 4000
    assert part.tuning.trials[0].mean == pytest.approx(whole.tuning.trials[0].mean, rel=0.04)


def test_bayesian_search_stays_in_range_and_repeats(loans):
    tuning = {"search": "bayes", "c": [1e-4, 10], "trials": 7, "folds": 2}
    one, other = (fit(*loans, preset="classic", tuning=tuning).details.tuning for _ in range(2))
    assert one == other and len({each.c for each in one.trials}) == 7
    assert 1e-2 < one.c <= 10


def test_a_solver_that_stops_short_is_reported(loans):
    tuning = {"search": "none", "max_iterations": 1}
    assert "before it converged" in fit(*loans, preset="classic", tuning=tuning).details.notes[-1]


@pytest.mark.parametrize("balance", ["weights", "undersample", "oversample"])
def test_balancing_the_classes_leaves_pds_calibrated(loans, balance):
    X, y = loans
    fitted = fit(X, y, preset="classic", balance=balance)
    assert fitted.details.intercept_correction == pytest.approx(logit(y.mean()), abs=0.1)
    assert pds(fitted.card, X).mean() == pytest.approx(y.mean(), rel=0.01)
    assert fitted.details.rows == (2 * y.sum() if balance == "undersample" else len(y))


def test_oversampled_bads_are_calibrated_to_the_portfolio(portfolio):
    X, y, _ = portfolio(12_000)
    kept = (y == 1) | (np.arange(len(y)) % 5 == 0)
    card = fit(X[kept], y[kept], portfolio_bad_rate=y.mean(), crosses=0).card
    assert pds(card, X).mean() == pytest.approx(y.mean(), rel=0.04)


def test_sampling_weights_claim_no_more_evidence_than_the_rows(loans):
    X, y = loans
    plain, heavy = fit(X, y), fit(X, y, weight=np.full(len(y), 64), weights="sampling")
    assert roc_auc_score(y, pds(heavy.card, X)) == pytest.approx(
        roc_auc_score(y, pds(plain.card, X))
    )
    assert heavy.details.likelihood_ratio.g2 == pytest.approx(plain.details.likelihood_ratio.g2)
    assert sum(heavy.card.reference_scores) == pytest.approx(64 * len(y))
    with pytest.raises(InputError, match=r"set model\.weights to sampling"):
        fit(X, y, weight=np.full(len(y), 1 / len(y)))


@pytest.fixture(scope="module")
def suppressor():
    """`echo` raises risk on its own, and lowers it given `driver`."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"driver": rng.normal(size=6000)})
    X["echo"] = 0.7 * X.driver + 0.7 * rng.normal(size=6000)
    return X, outcome(1.8 * X.driver - 0.7 * X.echo - 1)


@pytest.mark.parametrize("joint", [True, False])
def test_points_that_would_run_against_the_woe_are_dropped(suppressor, joint):
    fitted = fit(*suppressor, joint=joint, crosses=0, selection={"method": "all"})
    assert "against its WOE" in reasons(fitted)["echo"]


def test_a_forced_characteristic_that_runs_against_its_woe_is_made_flat(suppressor):
    fitted = fit(*suppressor, preset="classic", selection={"keep": ["echo"]})
    assert len({row.points for row in block(fitted.card, "echo").bins}) == 1
    assert "its points are flat" in fitted.details.notes[-1]


@pytest.mark.parametrize("joint", [True, False])
def test_dummy_points_are_repaired_to_follow_the_trend(portfolio, joint):
    X, y, _ = portfolio(1500, 3)
    options = {"binning": {"cut_cost": 0}, "selection": {"method": "all"}, "crosses": 0}
    fitted = fit(X, y, joint=joint, coding="dummy", **options)
    assert any("broke its trend" in note for note in fitted.details.notes)
    assert not any(broken_trends([each]) for each in fitted.card.characteristics)


def test_separation_gets_a_light_penalty_and_a_note(loans):
    X, y = loans
    flag = np.where((y == 1) & (np.arange(len(y)) % 3 == 0), "only bads", "mixed")
    table = pd.DataFrame({"flag": pd.Categorical(flag), "noise": np.arange(len(y)) % 2.0})
    options = {"joint": False, "coding": "dummy", "tuning": PLAIN, "selection": {"method": "all"}}
    details = fit(table, y, **options).details
    assert details.tuning.c == 1 and "separate goods from bads" in " ".join(details.notes)
    assert max(abs(each.estimate) for each in details.coefficients) < 20
    assert fit(X, y, preset="classic", **options).details.tuning.c is None
