import doctest

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.cluster import KMeans
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from scorecard import InputError, WoeBinner
from scorecard.fitting.binning import estimator
from scorecard.simulate import as_exported, simulate

ROWS = 6000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def outcome(log_odds):
    return (np.random.default_rng(1).random(len(log_odds)) < expit(log_odds)).astype(int)


def fit(x, y, binning=None, weight=None, unseen="neutral", **own):
    return WoeBinner(binning, {"x": own}, unseen=unseen).fit(pd.DataFrame({"x": x}), y, weight)


def woe(binner, *values):
    return binner.transform(pd.DataFrame({"x": values}))[:, 0].tolist()


def bins(binner):
    table = binner.table()
    return table[table.goods + table.bads > 0]


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks([WoeBinner()])
def test_scikit_learn_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # or one check skips itself
    check(estimator)


def test_the_example_runs():
    results = doctest.testmod(estimator)
    assert results.attempted and not results.failed


def test_raw_text_works_in_a_cross_validated_pipeline():
    X = as_exported(simulate(3000)).drop(columns=["loan_id", "issued"])
    y = X.pop("status")
    pipeline = make_pipeline(WoeBinner(bad="Charged Off"), LogisticRegression())
    assert cross_val_score(pipeline, X, y, cv=3, scoring="roc_auc").mean() > 0.68


@pytest.mark.parametrize(
    ("shape", "turns"),
    [
        (lambda x: x, [-1]),
        (lambda x: -x, [1]),
        (lambda x: x**2, [1, -1]),
        (lambda x: -(x**2), [-1, 1]),
    ],
)
def test_auto_finds_the_true_trend(rng, shape, turns):
    x = rng.normal(size=ROWS)
    moves = np.sign(np.diff(bins(fit(x, outcome(shape(x) - 1))).woe))
    assert moves[np.diff(moves, prepend=0) != 0].tolist() == turns


def test_monotone_allows_no_turn(rng):
    x = rng.normal(size=ROWS)
    assert len({*np.sign(np.diff(bins(fit(x, outcome(x**2 - 2), trend="monotone")).woe))}) == 1


def test_auto_does_not_turn_on_a_narrow_spike(rng):
    x = rng.integers(20, 70, ROWS)
    table = bins(fit(x, outcome((x - 50) ** 2 / 400 - 1.5 - 3 * (x == 52))))
    assert (table.goods + table.bads)[table.woe.idxmax()] >= 0.1 * ROWS


def test_a_value_on_a_cut_is_above_it_and_the_outer_bins_are_unbounded(rng):
    x = rng.random(ROWS)
    binner = fit(x, outcome(3 * x - 2), cuts=[0.3, 0.7])
    low, middle, high = bins(binner).woe
    assert bins(binner).bin.tolist() == ["< 0.3", "[0.3, 0.7)", ">= 0.7"]
    values = woe(binner, -1e300, np.nextafter(0.3, 0), 0.3, 0.7, 1e300)
    assert values == [low, low, middle, high, high]


def test_special_codes_match_before_any_cut(rng):
    x = rng.choice([0, 1, 2, 96, 97, 98, 200], ROWS)
    y = outcome(np.where(x == 98, 1, -1.0))
    table = bins(fit(x, y, special={"no file": 98, "closed": [96, 97]})).set_index("bin")
    assert table.loc["no file", "bads"] == y[x == 98].sum()
    assert table.loc["closed", "bads"] == y[np.isin(x, [96, 97])].sum()
    assert bins(fit(x, y, special=[96, 98])).bin.iloc[-1] == "code 96, 98"


@pytest.mark.parametrize("values", [[98], [96, 98], [98, np.nan], [np.nan], [5]])
def test_any_mix_of_special_and_missing_works(rng, values):
    x = rng.choice(values, 500)
    binner = fit(x, outcome(np.where(x == 98, 1, -1.0)), special={"a": 96, "b": 98})
    assert len(bins(binner)) == len(values)
    assert woe(binner, 5.0) == [0]
    assert np.isfinite(woe(binner, 96, 98, np.nan)).all()


def test_a_column_of_mostly_zeros_does_not_collapse(rng):
    x = np.where(rng.random(20_000) < 0.95, 0, rng.random(20_000))
    assert len(bins(fit(x, outcome(np.where(x > 0, 3 * x, 0) - 2)))) >= 3


@pytest.mark.parametrize("bad", [0, 1])
def test_a_bin_of_one_class_has_a_finite_woe_of_the_right_sign_and_true_counts(bad):
    x, y = np.array([0] * 1000 + [1] * 2), np.array([1] * 20 + [0] * 980 + [0] * 2)
    row = bins(fit(x, y ^ bad, cuts=[1], min_share=0)).iloc[1]
    assert (row.goods, row.bads) == ((0, 2) if bad else (2, 0))
    assert 0 < row.woe * (-1 if bad else 1) < 1


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        ({"min_share": 0.45}, "min_share 0.45"),
        ({"min_bads": 5000}, "min_bads 5000"),
        ({"trend": "descending"}, "trend descending"),
        ({"min_gap": 9}, "min_gap 9"),
    ],
)
def test_an_impossible_constraint_is_named(rng, rules, named):
    x = rng.integers(0, 3, ROWS)
    with pytest.warns(UserWarning, match=f"'x' has one range or group.*meets {named}"):
        fit(x, outcome(x - 2.0), rules)


def test_floors_count_weight_and_weights_act_as_repeated_rows(rng):
    x = np.where(rng.random(2000) < 0.1, np.nan, rng.random(2000))
    y, weight = outcome(np.nan_to_num(4 * x) - 3), np.where(x > 0.5, 6, rng.integers(0, 2, 2000))
    rules = {"min_share": 0.08, "min_bads": 150, "cut_cost": 0, "missing": "own"}
    table = fit(x, y, rules, weight).table()
    ranges = table[:-2]
    assert len(ranges) > 3
    assert (ranges.goods + ranges.bads).min() >= 0.08 * weight.sum() and ranges.bads.min() >= 150
    pd.testing.assert_frame_equal(table, fit(x.repeat(weight), y.repeat(weight), rules).table())


@pytest.mark.parametrize(
    ("own", "like"),
    [
        ({"missing": "nearest"}, 1),
        ({"missing": "riskiest"}, 3),
        ({"missing": "typical"}, 2),
        ({"missing_as": 0}, 0),
    ],
)
def test_missing_joins_the_bin_that_the_policy_names(rng, own, like):
    x = rng.choice([0, 1, 2, 3, np.nan], ROWS, p=[0.15, 0.15, 0.3, 0.3, 0.1])
    binner = fit(x, outcome(np.nan_to_num(x, nan=1) - 2), **own)
    assert woe(binner, np.nan) == woe(binner, like)
    assert len(bins(binner)) == 4 and bins(binner).bin.iloc[like].endswith(", missing")


@pytest.mark.parametrize(
    ("rule", "count", "risk", "own"),
    [("auto", 600, 0, True), ("auto", 40, 3, True), ("auto", 4, 0, False), ("own", 4, 0, True),
     ("neutral", 600, 3, False)],
)  # fmt: skip
def test_missing_has_its_own_bin_or_is_neutral(rng, rule, count, risk, own):
    x = np.append(np.full(count, np.nan), rng.normal(size=ROWS))
    assert (woe(fit(x, outcome(np.nan_to_num(x, nan=risk)), missing=rule), np.nan) != [0]) == own


def test_a_word_among_numbers_is_scored_as_it_was_fitted(rng):
    x = np.where(rng.random(ROWS) < 0.05, "other", rng.integers(0, 40, ROWS).astype(str))
    with pytest.warns(UserWarning, match="'other'. are read as missing"):
        binner = fit(x, outcome(np.where(x == "other", 1, -1.0)))
    assert woe(binner, "other", "junk") == [bins(binner).woe.iloc[-1], 0]
    assert woe(binner, "other") < [-1]


def test_unseen_categories_follow_the_policy(rng):
    x = rng.choice(np.array(["own", "rent", None]), ROWS)
    y = outcome(np.select([x == "own", x == "rent"], [-2.0, 1], -1.5))
    assert woe(fit(x, y), "boat") == [0]
    for policy, like in (("riskiest", "rent"), ("missing", None)):
        first, second = woe(fit(x, y, unseen=policy), "boat", like)
        assert first == second != 0
    refusing = fit(x, y, unseen="refuse")
    assert woe(refusing, " RENT") == woe(refusing, "rent")
    with pytest.raises(InputError, match="'x' holds 'boat'"):
        woe(refusing, "own", "boat")


def test_a_zip_code_of_pure_noise_does_not_overfit_and_a_real_one_is_found(rng):
    zips = rng.integers(0, 600, 2 * ROWS)
    x, effect = np.array([f"z{z}" for z in zips]), rng.normal(size=600)[zips]
    assert fit(x[:ROWS], outcome(np.full(ROWS, -2.0))).iv_["x"] < 0.02
    y = outcome(effect - 1.5)
    held_out = np.array(woe(fit(x[:ROWS], y[:ROWS]), *x[ROWS:]))
    assert roc_auc_score(y[ROWS:], -held_out) > 0.65
    slope = LogisticRegression().fit(held_out[:, None], y[ROWS:]).coef_[0, 0]
    assert slope == pytest.approx(-1, abs=0.2)


def test_quartiles_with_a_bin_for_missing(rng):
    x = np.where(rng.random(ROWS) < 0.1, np.nan, rng.lognormal(size=ROWS))
    table = bins(fit(x, outcome(np.zeros(ROWS)), {"method": "quantile", "max_bins": 4}))
    assert (table.goods + table.bads).tolist() == pytest.approx([1350] * 4 + [600], rel=0.08)


def test_twenty_fine_classes_merge_to_bins_of_five_percent(rng):
    x = rng.normal(size=ROWS)
    table = bins(fit(x, outcome(2 * x - 2), {"fine_classes": 20, "min_share": 0.05, "min_bads": 1}))
    assert len(table) > 5 and (table.goods + table.bads).min() >= 300 and table.bads.min() >= 1


def test_kmeans_groups_categories_of_similar_woe(rng):
    x = rng.choice([*"abcdef"], ROWS)
    risk = pd.Series(x).map({"a": -2, "b": 0, "c": -2.1, "d": 2, "e": 0.1, "f": 2.1}).to_numpy()
    table = bins(fit(x, outcome(risk), method="kmeans", max_bins=3))
    assert table.bin.tolist() == ["d, f", "b, e", "a, c"]


def test_kmeans_cuts_numbers_where_scikit_learn_does(rng):
    x = rng.normal(rng.choice([0, 6, 14], ROWS), 1)
    found = woe(fit(x, outcome(x / 7 - 1), method="kmeans", max_bins=3), *x)
    clusters = KMeans(3, n_init=3, random_state=0).fit_predict(x[:, None])
    assert pd.crosstab(np.array(found), clusters).max().sum() > 0.99 * ROWS


def test_row_order_changes_nothing_even_with_fractional_weights(rng):
    X = simulate(3000).drop(columns=["loan_id", "issued", "true_pd"])
    y, weight, order = X.pop("bad").to_numpy(), rng.lognormal(size=3000), rng.permutation(3000)
    one, other = (WoeBinner().fit(X.iloc[o], y[o], weight[o]) for o in (slice(None), order))
    pd.testing.assert_frame_equal(one.table(), other.table(), check_exact=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"binning": {"min_shar": 0.1}}, "Did you mean 'min_share'"),
        ({"characteristics": {"agee": {}}}, "Did you mean 'age'"),
        ({"characteristics": {"age": {"groups": [["a"]]}}}, "takes cuts, not groups"),
        ({"characteristics": {"home": {"cuts": [1]}}}, "takes groups, not cuts"),
        ({"characteristics": {"home": {"groups": [["own"], ["OWN"]]}}}, "'own' twice"),
        ({"characteristics": {"home": {"missing_as": "boat"}}}, "not a value of 'home'"),
        ({"characteristics": {"age": {"cuts": [2, 1]}}}, "cuts must rise"),
        ({"bad": "default"}, "not in y"),
    ],
)
def test_a_wrong_setting_is_explained(options, message):
    loans = simulate(200)
    with pytest.raises(InputError, match=message):
        WoeBinner(**options).fit(loans[["age", "home"]], loans["bad"])
