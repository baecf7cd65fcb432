import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import brier_score_loss, roc_auc_score

from scorecard.card.scale import Scale
from scorecard.evaluation.measures import Scored, ScoreTally, auc, auc_difference, jeffreys, measure

SCALE = Scale.from_odds(600, 50, 20)


def sample(seed, rows=120):
    rng = np.random.default_rng(seed)
    bad = np.r_[0, 0, 1, 1, rng.random(rows) < 0.3].astype(int)
    score = 550 + rng.integers(0, 30, len(bad)) - 8 * bad
    return score, score + rng.integers(-9, 9, len(bad)), bad, rng.integers(1, 4, len(bad))


def pairwise(score, bad):
    return (np.sign(score[bad == 0][None, :] - score[bad == 1][:, None]) + 1) / 2


def delong_error(wins):
    return np.sqrt(wins.mean(1).var(ddof=1) / len(wins) + wins.mean(0).var(ddof=1) / len(wins.T))


@given(st.integers(0, 10**6))
def test_weighted_measures_equal_the_oracles_on_repeated_rows(seed):
    score, _, bad, weight = sample(seed)
    found = measure(Scored(score, bad, weight), SCALE)
    score, bad = score.repeat(weight), bad.repeat(weight)
    assert found.auc == pytest.approx(roc_auc_score(bad, -score))
    assert found.gini == pytest.approx(stats.somersd(bad, -score).statistic)
    assert found.ks == pytest.approx(stats.ks_2samp(score[bad == 1], score[bad == 0]).statistic)
    assert found.brier == pytest.approx(brier_score_loss(bad, SCALE.pd(score)))
    assert found.auc_error == pytest.approx(delong_error(pairwise(score, bad)))


@given(st.integers(0, 10**6))
def test_paired_delong_on_merged_tallies_equals_brute_force(seed):
    one, other, bad, _ = sample(seed)
    a, b = (
        ScoreTally.of(bad[part], np.ones(len(bad))[part], score=one[part], champion=other[part])
        for part in (slice(50), slice(50, None))
    )
    wins = pairwise(one, bad) - pairwise(other, bad)
    found = auc_difference((a + b).scored(), (a + b).scored("champion"))
    assert found == pytest.approx((wins.mean(), delong_error(wins)))
    assert auc((a + b).scored())[0] == pytest.approx(roc_auc_score(bad, -one))


def test_jeffreys_is_the_beta_cdf():
    assert jeffreys(0.02, 500, 17) == pytest.approx(stats.beta.cdf(0.02, 17.5, 483.5))
