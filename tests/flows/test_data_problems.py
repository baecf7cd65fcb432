"""A broken extract on its way through the commands, the alerts and the console."""

import numpy as np
import pytest

from benchmarks.accidents import old_defaults_lost
from benchmarks.lenders import end_of, history, lender
from scorecard.store.verify import verify

LOANS = history(3, 27, 0, 600)
MONTHLY = LOANS.assign(income=LOANS.income.mask(LOANS.issued >= "2022-02-01", LOANS.income // 12))


@pytest.fixture
def run(cli, tmp_path, webhook, monkeypatch):
    """Runs a command on these loans at a month's end, once a first card is live."""
    monkeypatch.setenv("SCORECARD_ALERT_URLS", webhook.url)

    def run(command, loans, month, *more, status=0):
        webhook.received.clear()
        run.workspace = lender(tmp_path, loans, approval={"auto": True})
        return cli(command, run.workspace.path, *more, "--as-of", end_of(month), status=status)

    assert run("retrain", LOANS, 24, "--json")["status"] == "published"
    return run


def test_a_retrain_is_held_until_a_person_accepts(run, cli, webhook):
    broken = old_defaults_lost(LOANS, 1, np.random.default_rng(0))
    said = run("retrain", broken, 25)
    held, spec = run.workspace.registry.versions()[-1], run.workspace.path
    assert "check the extract" in said.lower() and f"scorecard accept {spec} {held.name}" in said
    assert "Data problem [defaults_restated]" in said
    assert not run.workspace.registry.status(held).decided
    [alert] = webhook.received
    assert "has a data problem" in alert["title"] and "have lost" in alert["message"]
    report = run.workspace.registry.file(held, "report.html").decode()
    assert report.index("Data problem:") < report.index("Gates")

    assert "nothing to accept" in cli(
        "accept", spec, held.compared_with, "--by", "a", "--reason", "b", status=2
    )
    cli("accept", spec, held.name, "--by", "data owner", "--reason", "Cured loans were restated")
    entry = cli("versions", spec, "--json")["log"][-1]
    assert (entry["action"], entry["reason"]) == ("accept", "Cured loans were restated")
    again = run("retrain", broken, 25, "--json")
    assert again["version"] != held.name
    assert not [each for each in again["checks"] if each["about"] == "data"]
    assert not verify(run.workspace.registry)


def test_monitoring_calls_a_new_unit_a_data_problem_and_not_drift(run, cli, webhook):
    found = run("monitor", MONTHLY, 26, "--json", status=3)
    alerts = [(f["kind"], f["subject"]) for f in found["findings"] if f["level"] == "alert"]
    assert alerts == [("data", "income")]
    assert {each["verdict"] for each in found["headlines"].values()} == {"not tested"}
    [alert] = webhook.received
    assert alert["title"] == "loans: data problem in income" and found["run"] in alert["message"]

    cli("accept", run.workspace.path, found["run"], "--by", "data owner", "--reason", "Meant")
    later = run("monitor", MONTHLY, 27, "--json", status=3)
    assert {each["kind"] for each in later["findings"]} == {"drift"}
    assert "loans: the data problem alert has cleared" in [e["title"] for e in webhook.received]


def test_a_named_file_is_reconciled_only_if_it_is_the_book(run, tmp_path):
    broken = old_defaults_lost(LOANS, 1, np.random.default_rng(0))
    broken.to_parquet(tmp_path / "copy.parquet")
    history(4, 27, 0, 600).to_parquet(tmp_path / "others.parquet")
    found = run("monitor", LOANS, 25, tmp_path / "copy.parquet", "--json", status=3)
    assert found["findings"][0]["code"] == "defaults_restated"
    assert run("monitor", LOANS, 25, tmp_path / "others.parquet", "--json")["status"] == "ok"
