"""Every example runs on its public data, and every method of the studies is a setting."""

from dataclasses import replace
from functools import cache

import pandas as pd
import pytest

from scorecard.reporting.review import review_report
from scorecard.retraining.compare.benchmark_models import benchmark_models
from scorecard.retraining.compare.comparer import ModelComparer
from scorecard.simulate import simulate
from scorecard.store.workspace import Workspace
from tasks import fit
from tests.pipeline import make_candidate, make_workspace, take_in
from tests.support import ROOT

# About three standard deviations under the means in docs/studies.md.
LEAST_AUC = {"a": 0.845, "b": 0.85, "c": 0.70, "d": 0.68, "e": 0.86}


@pytest.fixture(scope="module")
def example(real_data, tmp_path_factory):
    store = str(tmp_path_factory.mktemp("store"))
    return lambda study: Workspace.open(ROOT / "examples" / f"study_{study}.yaml", store)


@pytest.fixture(scope="module")
def made(example):
    return cache(lambda study: make_candidate(example(study)))


@pytest.mark.parametrize("study", [path.stem[-1] for path in sorted(ROOT.glob("examples/*.yaml"))])
def test_each_example_passes_its_gates(made, study):
    candidate = made(study)
    assert candidate.version.holdout_auc > LEAST_AUC[study]
    assert not candidate.version.failed_gates
    assert candidate.metrics.clamped_rows == 0
    assert len(review_report(candidate).encode()) < 5e6


@pytest.mark.parametrize("study", "ace")
def test_an_examples_first_benchmark_model_runs(example, study):
    workspace = example(study)
    small = workspace.spec.compare.model_copy(update={"search_rows": 2000, "fit_rows": 20_000})
    spec = workspace.spec.model_copy(update={"compare": small})
    plan, intake = take_in(replace(workspace, spec=spec))
    comparer = ModelComparer(plan, fit.split.fn(plan, intake))
    assert (
        comparer.run(next(benchmark_models(small))).auc > {"a": 0.83, "c": 0.55, "e": 0.85}[study]
    )


@pytest.mark.parametrize(
    ("study", "offset", "factor"),
    [("a", 487.123, 28.854), ("b", 589.657, 115.416), ("e", 254.655, 72.135)],
)
def test_the_published_scales(made, study, offset, factor):
    scale = made(study).card.scale
    assert (scale.offset, scale.factor) == pytest.approx((offset, factor), abs=5e-4)


def test_study_a_keeps_the_published_rows(made):
    assert made("a").metrics.rows.used == 146_054


def test_study_b_corrects_the_intercept_for_balanced_weights(made):
    train = made("b").metrics.train
    assert train.mean_pd == pytest.approx(train.bad_rate, rel=0.01)


def test_study_d_spans_the_range_exactly_and_has_no_leak(made):
    points = made("d").card.table().groupby("characteristic")["points"]
    assert (points.min().sum(), points.max().sum()) == (300, 850)
    assert "total_pymnt" in made("d").metrics.barred


def test_study_e_filters_as_published(made):
    metrics = made("e").metrics
    reasons = {each.name: each.reason for each in metrics.fit.columns}
    assert (metrics.rows.goods, metrics.rows.bads) == (296, 357)
    assert "max_dominant" in reasons["A13"]
    assert "max_association_p" in reasons["A1"] and "max_association_p" in reasons["A12"]
    assert made("e").card.cutoff == metrics.strategy.options["ks"].score


def test_the_methods_that_no_public_file_has_the_columns_for(tmp_path):
    """Study C's arrears and daily balances, and study D's dates and Bayesian search."""
    loans = simulate(2000, start="2023-01").assign(first_credit="2010-01-01")
    before = {"day": loans["issued"] - pd.Timedelta(days=9), "balance": loans["utilisation"]}
    earlier = {"day": loans["issued"] - pd.Timedelta(days=40), "balance": 0}
    after = {
        "day": loans["issued"] + pd.Timedelta(days=200),
        "days_late": 120 * loans["bad"].astype(int),
    }
    rows = [
        pd.DataFrame({"loan_id": loans["loan_id"], **each}) for each in (before, earlier, after)
    ]
    pd.concat(rows).to_csv(tmp_path / "balances.csv", index=False)
    data = {
        "date": "issued",
        "window_months": 12,
        "days_past_due": {"over": 90, "history_column": "days_late"},
        "history": {
            "source": "balances.csv",
            "date": "day",
            "aggregates": {"balance": ["mean", "sd"]},
        },
    }
    steps = [
        {"months_since": "first_credit", "to": "2020-08-01"},
        {"fill": "income", "using": "median"},
    ]
    model = {"preset": "classic", "tuning": {"search": "bayes", "trials": 3}}
    workspace = make_workspace(
        tmp_path, loans.drop(columns="bad"), data=data, preparation=steps, model=model
    )
    metrics = make_candidate(workspace).metrics
    assert (metrics.rows.used, metrics.rows.bads) == (len(loans), loans["bad"].sum())
    made = {"balance_mean_3m", "balance_sd_3m", "months_since_first_credit"}
    assert made <= {each.name for each in metrics.fit.columns}
    assert metrics.fit.tuning.search == "bayes"
