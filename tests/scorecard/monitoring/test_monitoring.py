from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import entropy

from scorecard.data.loans.load import Loans, load_loans
from scorecard.data.values.types import convert_table
from scorecard.evaluation.analysis.rare import surely_common
from scorecard.fitting.binning.woe import critical_psi, psi
from scorecard.monitoring import history
from scorecard.monitoring.alerts.episodes import Topic
from scorecard.monitoring.assess import assess
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.policy import monitoring_alert, status_of
from scorecard.simulate import simulate
from tests import pipeline
from tests.pipeline import AS_OF, make_candidate, make_workspace, store


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder, watching = tmp_path_factory.mktemp("watch"), {"segments": ["home"]}
    workspace = make_workspace(
        folder, simulate(20_000), data={"date": "issued"}, monitoring=watching
    )
    store(workspace, make_candidate(workspace), publish=True)
    return workspace


@pytest.fixture(scope="module")
def watch(workspace):
    return MonitoredCard.of(workspace, AS_OF)


@pytest.fixture
def check(watch, tmp_path):
    def check(table):
        table.to_csv(tmp_path / "now.csv", index=False)
        loans = load_loans(watch.reading(str(tmp_path / "now.csv")), AS_OF)
        return judge(watch, watch.observe(loans))

    return check


def judge(watch, seen, as_of=AS_OF):
    return assess(replace(watch, as_of=as_of), seen, "now.csv")


def seen_in(watch, table):
    typed, _ = convert_table(table, watch.card.inputs, "simulated")
    return watch.observe(
        Loans(typed.assign(home=table["home"]), (), {}, "", ["simulated"], None, [])
    )


def applications(rows, seed=1, **options):
    return simulate(rows, seed, start="2025-01", months=3, **options).drop(columns="bad")


def test_psi_is_the_symmetric_divergence():
    then, now = [30, 50, 20], [10, 50, 90]
    assert psi(then, now) == pytest.approx(entropy(then, now) + entropy(now, then))
    assert psi([99, 1], [60, 40]) == pytest.approx(1.634, abs=1e-3)


def test_the_published_critical_value():
    assert critical_psi([20] * 10, [20] * 10, 0.05) == pytest.approx(0.169, abs=5e-4)


def test_empty_bins_are_smoothed():
    assert psi([50, 50, 0], [50, 50, 0]) == 0
    assert 1 < psi([500, 500, 0], [30, 30, 40]) < 10
    assert psi([50_000, 50_000, 1], [100, 100, 0]) < 1e-6


def test_undrifted_samples_of_200_rarely_alert(watch):
    results = [judge(watch, seen_in(watch, applications(200, seed))) for seed in range(1, 201)]
    assert sum(status_of(result) == "alert" for result in results) <= 10


def test_a_shift_of_one_deviation_always_alerts(watch):
    for seed in range(1, 21):
        result = judge(watch, seen_in(watch, applications(2000, seed, shift=1)))
        assert "utilisation" in [f.subject for f in result.findings if f.level == "alert"]


def test_the_points_moved_add_up_to_the_move_of_the_mean_score(watch, check):
    table = applications(3000, shift=0.7)
    result = check(table)
    assert result.mean_score.current == pytest.approx(watch.card.score(table).score.mean())
    parts = [shift.points_moved for drift in result.characteristics for shift in drift.bins]
    assert sum(parts) == pytest.approx(result.points_moved)
    assert min(result.characteristics, key=lambda drift: drift.points_moved).name == "utilisation"


def test_new_nulls_unseen_categories_and_junk_are_seen_for_what_they_are(workspace, check):
    table = applications(1000).astype({"purpose": object, "debt_ratio": object})
    table.loc[:399, "utilisation"], table.loc[:199, "purpose"] = np.nan, "boat"
    table.loc[:49, "debt_ratio"], table["income"] = "ask", np.nan
    result = check(table)
    health = {each.column: (each.missing.current, each.unseen.current) for each in result.columns}
    assert [health[name] for name in ("utilisation", "purpose", "debt_ratio", "income")] == [
        pytest.approx(rates) for rates in [(0.4, 0), (0, 0.2), (0, 0.05), (1, 0)]
    ]
    assert result.unreadable == {"debt_ratio": 50}
    alert = monitoring_alert(
        workspace, result, "report.html", Topic(workspace.registry.store, "drift")
    )
    assert "utilisation: PSI" in alert.body and "'missing' went from 0.0% to 40.0%" in alert.body
    assert "What to do" in alert.body


def test_a_segment_is_compared_with_its_own_past(check):
    calm, shifted = applications(6000), applications(6000, 2, shift=1.5)
    assert status_of(check(calm)) == "ok"
    result = check(pd.concat([calm[calm.home != "OWN"], shifted[shifted.home == "OWN"]]))
    assert {each.value for each in result.segments if each.drift.level != "ok"} == {"own"}


def test_decay_is_found_once_outcomes_are_known(check):
    loans = simulate(8000, 4, start="2025-01", months=3)
    assert (status_of(check(loans)), check(loans.drop(columns="bad")).outcomes) == ("ok", None)
    unrelated = check(loans.assign(bad=loans.bad.to_numpy()[::-1]))
    assert ("AUC", "alert") in [(each.subject, each.level) for each in unrelated.findings]
    doubled = np.random.default_rng(0).random(8000) < 2 * loans.true_pd
    findings = check(loans.assign(bad=doubled * 1)).findings
    assert [each.subject for each in findings if each.level == "alert"] == ["the portfolio"]


def test_loans_that_the_card_was_fitted_on_say_nothing_of_decay(check):
    assert check(simulate(2400)).outcomes is None
    assert check(simulate(2800, months=14)).outcomes.loans == 400


def test_parts_add_up_to_the_whole(watch):
    table = applications(900)
    parts = seen_in(watch, table[:200]) + seen_in(watch, table[200:].reset_index(drop=True))
    whole, merged = (judge(watch, seen) for seen in (seen_in(watch, table), parts))
    assert merged.model_dump(exclude={"created"}) == whole.model_dump(exclude={"created"})


def test_history_has_the_last_run_of_each_month(workspace, watch):
    seen, days = seen_in(watch, applications(300)), [(1, 5), (1, 20), (2, 3), (3, 1), (4, 1)]
    runs = [judge(watch, seen, date(2025, *day)) for day in days]
    for run in runs:
        history.save_run(workspace.registry.store, run, {})
    assert history.earlier_runs(workspace.registry.store, runs[3].as_of) == runs[1:3]


@pytest.mark.slow
def test_no_result_names_a_rare_category_that_the_card_lists(tmp_path):
    loans = simulate(4000, 1)[["loan_id", "bad", "utilisation", "purpose"]].astype({"purpose": str})
    loans.loc[20:21, "purpose"] = ["Zeppelin one", "Zeppelin two"]
    groups = {"purpose": {"groups": [["business"], ["car", "home"]]}}
    model = {"selection": {"keep": ["purpose"]}, "characteristics": groups}
    workspace = make_workspace(tmp_path, loans, model=model)
    store(workspace, candidate := make_candidate(workspace), publish=True)
    assert "Zeppelin" in candidate.card.model_dump_json()
    loans.assign(purpose=loans.purpose.mask(loans.index % 2 == 0, "medical")).to_csv(
        tmp_path / "now.csv", index=False
    )
    result = pipeline.check(workspace, source=tmp_path / "now.csv")
    assert "medical, 2 rare categories' went from" in result.findings[0].text
    assert "Zeppelin" not in result.model_dump_json()
    # Format 1 recorded no counts of categories.
    assert surely_common(candidate.card, workspace.spec.model) == {"purpose": ("business",)}
