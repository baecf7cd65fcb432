from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from scorecard.card.assignment import assign_bins
from scorecard.card.totals import broken_trends
from scorecard.fitting.budget import allocate, rows_of
from scorecard.fitting.regression.additive import unrelated
from tests.scorecard.fitting.fitting import block, fit, outcome, pds


def crosses(card):
    return [each for each in card.characteristics if len(each.axes) == 2]


@pytest.fixture(scope="module")
def crossed():
    """Renters whose debt is 0.6 or more are far riskier than the two facts suggest."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"debt": rng.random(6000).round(2), "age": rng.normal(size=6000)})
    X["home"] = pd.Categorical(rng.choice(["own", "rent", "mortgage"], 6000))
    X.loc[::10, "debt"] = np.nan
    log_odds = 2.5 * ((X.debt >= 0.6) & (X.home == "rent")) - 0.5 * X.age - 2
    return X, outcome(log_odds), log_odds


@pytest.mark.parametrize(("rows", "shortfall"), [(2000, 0.025), (20_000, 0.006)])
def test_the_card_nears_the_true_pd_and_beats_the_classic_preset(portfolio, rows, shortfall):
    (X, y, _), (new, y_new, truth) = portfolio(rows), portfolio(40_000, 9)
    ours, classic = (pds(fit(X, y, preset=p).card, new) for p in ("accurate", "classic"))
    assert roc_auc_score(y_new, ours) > roc_auc_score(y_new, truth) - shortfall
    assert roc_auc_score(y_new, ours) > roc_auc_score(y_new, classic)
    assert np.mean((ours - truth) ** 2) < np.mean((classic - truth) ** 2)


def test_cuts_fit_what_the_others_leave_unexplained():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"driver": rng.normal(size=20_000)})
    X["echo"] = (0.8 * X.driver + 0.6 * rng.normal(size=20_000)).round(1)
    y = outcome(2 * X.driver + 0.7 * (X.echo >= 1.2) - 1)
    options = {"characteristics": {"echo": {"max_bins": 2}}, "crosses": 0}
    assert block(fit(X, y, **options).card, "echo").axes[0].cuts == (1.2,)
    assert block(fit(X, y, joint=False, **options).card, "echo").axes[0].cuts != (1.2,)


def test_a_real_interaction_becomes_a_small_table_and_a_setting_turns_it_off(crossed):
    X, y, _ = crossed
    card, without = fit(X, y).card, fit(X, y, crosses=0).card
    (cross,) = crosses(card)
    axes = {axis.column: axis for axis in cross.axes}
    assert (
        axes["debt"].cuts == pytest.approx((0.6,), abs=0.011) and ("rent",) in axes["home"].groups
    )
    assert len(cross.bins) <= 7
    assert not crosses(without)
    assert roc_auc_score(y, pds(card, X)) > roc_auc_score(y, pds(without, X)) + 0.005


def test_a_column_that_cannot_be_cut_takes_no_credit_from_the_others():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.normal(size=2000)})
    X["b"] = X.a + rng.normal(size=2000)
    fitted = fit(X, outcome(X.a - 1), characteristics={"a": {"trend": "descending"}})
    assert fitted.card.columns == ["b"]
    assert fitted.details.notes == (
        "'a' has one range or group, because no cut meets trend descending.",
    )


def test_a_threshold_is_cut_exactly_and_not_blurred():
    X = pd.DataFrame({"x": np.random.default_rng(0).random(8000).round(2)})
    (found,) = fit(X, outcome(2 * (X.x >= 0.7) - 2)).card.characteristics
    steps = abs(np.diff(found.cell_points[: found.axes[0].ordinary]))
    assert found.axes[0].cuts[steps.argmax()] == 0.7 and steps.max() > 0.85 * 550


def test_noise_in_a_column_of_many_categories_makes_no_cross():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.normal(size=30_000)})
    for name, size in (("zip", 900), ("job", 900), ("state", 55)):
        X[name] = pd.Categorical.from_codes(rng.integers(0, size, len(X)), [*map(str, range(size))])
    assert not crosses(fit(X, outcome(X.a - 1)).card)


@pytest.mark.parametrize("seed", range(4))
def test_additive_risk_gets_no_cross(seed):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(2000, 5)), columns=[*"abcde"])
    X["branch"] = pd.Categorical(rng.choice([*"klmnopqrstuvwxyz"], 2000))
    assert not crosses(fit(X, outcome(X.a + 0.5 * X.b - abs(X.c) - 1, seed)).card)


@pytest.mark.parametrize("unseen", ["neutral", "riskiest", "missing", "refuse"])
def test_fit_points_and_scoring_agree_on_every_kind_of_value(crossed, unseen):
    X, y, _ = crossed
    X = X.assign(age=X.age.mask(np.arange(len(X)) % 50 == 0, 99))
    card = fit(X, y, unseen=unseen, characteristics={"age": {"special": [99]}}).card
    assigned = assign_bins(card, X)
    assert crosses(card) and not assigned.refused.any()
    assert (np.bincount(assigned.scores - 300, None, 551) == card.reference_scores).all()
    assert card.scale.pd(assigned.scores).mean() == pytest.approx(y.mean(), rel=0.01)
    odd = assign_bins(card, pd.DataFrame({"debt": [0.7], "age": [np.nan], "home": ["boat"]}))
    assert odd.refused[0] == (unseen == "refuse")
    for each in card.characteristics:
        cells = assigned.cells[each.name]
        assert (np.bincount(cells, None, len(each.reference)) == each.reference).all()
        bads = np.bincount(np.array(each.bin_of_cell)[cells].astype(int), y, len(each.bins))
        assert bads.tolist() == [row.bads for row in each.bins]
        if each.name != "debt" and unseen != "refuse":
            row = each.bins[each.bin_of_cell[odd.cells[each.name][0]]]
            if unseen == "riskiest" or each.name == "age":
                assert row.points == min(b.points for b in each.bins)
            elif each.name == "home" and unseen == "neutral":
                assert row.woe == 0


def test_rules_for_bins_hold_in_joint_fitting(portfolio):
    X, y, _ = portfolio(6000)
    own = {
        "age": {"trend": "descending"},
        "debt_ratio": {"cuts": [0.2, 0.5]},
        "income": {"missing": "typical"},
        "home": {"groups": [["OWN", "MORTGAGE"]]},
    }
    binning = {"min_share": 0.08, "max_bins": 4, "min_bads": 30}
    card = fit(X, y, binning=binning, characteristics=own).card
    assert block(card, "age").trend == "descending"
    assert block(card, "debt_ratio").axes[0].cuts == (0.2, 0.5)
    assert block(card, "home").axes[0].groups == (("OWN", "MORTGAGE"), ("OTHER", "RENT"))
    assert any(row.label.endswith("), missing") for row in block(card, "income").bins)
    for each in card.characteristics:
        ranges = each.bins[: each.axes[0].ordinary]
        assert not broken_trends([each]) and len(ranges) <= 4
        assert all(row.goods + row.bads >= 480 and row.bads >= 30 for row in ranges)


@pytest.mark.parametrize("joint", [True, False])
def test_a_cut_whose_trend_flips_between_vintages_is_merged(joint):
    x, month = np.arange(24_000) % 3, np.arange(24_000) // 2000
    X = pd.DataFrame({"x": x * 1.0})
    steady = outcome(np.array([-2.5, -1.5, -0.8])[x])
    flipping = outcome(np.where((x == 2) & (month >= 10), -2.5, np.array([-2.5, -1.5, -0.8])[x]))
    assert fit(X, steady, vintage=month, joint=joint).card.characteristics[0].axes[0].cuts == (1, 2)
    merged = fit(X, flipping, vintage=month, joint=joint)
    assert merged.card.characteristics[0].axes[0].cuts == (1,)
    assert "flips between vintages" in merged.details.notes[-1]
    kept = fit(X, flipping, vintage=month, joint=joint, merge_unstable=False)
    assert kept.card.characteristics[0].axes[0].cuts == (1, 2)


@pytest.mark.parametrize("preset", ["accurate", "classic"])
def test_the_champions_cuts_survive_a_month_of_new_loans(portfolio, preset):
    X, y, _ = portfolio(13_000)
    champion = fit(X[:12_000], y[:12_000], preset=preset).card

    def unchanged(**options):
        card = fit(X[1000:], y[1000:], champion=champion, preset=preset, **options).card
        return np.mean(
            [c.axes in [o.axes for o in champion.characteristics] for c in card.characteristics]
        )

    assert unchanged() >= 0.75
    assert unchanged(keep_champion_cuts=False) < 0.6


def test_the_champions_cuts_give_way_to_a_real_gain():
    X = pd.DataFrame({"x": np.random.default_rng(0).random(8000).round(2)})
    champion = fit(X, outcome(2 * (X.x >= 0.3) - 2), binning={"max_bins": 2}).card
    later = fit(X, outcome(2 * (X.x >= 0.7) - 2), binning={"max_bins": 2}, champion=champion).card
    assert [card.characteristics[0].axes[0].cuts for card in (champion, later)] == [(0.3,), (0.7,)]


def test_the_champions_cross_keeps_its_cuts(crossed):
    X, y, log_odds = crossed
    champion = fit(X.assign(debt=X.debt - 0.004), y).card
    later = fit(X, outcome(log_odds, 2), champion=champion)
    assert crosses(later.card)[0].axes == crosses(champion)[0].axes
    assert any("cuts were kept for" in note and "×" in note for note in later.details.notes)


def test_an_effects_variance_is_how_far_one_residual_moves_it():
    score, curvature = np.array([3.0, -8, 1, 4]), np.array([10.0, 30, 2, 15])
    effect = unrelated(score, curvature)
    moves = [(unrelated(score + 1e-5 * e, curvature).values @ e) for e in np.eye(4)]
    assert (moves - effect.values) / 1e-5 == pytest.approx(effect.variance, rel=1e-3)


option = st.builds(SimpleNamespace, values=st.lists(st.none(), max_size=5), gain=st.integers(0, 30))


@given(
    st.lists(st.lists(option, min_size=1, max_size=3), min_size=1, max_size=4), st.integers(0, 16)
)
def test_rows_are_allocated_as_brute_force_would(options, budget):
    def worth(picks):
        return sum(each.gain - 2 * rows_of(each) for each in picks)

    fitting = [picks for picks in product(*options) if sum(map(rows_of, picks)) <= budget]
    found = allocate(options, budget, 2)
    if fitting:
        assert tuple(found) in fitting and worth(found) == max(map(worth, fitting))
    else:
        assert found is None
