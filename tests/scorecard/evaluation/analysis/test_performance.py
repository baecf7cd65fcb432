import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

from scorecard.card.scale import Scale
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.evaluation.analysis.performance import (
    Confusion,
    Curves,
    auc_interval,
    concentration,
    reliability,
    split_chi_square,
)
from scorecard.evaluation.analysis.profile import profile
from scorecard.evaluation.measures import Scored, measure

SCALE = Scale.from_odds(600, 5, 40)


def drawn(rows, seed=0, weighted=True):
    rng = np.random.default_rng(seed)
    score = rng.integers(450, 750, rows)
    weight = rng.uniform(0.5, 3, rows) if weighted else np.ones(rows)
    return Scored(score, (rng.random(rows) < SCALE.pd(score)).astype(int), weight)


def test_curves_match_scikit_learn():
    scored = drawn(2000)
    given = {"y_true": scored.bad, "y_score": -scored.score, "sample_weight": scored.weight}
    curves = Curves.of(scored)
    goods, bads, _ = metrics.roc_curve(**given, drop_intermediate=False)
    assert curves.goods == pytest.approx(goods[1:])
    assert curves.bads == pytest.approx(bads[1:])
    assert curves.precision == pytest.approx(metrics.precision_recall_curve(**given)[0][-2::-1])
    assert curves.average_precision == pytest.approx(metrics.average_precision_score(**given))


def test_confusion_matches_scikit_learn():
    scored = drawn(2000)
    found = Confusion.of(scored, 560)
    given = {"y_true": scored.bad, "y_pred": scored.score < 560, "sample_weight": scored.weight}
    cells = found.accepted_goods, found.declined_goods, found.accepted_bads, found.declined_bads
    assert cells == pytest.approx(metrics.confusion_matrix(**given).ravel())
    assert found.precision == pytest.approx(metrics.precision_score(**given))
    assert found.recall == pytest.approx(metrics.recall_score(**given))
    assert found.f1 == pytest.approx(metrics.f1_score(**given))
    assert found.accuracy == pytest.approx(metrics.accuracy_score(**given))
    assert Confusion.of(scored, 300).precision is None


def test_the_auc_interval_covers_the_truth_95_times_in_100():
    truth = measure(drawn(400_000, 999, weighted=False), SCALE).auc
    intervals = [auc_interval(measure(drawn(600, n, False), SCALE)) for n in range(400)]
    assert np.mean([low < truth < high for low, high in intervals]) == pytest.approx(0.95, abs=0.03)


def test_reliability_is_that_of_equal_bands():
    score = np.arange(450, 750).repeat(10)
    bad = (np.random.default_rng(0).random(3000) < SCALE.pd(score)).astype(int)
    pds, rates = reliability(Scored(score, bad, np.ones(3000)), SCALE, 10)
    assert rates == pytest.approx(bad.reshape(10, -1).mean(1))
    assert pds == pytest.approx(SCALE.pd(score).reshape(10, -1).mean(1))


def test_concentration():
    assert concentration([5, 5, 5, 5]) == pytest.approx((0, 0))
    assert concentration([9, 0, 0, 0]) == pytest.approx((3**0.5, 1))
    cv, index = concentration([50, 30, 20])
    assert cv == pytest.approx(stats.variation([50, 30, 20]))
    assert index == pytest.approx(1 + np.log(0.25 + 0.09 + 0.04) / np.log(3))
    assert concentration([7]) == (0, 1)


def test_the_splits_chi_square_matches_scipy():
    rows = np.array([[3400, 120], [868, 44]])
    expected = stats.chi2_contingency(rows, correction=False)
    assert split_chi_square(rows) == pytest.approx((expected.statistic, expected.pvalue))


def as_rows(frame, weight=1.0):
    return LabelledLoans(
        frame.reset_index(drop=True), frame["bad"].to_numpy(), weight * np.ones(len(frame))
    )


def test_the_profile_matches_pandas_and_scipy():
    rng = np.random.default_rng(0)
    x = rng.lognormal(size=3000)
    frame = pd.DataFrame({f"flag{i}": rng.integers(0, 2, 3000).astype(float) for i in range(5)})
    frame = frame.assign(x=x, y=rng.normal(size=3000) - x, bad=rng.integers(0, 2, 3000))
    frame["gaps"] = np.where(frame.index < 2950, np.nan, x)
    later = pd.concat([frame[:7], frame[:2], frame[7:12].assign(bad=lambda f: 1 - f["bad"])])
    found = profile(as_rows(frame), as_rows(later), set(), "bad")
    columns = {each.name: each for each in found.columns}
    low, high = np.quantile(x, [0.25, 0.75])
    assert found.duplicates == pd.concat([frame, later]).duplicated().sum() == 9
    assert columns["x"].extreme == np.mean(x > high + 3 * (high - low))
    assert columns["gaps"].missing == pytest.approx(2950 / 3000)
    assert [q is None for q in columns["gaps"].quantiles] == [True, False, False, False, True]
    pairs = {(a, b): value for a, b, value in found.correlations}
    assert pairs["x", "y"] == pytest.approx(stats.spearmanr(x, frame["y"]).statistic)


def test_the_profile_follows_weights():
    frame = pd.DataFrame({"x": np.repeat([1.0, 9.0], 500), "bad": np.repeat([0, 1], 500)})
    rows = as_rows(frame, np.repeat([9.0, 1.0], 500))
    [column] = profile(rows, rows, set(), "bad").columns
    assert column.commonest == pytest.approx(0.9, abs=0.002)
