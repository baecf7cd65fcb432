"""Whole retrains on simulated lenders. benchmarks/present.py runs longer ones, on more seeds."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

from benchmarks.lenders import TIMED, end_of, history, lender, live_card, retrain
from benchmarks.present import pds, true_auc
from scorecard.errors import RefusedError
from scorecard.evaluation.comparison import comparison_sample
from scorecard.evaluation.measures import Scored, auc
from scorecard.monitoring.policy import status_of
from scorecard.reporting.monitoring import monitoring_report
from scorecard.reporting.review import review_report
from scorecard.simulate import simulate
from scorecard.store import decisions
from tests.pipeline import check, development_of, make_candidate, make_workspace, store, take_in
from tests.support import cautions

pytestmark = pytest.mark.slow

CALM, A_MONTH = 24, 1200


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    workspace = lender(tmp_path_factory.mktemp("first"), history(0, CALM, 0, A_MONTH))
    return workspace, retrain(workspace, end_of(CALM))


@pytest.fixture
def later(first, tmp_path):
    """The same lender and champion, with 18 more months of loans."""

    def later(change=None, loans=None, **spec):
        shutil.copytree(first[0].spec.store, tmp_path / "scorecard-store", dirs_exist_ok=True)
        return lender(
            tmp_path, history(0, CALM, 18, A_MONTH, change) if loans is None else loans, **spec
        )

    return later


def level_of(card, **change):
    loans = simulate(30_000, 99, **change)
    return pds(card, loans).mean() / loans["true_pd"].mean()


def test_the_first_card_learns_from_young_loans_and_has_the_windows_pd(first):
    made = first[1]
    assert (made.version.recommendation, made.version.change) == ("approve", "first")
    assert made.metrics.rows.used == CALM * A_MONTH and made.learning.recency.half_life is None
    assert end_of(CALM - 4) < made.version.trained_through <= end_of(CALM - 2)
    assert level_of(made.card) == pytest.approx(1, abs=0.05)
    assert "within 12 months" in review_report(made)


def test_with_no_change_the_champion_stays_and_automation_cannot_replace_it(later):
    workspace = later()
    assert status_of(check(workspace, end_of(CALM + 9))) == "ok"
    version = retrain(workspace, end_of(CALM + 9)).version
    assert (version.recommendation, version.change) == ("keep_champion", "none")
    with pytest.raises(RefusedError, match="needs a person"):
        decisions.approve(workspace.registry, version.name, decisions.AUTOMATIC, "test")
    assert decisions.approve(workspace.registry, version.name, "validator", "wanted anyway")


def test_a_setting_asks_for_every_card(later):
    version = retrain(later(retraining={"every_card": True}), end_of(CALM + 9)).version
    assert (version.recommendation, version.change) == ("approve", "rebuild")


def test_a_downturn_is_caught_on_young_loans_and_answered_by_moving_the_level(tmp_path):
    loans = history(0, CALM, 18, A_MONTH, {"odds": 1.65})
    workspace = lender(tmp_path, loans, retraining={"min_auc_gain": 0.01})
    first, day = retrain(workspace, end_of(CALM)), end_of(CALM + 9)
    seen = check(workspace, day)
    assert status_of(seen) == "alert" and seen.findings[0].text.startswith("Early warning")
    oldest = next(each for each in seen.outcomes.vintages if each.name == "2022-01")
    assert oldest.curve[-1].current / oldest.curve[-1].reference == pytest.approx(oldest.ratio)
    assert "Months on book" in monitoring_report("loans", [seen])

    made = retrain(workspace, day)
    assert (made.version.recommendation, made.version.change) == ("approve", "level")
    assert level_of(made.card, odds=1.65) == pytest.approx(1, abs=0.15)
    loans = simulate(500, 5)
    assert (first.card.score(loans)["score"] - made.card.score(loans)["score"]).nunique() == 1
    assert made.learning.fitted == first.learning.fitted
    assert "move the PD level" in review_report(made)

    # Whichever of the two runs first, somebody is told, and only once.
    assert status_of(check(workspace, day)) == "alert"
    assert status_of(check(workspace, end_of(CALM + 10), earlier=[seen])) == "ok"


def test_changed_relations_are_learnt_by_forgetting(later):
    workspace, day = later({"new_relations": 1}), end_of(CALM + 15)
    assert "AUC" in [finding.subject for finding in check(workspace, day).findings]
    now = simulate(30_000, 99, new_relations=1)
    stale, made = true_auc(pds(live_card(workspace), now), now), retrain(workspace, day)
    assert made.version.recommendation == "approve" and made.learning.recency.half_life <= 6
    assert true_auc(pds(made.card, now), now) - stale >= 0.7 * (
        true_auc(now["true_pd"], now) - stale
    )


def test_points_are_refitted_where_only_their_weights_have_changed(first, later):
    loans = history(0, CALM, 18, A_MONTH)
    late = loans["issued"] > pd.Timestamp(end_of(CALM))
    loans.loc[late, "late_payments"] = np.random.default_rng(0).permutation(
        loans["late_payments"][late]
    )
    made = retrain(later(loans=loans, retraining={"min_auc_gain": 0.006}), end_of(CALM + 18))
    assert made.version.change == "refit"
    # Shuffling a column is also what a bad join does.
    assert [each.code for each in made.version.data_problems] == ["columns_misaligned"]
    assert [c.axes for c in made.card.characteristics] == [
        c.axes for c in first[1].card.characteristics
    ]
    assert "With its points refitted" in review_report(made)


def test_no_fold_is_fitted_on_the_outcomes_that_it_is_judged_on(later):
    plan, validated = take_in(later(), end_of(CALM + 6))
    development = development_of(plan, validated)
    tested, now = (
        comparison_sample(plan.champion, development.sample),
        development.sample.timeline.between(),
    )
    went_bad = development.sample.loans.frame["default_date"]
    new = (
        (went_bad > pd.Timestamp(end_of(CALM))) & (went_bad <= pd.Timestamp(end_of(CALM + 6)))
    ).to_numpy()
    assert (tested.outcomes.bad == new).all()
    folds = list(tested.folds(now, development.sample.drawn))
    assert ((folds[0][0] ^ folds[1][0]) == (tested.outcomes.maturity_weight > 0)).all()
    for rows, known in folds:
        assert not known.bad[rows].any() and (known.bad[~rows] == now.bad[~rows]).all()


@pytest.mark.parametrize("dated", [False, True])
def test_a_champion_that_learnt_noise_by_heart_gains_nothing_by_it(tmp_path, dated):
    """After its final fit it knows every loan, so its holdout model is compared instead."""
    loans = simulate(4000).assign(code=lambda d: "c" + (d.loan_id % 500).astype(str))
    groups = [[f"c{i}"] for i in range(40)]
    data = {"date": "issued"} if dated else {}
    by_heart = {
        "joint": False,
        "coding": "dummy",
        "selection": {"method": "all", "keep": ["code"]},
        "characteristics": {"code": {"groups": groups}},
    }
    champion = make_candidate(
        workspace := make_workspace(tmp_path, loans, data=data, model=by_heart)
    )
    store(workspace, champion, publish=True)
    made = make_candidate(
        make_workspace(tmp_path, loans, data=data, split={"seed": 1, "holdout": 0.5})
    )
    both = (
        made.sample.holdout.frame["loan_id"]
        .isin(champion.sample.holdout.frame["loan_id"])
        .to_numpy()
    )
    rows = made.sample.holdout.take(both)
    assert made.learning.comparison.rows == len(rows)
    fair = auc(
        Scored(champion.holdout_model.score(rows.frame)["score"].to_numpy(), rows.bad, rows.weight)
    )
    assert made.learning.comparison.champion.auc == pytest.approx(fair[0], abs=1e-3)


def test_a_worse_card_is_never_published_on_a_weak_test(tmp_path):
    for seed in range(3):
        folder, loans = tmp_path / str(seed), simulate(3000, seed)
        assert (
            retrain(make_workspace(folder, loans), end_of(60)).version.recommendation == "approve"
        )
        worse = make_workspace(folder, loans, data={"exclude": ["utilisation", "late_payments"]})
        version = retrain(worse, end_of(60)).version
        assert version.recommendation in ("check", "do_not_approve")
        assert re.search("too little power|ranks worse", cautions(version)[0])


def test_a_changed_spec_that_ranks_alike_is_approved(later):
    made = retrain(later(model={"selection": {"drop": ["branch"]}}), end_of(CALM))
    assert (made.version.recommendation, made.version.change) == ("approve", "rebuild")
    assert "changed in model" in made.version.why


@pytest.mark.parametrize("recency", [{"half_life_months": 3}, {"rolling_months": 9}])
def test_the_recency_weighting_can_be_set(tmp_path, recency):
    loans, now = (
        history(0, CALM, 15, 600, {"new_relations": 1}),
        simulate(30_000, 99, new_relations=1),
    )
    short, long = (
        make_candidate(lender(tmp_path, loans, retraining=each), end_of(CALM + 15)).card
        for each in (recency, {"half_life_months": "none"})
    )
    assert true_auc(pds(short, now), now) > true_auc(pds(long, now), now) + 0.005


@pytest.mark.parametrize(
    ("spec", "mean_pd", "calibrated"),
    [
        ({}, 0.2, True),
        ({"model": {"portfolio_bad_rate": 0.2}}, 0.2, True),
        ({"model": {"portfolio_bad_rate": 0.03}}, 0.03, True),
        ({"retraining": {"long_run_bad_rate": 0.15}}, 0.15, True),
        ({"retraining": {"long_run_bad_rate": 0.08}}, 0.08, False),
        ({"retraining": {"follow_level": False}}, 0.145, False),
    ],
)
def test_a_card_at_the_right_level_passes_the_calibration_gate(tmp_path, spec, mean_pd, calibrated):
    loans = history(3, CALM, 12, 600, {"odds": 2})
    made = make_candidate(lender(tmp_path, loans, {}, **spec), end_of(CALM + 12))
    weights = made.sampling.factors[loans["bad"][-7200:]]
    assert np.average(pds(made.card, loans[-7200:]), weights=weights) == pytest.approx(
        mean_pd, rel=0.08
    )
    assert [gate.name for gate in made.version.failed_gates] == ["calibration"] * (not calibrated)


def test_with_only_a_status_no_window_is_claimed_and_immature_vintages_are_named(tmp_path):
    loans = simulate(20_000, start="2020-01", months=40, window=36)
    loans["bad"] = (loans["default_date"] <= pd.Timestamp(end_of(40))) * 1
    made = make_candidate(lender(tmp_path, loans, {"window_months": 12}), end_of(40))
    page = review_report(made)
    assert "within 12 months" not in page and "over no fixed time" in page
    assert "look immature" in made.learning.warnings[0] and "look immature" in page


def test_approval_rates_and_the_baseline_come_from_applications(tmp_path):
    everyone = history(4, CALM, 9, 1500, approval_rate=0.6, change={"shift": 0.4})
    everyone.drop(columns=["bad", "default_date", "true_pd", "booked"]).to_parquet(
        tmp_path / "applied.parquet"
    )
    workspace = lender(
        tmp_path,
        everyone[everyone["booked"]],
        TIMED | {"applications": "applied.parquet"},
        cutoff={"approval_rate": 0.7},
    )
    card = retrain(workspace, end_of(CALM)).card
    assert (card.score(simulate(20_000, 99))["decision"] == "accept").mean() == pytest.approx(
        0.7, abs=0.02
    )
    seen = check(workspace, end_of(CALM))
    assert (status_of(seen), seen.rows, seen.baseline) == (
        "ok",
        1500,
        "applications from 2021-01 on",
    )
    made = retrain(workspace, end_of(CALM + 9))
    assert made.version.change == "cutoff" and made.card.cutoff < card.cutoff


def test_a_cut_off_reads_neither_as_decay_nor_as_drift_and_does_not_ratchet_up(tmp_path):
    loans, spec = history(5, CALM, 15, A_MONTH), {"cutoff": {"approval_rate": 0.6}}
    card = retrain(lender(tmp_path, loans, **spec), end_of(CALM)).card
    booked = loans[
        (loans["issued"] <= pd.Timestamp(end_of(CALM)))
        | (card.score(loans)["decision"] == "accept")
    ]
    seen = check(lender(tmp_path, booked, **spec), end_of(CALM + 15))
    assert seen.findings == () and seen.outcomes.auc.current < 0.72
    eager = lender(tmp_path, booked, retraining={"every_card": True}, **spec)
    assert "Set data.applications" in " ".join(
        cautions(make_candidate(eager, end_of(CALM + 15)).version)
    )
