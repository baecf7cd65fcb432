from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from scorecard.card.card import revise
from scorecard.evaluation.checks.gates import GATES, outcomes
from scorecard.evaluation.comparison import ChampionComparison
from scorecard.evaluation.evaluate import CalibrationTest, Evaluation
from scorecard.evaluation.measures import ScoreTally
from scorecard.spec.retraining import GateSettings
from tests.pipeline import make_candidate, make_workspace


@pytest.fixture(scope="module")
def candidate(tmp_path_factory):
    return make_candidate(make_workspace(tmp_path_factory.mktemp("gates")))


def failed(candidate, card=None, train=(), holdout=(), pd=None, scores=None, retest=None, **gates):
    """The gates that fail, once some of what was measured is replaced."""
    metrics, challenger, counts = candidate.metrics, candidate.challenger, candidate.counts
    rate, train = metrics.holdout.bad_rate, metrics.train.model_copy(update=dict(train))
    spec = candidate.spec.model_copy(update={"gates": GateSettings(**gates)})
    if scores:
        champion = SimpleNamespace(card=candidate.card, leaks=())
        comparison = ChampionComparison(None, scores, 5000)
        challenger = replace(challenger, champion=champion, comparison=comparison, change="rebuild")
        counts = replace(counts, decisions=scores)
    holdout = metrics.holdout.model_copy(update=dict(holdout))
    found = Evaluation(
        replace(challenger, spec=spec),
        card or candidate.card,
        counts,
        metrics.model_copy(update={"train": train, "holdout": holdout}),
        CalibrationTest("the holdout", rate, pd or rate, 0.1),
        retest and (train, metrics.holdout.model_copy(update=retest)),
    )
    passed = dict(outcomes(found))
    return [gate.name for gate in GATES if passed.get(gate.code) is False]


def both(champion_noise, challenger_noise):
    rng = np.random.default_rng(0)
    risk = rng.normal(size=5000)
    bad = (rng.random(5000) < 1 / (1 + np.exp(2 - risk))).astype(int)
    old, new = (
        (600 - 40 * (risk + noise * rng.normal(size=5000))).round()
        for noise in (champion_noise, challenger_noise)
    )
    return ScoreTally.of(bad, np.ones(5000), champion=old, rebuild=new, score=new)


def test_a_sound_card_passes(candidate):
    assert candidate.version.failed_gates == []
    assert len(candidate.version.gates) == 6


def test_minimum_auc(candidate):
    assert failed(candidate, min_auc=0.9) == ["minimum AUC"]
    assert failed(candidate, min_auc=None) == []


def test_only_a_significant_loss_fails(candidate):
    assert failed(candidate, scores=both(0.1, 0.1)) == []
    assert failed(candidate, scores=both(0.8, 0.1)) == []
    assert failed(candidate, scores=both(0.1, 0.8)) == ["against the champion"]
    assert failed(candidate, scores=both(0.1, 0.8), max_auc_loss=0.2) == []


def test_a_gap_must_be_beyond_noise(candidate):
    train = {"auc": 0.8, "auc_error": 0.001}
    assert failed(candidate, train=train, holdout={"auc": 0.72, "auc_error": 0.04}) == []
    sure = {"auc": 0.72, "auc_error": 0.004}
    assert failed(candidate, train=train, holdout=sure) == ["train-to-holdout gap"]
    assert failed(candidate, train=train, holdout=sure, retest=sure) == ["train-to-holdout gap"]
    assert failed(candidate, train=train, holdout=sure, retest=sure | {"auc": 0.79}) == []


def test_calibration(candidate):
    rate = candidate.metrics.holdout.bad_rate
    assert failed(candidate, pd=rate / 2) == ["calibration"]
    assert failed(candidate, pd=rate * 2) == []
    assert failed(candidate, pd=rate * 2, max_pd_overstatement=0.25) == ["calibration"]


def test_points_against_their_trend(candidate):
    characteristics = [
        each.model_copy(update={"trend": "descending"}) if each.name == "utilisation" else each
        for each in candidate.card.characteristics
    ]
    assert failed(candidate, revise(candidate.card, characteristics=characteristics)) == ["trends"]


def test_flipped_decisions(candidate):
    card = candidate.card.model_copy(update={"cutoff": 600})
    assert failed(candidate, card, scores=both(0.1, 0.1)) == []
    assert failed(candidate, card, scores=both(1.5, 0.1)) == ["decisions flipped"]
