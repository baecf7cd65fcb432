"""The level's rule, where the truth is known: how often it misses a step, and invents one."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit, logit

from benchmarks.lenders import START, end_of
from scorecard.card.scale import Scale
from scorecard.data.loans.emergence import Emergence, Maturity
from scorecard.evaluation.calibration import Calibration, find_level
from scorecard.evaluation.measures import ScoreTally
from scorecard.samples.timeline import Recency
from scorecard.spec.retraining import RetrainingSettings

SHARES = np.array([0, 0, 0, 0.02, 0.11, 0.26, 0.43, 0.59, 0.74, 0.86, 0.95, 0.99, 1])
SCALE, SEEDS = Scale.from_odds(600, 9, 40), range(20)


def level(seed, months, odds=1.0, since=30, scatter=0.08, pace=0.0, dated=True, loans=3000):
    """Of a lender whose every loan scores a PD of 10%, until its odds and its pace change."""
    rng, rows = np.random.default_rng(seed), []
    for month in range(months):
        late = month >= since
        chance = expit(logit(0.1) + scatter * rng.normal() + late * np.log(odds))
        shown = SHARES ** np.exp(late * pace + 0.05 * rng.normal())
        bads = rng.multinomial(rng.binomial(loans, chance), np.diff(shown, prepend=0))
        bads = bads[: months - month] if dated else bads
        rows += [(START + month, age, 1, count) for age, count in enumerate(bads)]
        rows.append((START + month, 0, 0, loans - bads.sum()))
    vintage, age, bad, weight = np.array(rows).T
    tally = ScoreTally.of(bad, weight * 1.0, vintage=vintage, age=age, score=np.full(len(bad), 600))
    maturity = (
        Maturity(Emergence(shares=SHARES.tolist(), days=[1] * 31, bad_rate=0.1), end_of(months))
        if dated
        else None
    )
    timeline = SimpleNamespace(
        maturity=maturity, last_month=START + months - 1, data=SimpleNamespace(date="issued")
    )
    known = maturity.known(tally["vintage"]) if dated else np.ones(len(tally.table))
    return find_level(Calibration(SCALE, tally, known), timeline, Recency(), RetrainingSettings())


@pytest.mark.parametrize("scatter", [0, 0.15])
def test_scatter_alone_seldom_moves_it(scatter):
    assert sum(level(seed, 36, scatter=scatter).basis == "recent" for seed in SEEDS) <= 1


def test_a_downturn_is_followed_within_nine_months():
    truth = expit(logit(0.1) + np.log(1.65))
    assert sum(abs(level(seed, 39, 1.65).bad_rate / truth - 1) < 0.15 for seed in SEEDS) >= 18


def test_bads_that_only_come_later_do_not_lower_it():
    assert all(level(seed, 38, pace=0.7).bad_rate > 0.093 for seed in SEEDS[:10])


def test_a_lasting_improvement_is_followed_once_vintages_have_matured():
    assert sum(level(seed, 46, 0.6).bad_rate < 0.075 for seed in SEEDS[:10]) >= 9


def test_without_dates_it_rises_with_late_vintages_and_calls_a_fall_immature():
    worse, better = (level(0, 36, odds, dated=False) for odds in (1.65, 0.6))
    assert (worse.basis, worse.step_month, worse.looks_immature) == ("recent", START + 30, False)
    assert (better.basis, better.looks_immature) == ("history", True)
