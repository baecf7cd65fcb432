import numpy as np
import pytest

from scorecard.card.card import revise
from scorecard.evaluation.checks.gates import Contest, Findings, LevelCheck, run_gates
from scorecard.evaluation.measures import Scored
from scorecard.spec.gates import GateSettings
from scorecard.store.records import Gate
from tests.pipeline import make_candidate, make_workspace


@pytest.fixture(scope="module")
def candidate(tmp_path_factory):
    return make_candidate(make_workspace(tmp_path_factory.mktemp("gates")))


def failed(
    candidate, card=None, train=(), holdout=(), pd=None, contest=None, look=None, **settings
):
    metrics, card = candidate.metrics, card or candidate.card
    rate = metrics.holdout.bad_rate
    found = Findings(
        metrics.train.model_copy(update=dict(train)),
        metrics.holdout.model_copy(update=dict(holdout)),
        LevelCheck("the holdout", rate, pd or rate, 0.1),
        contest or Gate(name="against the champion", passed=None, detail=""),
        contest,
        second_look=look
        and (metrics.train.model_copy(update=dict(train)), metrics.holdout.model_copy(update=look)),
    )
    return [
        gate.name
        for gate in run_gates(card, found, GateSettings(**settings))
        if gate.passed is False
    ]


def contest(champion_noise, challenger_noise):
    rng = np.random.default_rng(0)
    risk = rng.normal(size=5000)
    bad = (rng.random(5000) < 1 / (1 + np.exp(2 - risk))).astype(int)
    sides = [
        Scored((600 - 40 * (risk + noise * rng.normal(size=5000))).round(), bad, np.ones(5000))
        for noise in (champion_noise, challenger_noise)
    ]
    return Contest(*sides)


def test_a_sound_card_passes(candidate):
    assert candidate.version.failed_gates == []
    assert len(candidate.version.gates) == 6


def test_minimum_auc(candidate):
    assert failed(candidate, min_auc=0.9) == ["minimum AUC"]
    assert failed(candidate, min_auc=None) == []


def test_only_a_significant_loss_fails(candidate):
    assert failed(candidate, contest=contest(0.1, 0.1)) == []
    assert failed(candidate, contest=contest(0.8, 0.1)) == []
    assert failed(candidate, contest=contest(0.1, 0.8)) == ["against the champion"]
    assert failed(candidate, contest=contest(0.1, 0.8), max_auc_loss=0.2) == []


def test_a_gap_must_be_beyond_noise(candidate):
    train = {"auc": 0.8, "auc_error": 0.001}
    assert failed(candidate, train=train, holdout={"auc": 0.72, "auc_error": 0.04}) == []
    sure = {"auc": 0.72, "auc_error": 0.004}
    assert failed(candidate, train=train, holdout=sure) == ["train-to-holdout gap"]
    assert failed(candidate, train=train, holdout=sure, look=sure) == ["train-to-holdout gap"]
    assert failed(candidate, train=train, holdout=sure, look=sure | {"auc": 0.79}) == []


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
    assert failed(candidate, card, contest=contest(0.1, 0.1)) == []
    assert failed(candidate, card, contest=contest(1.5, 0.1)) == ["decisions flipped"]
