"""Edits of the spec that move no score, and rebuilds that rank worse."""

import re
import shutil
import tarfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import yaml

from scorecard.monitoring.monitored import MonitoredCard
from scorecard.reporting.review import review_report
from scorecard.simulate import simulate
from scorecard.store.workspace import Workspace
from tests.pipeline import AS_OF, check, make_candidate, make_workspace, store

pytestmark = pytest.mark.slow

LOANS = simulate(12_000, start="2023-01", months=18)
DOWNTURN = pd.concat([LOANS, simulate(6000, 2, start="2024-07", months=6, first_id=10**6, odds=2)])
SPEC = {"data": {"date": "issued"}, "cutoff": {"approval_rate": 0.8}}
WORDING = {"reasons": {"texts": {"utilisation": "Balances are <high>"}}}
GRADES = {"scale": {"grades": {"good": 0.05, "fair": 0.2, "poor": 1}}}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("first"), LOANS, **SPEC)
    store(workspace, made := make_candidate(workspace), publish=True)
    return workspace, made.card.score(LOANS)


@pytest.fixture
def edited(first, tmp_path):
    shutil.copytree(first[0].spec.store, tmp_path / "scorecard-store")
    return lambda loans=LOANS, **edits: make_workspace(tmp_path, loans, **SPEC | edits)


def codes(made, severity):
    return [each.code for each in made.version.checks if each.severity == severity]


def test_wording_changes_nothing_else_and_a_new_level_waits_for_the_next_retrain(first, edited):
    workspace = edited(DOWNTURN, gates={"min_auc": 0.99}, **WORDING)
    made = make_candidate(workspace)
    assert (made.version.change, made.version.recommendation) == ("wording", "approve")
    assert "wording" in made.version.advice.title and "next retrain" in made.version.why
    reworded = first[1].replace({"utilisation": "Balances are <high>"})
    assert made.card.score(LOANS).equals(reworded) and not reworded.equals(first[1])
    assert "Balances are &lt;high&gt;" in review_report(made)
    store(workspace, made, publish=True)
    after = make_candidate(workspace)
    assert after.card.reasons == made.card.reasons
    assert after.card.score(LOANS)["pd"].mean() > 1.3 * first[1]["pd"].mean()


def test_grades_change_alone(first, edited):
    made = make_candidate(edited(DOWNTURN, **GRADES | WORDING))
    assert made.version.change == "grades" and "grades and the wording" in made.version.why
    now, same = made.card.score(LOANS), ["score", "pd", "decision"]
    assert now[same].equals(first[1][same])
    assert (now["grade"] == "good").equals(now["pd"] < 0.05)


@pytest.mark.parametrize(
    ("rate", "gates", "recommendation"),
    [(0.75, {}, "approve"), (0.5, {}, "check"), (0.5, {"max_flips": 0.2}, "do_not_approve")],
)
def test_a_cut_off_is_judged_by_its_swap_set(first, edited, rate, gates, recommendation):
    made = make_candidate(edited(cutoff={"approval_rate": rate}, gates=gates))
    assert (made.version.change, made.version.recommendation) == ("cutoff", recommendation)
    now = made.card.score(LOANS)
    assert now["score"].equals(first[1]["score"])
    assert (now["decision"] == "accept").mean() == pytest.approx(rate, abs=0.02)
    assert "newly declined (bad rate" in review_report(made)


def test_a_new_cut_off_leaves_a_decay_alert_standing(edited):
    def state(workspace):
        findings = check(workspace).findings
        alerts = {each.code for each in findings if each.level == "alert"}
        return alerts, MonitoredCard.of(workspace, AS_OF).baseline

    alerts, before = state(edited(DOWNTURN))
    workspace = edited(DOWNTURN, cutoff={"approval_rate": 0.7})
    store(workspace, made := make_candidate(workspace), publish=True)
    workspace = edited(DOWNTURN, cutoff={"approval_rate": 0.7}, **WORDING)
    store(workspace, make_candidate(workspace), publish=True)
    still, after = state(workspace)
    assert alerts and still == alerts
    drift = {n: getattr(before, n) for n in ("applicants", "accepted", "last_month", "common")}
    assert replace(after, **drift) == before
    assert after.accepted == made.learning.accepted != before.accepted
    assert after.last_month > before.last_month
    words = re.sub(r"(<[^>]*>|\s)+", " ", review_report(made))
    assert "Trained through 2024-06 Loans through 2024-12" in words


def test_other_settings_that_changed_are_named(edited):
    assert "changes only the wording" in make_candidate(edited(**WORDING)).version.why
    others = {"gates": {"min_auc": 0.5}, "approval": {"not_leaks": ["age"], "wait_days": 3}}
    why = make_candidate(edited(**WORDING | others)).version.advice.why
    assert "changes only" not in why and "wait_days" not in why
    assert "gates.min_auc" in why and "approval.not_leaks" in why


def test_a_first_cut_off_is_judged_by_whom_it_declines(tmp_path):
    workspace = make_workspace(tmp_path, LOANS, data=SPEC["data"])
    store(workspace, make_candidate(workspace), publish=True)
    made = make_candidate(make_workspace(tmp_path, LOANS, **SPEC))
    (caution,) = (each for each in made.version.checks if each.severity == "caution")
    assert caution.code == "cutoff_flips_decisions"
    assert caution.figures["share"] == pytest.approx(0.2, abs=0.01)
    assert f"{caution.figures['share']:.1%} are newly declined (bad rate" in review_report(made)


def test_a_clear_loss_is_not_also_called_inconclusive(tmp_path):
    loans = LOANS.assign(recoveries=(LOANS["bad"] + LOANS.index % 4) // 2)
    workspace = make_workspace(tmp_path, loans)
    store(workspace, make_candidate(workspace), publish=True)
    exclude = {"exclude": ["recoveries", "utilisation", "late_payments"]}
    made = make_candidate(make_workspace(tmp_path, loans, data=exclude))
    assert "ranks worse" in made.version.why and codes(made, "caution") == ["champion_leak"]


def test_a_cut_off_can_be_removed(first, edited):
    made = make_candidate(edited(cutoff={}))
    assert made.version.change == "cutoff" and made.card.cutoff is None
    assert made.card.score(LOANS)["score"].equals(first[1]["score"])
    assert "0.0% are newly declined" in review_report(made)


@pytest.mark.parametrize(
    "edit",
    [
        {"model": {"selection": {"drop": ["utilisation"]}}},
        {"cutoff": {"approval_rate": 0.8, "exposure": "utilisation"}},
    ],
)
def test_with_an_edit_that_needs_a_fit_the_card_is_rebuilt(edited, edit):
    made = make_candidate(edited(gates={"max_auc_loss": 0.5, "max_flips": None}, **edit | WORDING))
    assert made.version.change == "rebuild" and "utilisation" not in made.card.columns
    assert (made.version.recommendation, codes(made, "caution")) == ("check", ["ranks_worse"])


def test_a_rebuild_that_ranks_as_well_is_not_said_to_rank_worse(edited):
    made = make_candidate(edited(model={"binning": {"max_bins": 11}}))
    assert made.version.change == "rebuild" and "ranks_worse" not in codes(made, "caution")


@pytest.mark.parametrize("format", [1, 2, 3])
def test_a_champion_of_any_format_is_amended(tmp_path, format):
    with tarfile.open(Path(__file__).parents[2] / "formats" / f"{format}.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    loans = simulate(5000, start="2023-04", months=24, window=12)
    loans["status"] = loans["bad"].map({1: "Charged Off", 0: "Fully Paid"})
    spec = yaml.safe_load((path := tmp_path / "loans.yaml").read_text())
    loans[["loan_id", "status", *spec["data"]["columns"]]].to_csv(
        tmp_path / "loans.csv", index=False
    )
    spec["validation"].pop("suite")
    path.write_text(yaml.safe_dump(spec | WORDING | GRADES))
    made = make_candidate(Workspace.open(path))
    assert (made.version.change, codes(made, "fail"), codes(made, "caution")) == ("grades", [], [])
    then = pd.read_csv(tmp_path / "scored.csv")
    for column in ("score", "decision"):
        assert made.card.score(then)[column].tolist() == then[column].tolist()
    assert "wording of reasons" in review_report(made)
