"""What a release stored still opens whole. Each archive was written by the commands of its format's
release, from simulated loans, and must never be regenerated. Evidently's pages are left out."""

import json
import tarfile
from datetime import UTC, date, datetime
from pathlib import Path

import pandas as pd
import pytest

from expectations.suite import load_suite
from flows.cli.store import versions
from scorecard.monitoring.alerts.outbox import Delivery
from scorecard.monitoring.history import earlier_runs
from scorecard.monitoring.policy import status_of
from scorecard.monitoring.result import Monitoring
from scorecard.retraining.compare.result import Comparison
from scorecard.store.champion import load_metrics
from scorecard.store.decisions import Decider, rollback
from scorecard.store.edits import edits_in
from scorecard.store.records import Identity, unseal
from scorecard.store.registry import CARD, SPEC, SUITE
from scorecard.store.verify import verify
from scorecard.store.workspace import Workspace


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.tar.gz")), ids=lambda path: path.name)
def workspace(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path / "old", filter="data")
    return Workspace.open(tmp_path / "old" / "loans.yaml")


def test_the_store_is_sound_and_its_log_goes_on(workspace):
    registry = workspace.registry
    first, rejected, second = registry.versions()
    assert verify(registry) == []
    assert [registry.status(each) for each in (first, rejected, second)] == [
        "retired",
        "rejected",
        "champion",
    ]
    assert rollback(registry, first.name, "on call", "a test").sequence == 4
    assert verify(registry) == []


def test_an_upgrade_is_no_edit_of_the_spec(workspace):
    registry, champion = workspace.registry, workspace.registry.champion()

    def edited(name, spec, suite):
        made = {"name": name, "compared_with": champion.name, "created": datetime.now(UTC)}
        files = {CARD: b"{}", SPEC: spec.model_dump_json(by_alias=True).encode(), SUITE: suite}
        return edits_in(registry, registry.add(champion.model_copy(update=made), files)).settings

    spec, suite = workspace.spec, Path(workspace.spec.validation.suite).read_bytes()
    assert edited("same", spec, suite) == ()
    assert edited("emptied", spec, b'{"expectations": []}') == ("validation.suite",)
    gates = spec.gates.model_copy(update={"max_auc_loss": 0.5})
    assert edited("lax", spec.model_copy(update={"gates": gates}), suite) == ("gates.max_auc_loss",)


def test_old_names_count_as_stated_beside_verified_ones(workspace, capsys):
    registry, known = workspace.registry, Identity(issuer="https://id.test", subject="u-17")
    rollback(registry, registry.versions()[0].name, Decider("on call", known), "a test")
    assert verify(registry) == []
    versions(workspace.path, as_json=True)
    log = json.loads(capsys.readouterr().out)["log"]
    assert [each["verified"] for each in log] == [False, False, False, True]
    assert log[-1]["identity"] == {"issuer": "https://id.test", "subject": "u-17"}
    versions(workspace.path)
    shown = capsys.readouterr().out
    assert shown.count("(stated)") == 3 and "(verified)" in shown and "u-17" in shown


def test_versions_list_no_key_of_the_manifest_but_their_own(workspace, capsys):
    versions(workspace.path, as_json=True)
    released = {"version", "status", "as_of", "holdout_auc", "requested_by", "card", "report"}
    listed = json.loads(capsys.readouterr().out)["versions"]
    assert listed[0].keys() == released | {"version_status", "recommendation", "product"}
    assert [each["status"] for each in listed] == ["retired", "rejected", "published"]


def test_the_champion_gives_the_scores_that_it_gave(workspace):
    then = pd.read_csv(workspace.path.with_name("scored.csv"))
    now = workspace.registry.card(workspace.registry.champion()).score(then)
    for column in ("score", "grade", "reason_1", "decision"):
        assert now[column].fillna("").tolist() == then[column].fillna("").tolist()
    assert now["pd"].tolist() == pytest.approx(then["pd"].tolist())


def test_specs_suites_and_metrics_open(workspace, tmp_path):
    assert len(load_suite(workspace.spec.validation.suite)) > 3
    for version in workspace.registry.versions():
        assert load_metrics(workspace.registry, version).holdout.auc == version.holdout_auc
        (tmp_path / SPEC).write_bytes(workspace.registry.file(version, SPEC))
        assert Workspace.open(tmp_path / SPEC).spec.name == "loans"


def test_results_and_deliveries_open(workspace):
    store = workspace.registry.store

    def records(folder, schema):
        keys = (key for key in store.keys(folder) if key.endswith(".json"))
        keys = (key for key in keys if "/standing/" not in key)
        return [unseal(schema, store.get(key).content, key) for key in keys]

    quiet, drifted = records("monitoring", Monitoring)
    assert [status_of(run) for run in earlier_runs(store, date.max)] == [
        status_of(quiet),
        status_of(drifted),
    ]
    assert status_of(drifted) == "alert"
    assert {each.kind for each in records("alerts", Delivery)} == {"drift", "waiting-approval"}
    assert "best benchmark model" in records("comparisons", Comparison)[0].verdict
