import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import logit

from scorecard import ScorecardClassifier
from scorecard.card.assignment import assign_bins
from scorecard.card.scale import Scale
from scorecard.fitting.settings import ScaleSettings
from scorecard.retraining.adjust import refitted, rescaled, shifted
from scorecard.simulate import simulate

LOANS = simulate(6000)
X = LOANS[["utilisation", "age", "late_payments", "purpose"]]


@pytest.fixture(scope="module")
def card():
    return ScorecardClassifier(model={"crosses": 0}).fit(X, LOANS["bad"]).card_


@pytest.mark.parametrize("shift", [-0.4, 0.5])
@pytest.mark.parametrize("new_scale", [False, True])
def test_a_shift_moves_every_log_odds_alike(card, shift, new_scale):
    moved = shifted(card, shift, ScaleSettings().grades, new_scale)
    assert np.ptp(assign_bins(moved, X).total - assign_bins(card, X).total) == 0
    gap = logit(moved.score(X)["pd"]) - logit(card.score(X)["pd"])
    assert gap.median() == pytest.approx(shift, abs=0.5 / card.scale.factor)
    assert (moved.scale == card.scale) != new_scale
    assert moved.table()["points"].min() >= min(card.table()["points"].min(), 0)


def test_another_scale_gives_the_same_pds(card):
    like = card.model_copy(update={"scale": Scale.from_odds(600, 20, 45)})
    assert rescaled(card, like).score(X)["pd"].to_numpy() == pytest.approx(
        card.score(X)["pd"], rel=0.05
    )


def test_a_refit_is_the_regression_on_the_cards_own_points(card):
    later = simulate(20_000, 1, new_relations=0.5, odds=1.3)
    bad, earned = later["bad"].to_numpy(), card.score(later, points=True).filter(regex="^points_")
    expected = sm.Logit(bad, sm.add_constant(earned * 1.0)).fit(disp=0).predict()
    new = refitted(card, assign_bins(card, later), bad, np.ones(len(bad)), np.zeros(len(bad)))
    assert new.score(later)["pd"].to_numpy() == pytest.approx(expected, rel=0.05)
    assert [each.axes for each in new.characteristics] == [
        each.axes for each in card.characteristics
    ]


def test_a_refit_turns_no_characteristic_round(card):
    bad = (np.random.default_rng(0).random(len(X)) < 0.3 - 0.25 * X["utilisation"]).to_numpy(int)
    new = refitted(card, assign_bins(card, X), bad, np.ones(len(bad)), np.zeros(len(bad)))
    assert new.table().query("characteristic == 'utilisation'")["points"].nunique() == 1
