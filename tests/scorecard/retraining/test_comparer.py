import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import brier_score_loss, roc_auc_score
from sklearn.model_selection import ParameterGrid
from sklearn.tree import DecisionTreeClassifier

from scorecard.retraining.compare import benchmark_models as encodings
from scorecard.retraining.compare.benchmark_models import benchmark_models
from scorecard.retraining.compare.comparer import ModelComparer
from scorecard.simulate import simulate
from scorecard.spec.compare import CompareSettings
from tasks import fit
from tests.pipeline import make_candidate, make_workspace, take_in

SMALL = {
    "c": [1],
    "solvers": ["lbfgs", "liblinear"],
    "neighbours": [5, 15],
    "tree_depths": [3],
    "forest_trees": [10],
    "forest_depths": [5],
    "boosting_rates": [0.1],
    "boosting_trees": [20],
    "folds": 2,
    "search_rows": 1000,
    "losses": [0.5, 0.7],
}


def comparer_of(workspace):
    plan, intake = take_in(workspace)
    return ModelComparer(plan, fit.split.fn(plan, intake))


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    sections = {"compare": SMALL, "fairness": {"protected": "age"}, "cutoff": {"exposure": 1000}}
    return make_workspace(tmp_path_factory.mktemp("compare"), **sections)


@pytest.fixture(scope="module")
def comparer(workspace):
    return comparer_of(workspace)


@pytest.fixture(scope="module")
def comparison(comparer):
    return comparer.conclude(
        [comparer.run(benchmark) for benchmark in benchmark_models(comparer.settings)]
    )


def test_the_default_benchmark_models_are_the_studies():
    every = list(benchmark_models(CompareSettings()))
    assert len({benchmark.title for benchmark in every}) == len(every) == 1 + 4 + 16
    sizes = {benchmark.name: len(ParameterGrid(benchmark.grid)) for benchmark in every}
    assert [sizes[n] for n in ("k-NN", "Tree", "Random forest", "Gradient boosting")] == [
        3,
        3,
        16,
        9,
    ]


def test_every_benchmark_model_learns_and_states_its_sample(comparer, comparison):
    assert len(comparison.rivals) == 21 and not comparison.sampled
    for each in comparison.rivals:
        assert 0.55 < each.auc < 0.85
        assert each.gain == pytest.approx(each.auc - comparison.card.auc)
        assert each.rows == (1000 if each.model == "k-NN" else len(comparer.sample.train))
    assert "utilisation" in comparison.significant and "amount" not in comparison.significant
    assert "age" not in comparer.fit_rows.frame


def test_the_card_is_the_retrains(workspace, comparison):
    holdout = make_candidate(workspace).metrics.holdout
    assert (comparison.card.auc, comparison.card.brier) == pytest.approx(
        (holdout.auc, holdout.brier),
        abs=5e-4,  # the retrain rounds its holdout model again, onto the final card's scale
    )


def test_a_benchmark_models_figures_match_scikit_learn(comparer, comparison):
    train, bad = comparer.fit_rows, comparer.sample.holdout.bad
    encode = encodings.raw(train.frame)
    tree = DecisionTreeClassifier(max_depth=3, random_state=0).fit(encode(train.frame), train.bad)
    chance = tree.predict_proba(encode(comparer.holdout))[:, 1]
    [found] = [
        r for r in comparison.rivals if (r.model, r.coding, r.columns) == ("Tree", "raw", "all")
    ]
    assert found.auc == pytest.approx(roc_auc_score(bad, chance))
    assert found.brier == pytest.approx(brier_score_loss(bad, chance))
    profits = [
        np.where(bad, -1000 * loss, 100)[chance <= most].sum()
        for most in (0.15, 0.05)
        for loss in (0.5, 0.7)
    ]
    assert found.profits == pytest.approx(profits)


def test_weights_keep_every_models_pd_at_the_portfolios_level(tmp_path):
    loans = simulate(12_000)
    kept = loans[(loans["bad"] == 1) | (loans.index % 6 == 0)].assign(w=lambda f: 6 - 5 * f["bad"])
    settings = SMALL | {
        "models": ["regression", "knn", "tree"],
        "codings": ["raw"],
        "columns": ["all"],
    }
    comparer = comparer_of(make_workspace(tmp_path, kept, data={"weight": "w"}, compare=settings))
    for benchmark in benchmark_models(comparer.settings):
        assert comparer.run(benchmark).brier < 0.14  # PDs at the file's level would give about 0.2


def test_raw_inputs_take_values_that_training_never_had():
    x = np.random.default_rng(0).lognormal(size=300)
    train = pd.DataFrame({"x": x, "none": np.nan, "same": 1.0, "kind": pd.Categorical(["a"] * 300)})
    encode = encodings.raw(train, box_cox=True)
    assert np.corrcoef(encode(train)[:, 0], stats.boxcox(x)[0])[0, 1] == pytest.approx(1)
    odd = pd.DataFrame(
        {"x": [-5, 1e300, np.nan], "none": 1.0, "same": 2.0, "kind": ["b", None, "a"]}
    )
    assert np.isfinite(encode(odd)).all() and encode(odd)[:, -1].tolist() == [0, 0, 1]
