import json
from datetime import date
from importlib.metadata import version as installed

import numpy as np
import pytest
import yaml
from sklearn.metrics import roc_auc_score

from flows.cli.views import print_version
from scorecard import Card
from scorecard.errors import InputError, RefusedError
from scorecard.evaluation.leaks import suspect_leaks
from scorecard.release import commit_of
from scorecard.schema import parse
from scorecard.simulate import simulate
from scorecard.spec.spec import Spec
from scorecard.store.decisions import AUTOMATIC, approve, reject
from tasks.publish import store_candidate
from tests.pipeline import make_candidate, make_workspace, store, take_in
from tests.support import ROOT


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("first"), simulate(20_000))
    candidate = make_candidate(workspace)
    store(workspace, candidate, publish=True)
    return workspace, candidate


def test_the_first_card_spans_300_to_850_and_scores_are_sums_of_points(first, tmp_path):
    card = first[1].card
    points = card.table().groupby("characteristic")["points"]
    assert (points.min().sum(), points.max().sum()) == (300, 850)
    loans = simulate(500, seed=5)
    scored = card.score(loans, points=True)
    assert (scored.filter(regex="^points_").sum(axis=1) == scored["score"]).all()
    card.save(tmp_path / "card.json")
    assert Card.load(tmp_path / "card.json").score(loans, points=True).equals(scored)


def test_the_card_comes_close_to_the_true_pd(first):
    loans = simulate(50_000, seed=9)
    pd = first[1].card.score(loans)["pd"]
    assert roc_auc_score(loans.bad, loans.true_pd) - roc_auc_score(loans.bad, pd) < 0.015
    assert pd.mean() == pytest.approx(loans.true_pd.mean(), rel=0.05)


def test_a_later_card_keeps_the_scale_and_meets_the_champion_on_the_same_rows(first, tmp_path):
    workspace, champion = first
    later = make_candidate(make_workspace(tmp_path, simulate(9000, seed=3), workspace.spec.store))
    assert later.card.scale == champion.card.scale
    assert later.version.compared_with == champion.version.name
    holdout, comparison = later.sample.holdout, later.learning.comparison
    for card, measured in (
        (later.holdout_model, comparison.challenger),
        (champion.holdout_model, comparison.champion),
    ):
        assert measured.auc == pytest.approx(
            roc_auc_score(holdout.bad, card.score(holdout.frame).pd), abs=1e-4
        )


def test_a_champion_that_cannot_be_scored_fails_the_gate(first, tmp_path):
    loans = simulate(4000).drop(columns="utilisation")
    [gate] = make_candidate(
        make_workspace(tmp_path, loans, first[0].spec.store)
    ).version.failed_gates
    assert "no column 'utilisation'" in gate.message


def test_a_version_holds_its_resolved_spec_and_lineage(first):
    workspace, _ = first
    version = workspace.registry.champion()
    stored = yaml.safe_load(workspace.registry.file(version, "spec.yaml"))
    assert parse(Spec, stored, "stored").model_dump() == workspace.spec.model_dump()
    assert json.loads(workspace.registry.file(version, "metrics.json"))["format_version"] == 3
    assert version.product == {"version": installed("scorecard"), "commit": commit_of(ROOT)}
    assert version.libraries["numpy"] == np.__version__
    assert len(version.data_fingerprint) == 64


def test_a_repeat_is_recognised_and_a_change_is_not(tmp_path):
    workspace = make_workspace(tmp_path)
    versions = [store(workspace, make_candidate(workspace))]

    def duplicate(**changes):
        plan, intake = take_in(make_workspace(tmp_path, **changes))
        return plan.duplicate(intake, versions)

    assert duplicate() == duplicate(schedule={"timezone": "Asia/Tokyo"}) == versions[0]
    assert duplicate(split={"seed": 1}) is duplicate(loans=simulate(4000, seed=1)) is None
    plan, intake = take_in(make_workspace(tmp_path))
    assert plan.staleness(intake, versions) is None
    plan, intake = take_in(workspace, date(2025, 7, 1))
    assert "2025-07 is stale" in plan.staleness(intake, versions)


def test_a_card_that_differs_only_in_its_labels_is_the_same_version(tmp_path):
    made = make_candidate(workspace := make_workspace(tmp_path))
    card, name = made.files()["card.json"], made.version.name.encode()
    assert b", missing" in card
    earlier = card.replace(b", missing", b" or missing").replace(name, b"earlier")
    version = made.version.model_copy(update={"name": "earlier"})
    stored = workspace.registry.add(version, made.files() | {"card.json": earlier})
    assert store_candidate.fn(workspace, made, "") == stored
    assert not workspace.registry.same_card(stored, card.replace(b'"points": ', b'"points": 1', 1))


def test_a_rejected_card_is_not_published_by_turning_auto_approval_on(tmp_path):
    first = store(workspace := make_workspace(tmp_path), make_candidate(workspace))
    reject(workspace.registry, first.name, "validator", "no")
    automatic = make_workspace(tmp_path, approval={"auto": True})
    again = store(automatic, make_candidate(automatic))
    assert again.recommendation == "approve"
    with pytest.raises(RefusedError, match="the same card"):
        approve(automatic.registry, again.name, AUTOMATIC, "it passed every gate")


def test_new_columns_can_be_kept_out(tmp_path):
    data = {"columns": {"utilisation": "number", "home": "category"}}
    found = make_candidate(
        make_workspace(tmp_path, data=data, validation={"new_columns": "ignore"})
    )
    assert set(found.card.columns) <= {"utilisation", "home"}
    assert found.metrics.barred["income"].startswith("new")


def test_a_misspelt_exclusion_is_an_error(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'income'"):
        make_candidate(make_workspace(tmp_path, data={"exclude": ["incom"]}))


def test_a_leak_is_flagged_until_it_is_cleared(tmp_path):
    loans = simulate(4000).assign(balance=lambda d: (d.bad * 3 + d.utilisation * 4).round(2))
    assert make_candidate(make_workspace(tmp_path, loans)).version.leaks == ["balance"]
    cleared = make_workspace(tmp_path, loans, approval={"not_leaks": ["balance"]})
    assert make_candidate(cleared).version.leaks == []


def test_strong_honest_columns_are_no_leaks():
    def suspects(**iv):
        return [*suspect_leaks(iv, dict.fromkeys(iv, 0.75))]

    assert suspects(utilisation=1.1, late=0.9, chargeoff_within_12_mths=0.001) == []
    assert suspects(x=1.4, grade=0.3) == ["x"]
    assert suspects(recoveries=0.4, grade=0.3) == ["recoveries"]


@pytest.mark.slow
def test_a_retrain_names_the_settings_that_have_no_effect(tmp_path):
    model = {"preset": "classic", "crosses": 2, "keep_champion_cuts": True, "merge_unstable": True}
    warnings = make_candidate(make_workspace(tmp_path, model=model)).learning.warnings
    assert [each for each in warnings if "no effect" in each] == [
        "model.crosses has no effect without joint: true.",
        "model.merge_unstable has no effect without data.date.",
    ]


def test_a_version_of_format_2_is_shown_with_its_warnings(tmp_path, capsys):
    made = make_candidate(workspace := make_workspace(tmp_path))
    gates = tuple(made.version.gates)
    version = made.version.model_copy(update={"format_version": 2, "checks": gates})
    stored = workspace.registry.add(version, made.files() | {"report.html": b""})
    print_version(workspace.registry, stored, workspace.registry.status(stored))
    assert "Warning [uncoded] The card scores age" in capsys.readouterr().out
