import json
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import boto3
import pytest
from prefect import get_client
from prefect.flow_engine import run_flow
from prefect.states import Pending

import flows.retrain
import tasks.ingest
from flows.review import rollback
from flows.score import score
from scorecard.errors import UnavailableError
from scorecard.network import free_port
from scorecard.simulate import simulate
from tests.pipeline import make_candidate, make_workspace, store
from tests.support import query, run, wait_for

DECIDED = ["--by", "validator", "--reason", "reviewed"]


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.slow
def test_with_no_server_a_command_starts_one_and_leaves_every_task_recorded(tmp_path):
    workspace, home = make_workspace(tmp_path), tmp_path / "prefect"
    done = run("retrain", workspace.path, "--json", env=os.environ | {"PREFECT_HOME": str(home)})
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["status"] == "candidate"
    assert done.stderr.splitlines()[-1].startswith("Holdout AUC")
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        recorded = database.execute("select name, state_type from task_run").fetchall()
    assert {state for _, state in recorded} == {"COMPLETED"}
    steps = {"ingest", "validate", "split", "bin-columns", "select", "tune", "evaluate", "notify"}
    assert steps <= {name.rpartition("-")[0] for name, _ in recorded}


@pytest.mark.slow
def test_a_configured_server_that_is_down_is_named(tmp_path):
    url = f"http://127.0.0.1:{free_port()}/api"
    done = run("retrain", make_workspace(tmp_path).path, env=os.environ | {"PREFECT_API_URL": url})
    assert done.returncode == 1
    assert done.stderr.startswith(f"Error: Cannot use the Prefect server at {url}")


def test_a_retrain_ends_in_a_few_lines_however_much_needs_a_look(cli, tmp_path):
    first = make_workspace(tmp_path)
    store(first, make_candidate(first), publish=True)
    loans = simulate(4000).assign(recoveries=lambda d: d.bad * d.income + d.age)
    unused = {"merge_unstable": True, "weights": "sampling", "selection": {"max_p": 0.1}}
    spec = make_workspace(tmp_path, loans, model=unused, gates={"min_auc": 0.9999}).path
    made = cli("retrain", spec, "--json", status=3)
    looks = [
        each["code"] for each in made["checks"] if each["severity"] not in ("pass", "untested")
    ]
    assert looks[0] == "min_auc" and "likely_leak" in looks and len(looks) > 5
    assert made["gates"][0].keys() == {"name", "passed", "detail"}
    assert (made["version_status"], made["leaks"]) == ("failed_gates", ["recoveries"])
    lines = cli("retrain", spec, status=3).partition("Read 4,000")[0].splitlines()
    starts = [line.split()[0] for line in lines]
    assert len(lines) <= 15 and "champion" in lines[1] and "champion" in lines[2]
    assert starts[:4] == ["Recommendation:", "AUC:", "Mean", "Failed"]
    assert starts[-2:] == ["Report:", "Next:"] and f"And {len(looks) - 5} more" in lines[-4]
    verbose = cli("retrain", spec, "--verbose", status=3)
    assert "Points" in verbose and all(f"[{code}]" in verbose for code in looks)


def test_bad_input_gives_one_message_and_leaves_the_store_unchanged(cli, tmp_path):
    workspace = make_workspace(tmp_path)
    spec, text = workspace.path, workspace.path.read_text()
    cli("retrain", spec)
    before = contents(workspace.spec.store)
    simulate(500).assign(bad=0).to_csv(tmp_path / "one.csv", index=False)
    for changed, words in [
        (text.replace("loans.csv", "gone.csv"), "gone.csv"),
        (text.replace("target: bad", "target: bads"), "no column 'bads'. Did you mean 'bad'?"),
        (text.replace("loans.csv", "one.csv"), "one class"),
        (text + "gate: {}", "unknown key 'gate'. Did you mean 'gates'?"),
    ]:
        spec.write_text(changed)
        said = cli("retrain", spec, status=2)
        assert words in said and said.count("Error:") == 1 and "Traceback" not in said
    assert contents(workspace.spec.store) == before


def test_a_card_goes_from_s3_to_s3_and_through_each_decision(cli, bucket, tmp_path, prefect_server):
    s3 = boto3.client("s3")
    for month, seed in (("2025-01", 1), ("2025-02", 2), ("2025-03", 3)):
        parquet = simulate(3000, seed).drop(columns="true_pd").to_parquet()
        s3.put_object(Bucket=bucket, Key=f"in/{month}.parquet", Body=parquet)
    data = {"source": f"s3://{bucket}/in/{{month}}.parquet"}
    spec = make_workspace(
        tmp_path, store=f"s3://{bucket}/cards", data=data, gates={"max_auc_loss": None}
    ).path

    def retrain(month):
        return cli("retrain", spec, "--as-of", month, "--by", "modeller", "--json")["version"]

    first = retrain("2025-01")
    assert retrain("2025-01") == first
    assert "someone else" in cli(
        "approve", spec, first, "--by", "modeller", "--reason", "x", status=2
    )
    cli("approve", spec, first, *DECIDED)
    second, third = retrain("2025-02"), retrain("2025-03")
    cli("reject", spec, third, *DECIDED)
    cli("approve", spec, second, *DECIDED)
    cli("rollback", spec, first, *DECIDED)

    listed = cli("versions", spec, "--json")
    assert [each["status"] for each in listed["versions"]] == ["published", "retired", "rejected"]
    assert second in cli("versions", spec) and "is sound" in cli("verify", spec)
    names = {each["name"] for each in query(prefect_server, "flow_runs")}
    assert "loans-retrain-2025-02" in names
    keys = {each["key"] for each in query(prefect_server, "artifacts/latest")}
    assert {"loans-validation", "loans-card", "loans-gates"} <= keys

    card = f"cards/loans/versions/{first}/card.json"
    changed = (
        s3.get_object(Bucket=bucket, Key=card)["Body"]
        .read()
        .replace(b'"points": ', b'"points": 1', 1)
    )
    s3.put_object(Bucket=bucket, Key=card, Body=changed)
    assert card in cli("verify", spec, status=3)
    cli("score", spec, tmp_path / "loans.csv", "-o", tmp_path / "scores.csv", status=3)
    assert not (tmp_path / "scores.csv").exists()


def test_a_failed_gate_exits_3_and_needs_an_override(cli, tmp_path):
    spec = make_workspace(tmp_path, gates={"min_auc": 0.99}, approval={"auto": True}).path
    made = cli("retrain", spec, "--json", status=3)
    assert made["status"] == "failed_gates"
    assert "minimum AUC" in cli("approve", spec, made["version"], *DECIDED, status=3)
    assert "is published" in cli("approve", spec, made["version"], *DECIDED, "--override")


def test_the_score_and_rollback_deployments_do_what_the_commands_do(cli, tmp_path):
    workspace = make_workspace(tmp_path)
    first, second = (store(workspace, make_candidate(workspace), publish=True) for _ in range(2))
    rollback(str(workspace.path), first.name, "on call", "complaints")
    assert workspace.registry.champion() == first
    assert score(str(workspace.path), "loans.csv", "flow.csv", challenger=second.name).rows == 4000
    cli(
        "score",
        workspace.path,
        tmp_path / "loans.csv",
        "-o",
        tmp_path / "command.csv",
        "--challenger",
        second.name,
    )
    assert (tmp_path / "flow.csv").read_text() == (tmp_path / "command.csv").read_text()


def test_auto_approval_publishes(cli, tmp_path):
    workspace = make_workspace(tmp_path, approval={"auto": True})
    made = cli("retrain", workspace.path, "--json")
    assert (made["status"], made["version"]) == ("published", workspace.registry.champion().name)


def test_an_edit_waits_for_someone_else_and_says_so(cli, tmp_path, webhook, monkeypatch):
    monkeypatch.setenv("SCORECARD_ALERT_URLS", webhook.url)
    spec = make_workspace(tmp_path, approval={"auto": True}).path
    cli("retrain", spec, "--by", "job")
    edit = {"approval": {"auto": True}, "model": {"max_characteristics": 24}}
    make_workspace(tmp_path, **edit)
    why = "a person must review: model.max_characteristics. Kim made the change"
    assert why in cli("retrain", spec, "--by", "Kim")
    make_workspace(tmp_path, simulate(4100), **edit)
    made = cli("retrain", spec, "--by", "job", "--json")
    assert made["status"] == "candidate" and why in made["unreviewed_edit"]
    assert why in webhook.received[-1]["message"]
    approve = "approve", spec, made["version"], "--reason", "fine", "--override", "--by"
    assert "someone else must approve" in cli(*approve, "kim", status=2)
    for command in (approve, ("retrain", spec, "--by"), ("import", spec, "card.csv", "--by")):
        for name in ("auto-approval", "schedule"):
            assert "that no person made" in cli(*command, name, status=2)
    cli(*approve, "Lee")


def test_a_vanished_store_stops_a_retrain_and_an_import(cli, tmp_path):
    workspace = make_workspace(tmp_path, approval={"auto": True})
    cli("retrain", workspace.path)
    cli("export", workspace.path, "--format", "json", "-o", tmp_path / "card.json")
    (tmp_path / "scorecard-store").rename(tmp_path / "unmounted")
    cli("import", workspace.path, tmp_path / "card.json", "--by", "Kim", status=3)
    said = cli("retrain", workspace.path, status=3)
    Path(said.split()[-1]).unlink()
    assert cli("retrain", workspace.path, "--json")["status"] == "published"


def test_a_run_that_fails_after_publishing_makes_no_second_version_on_a_retry(
    prefect_server, tmp_path, monkeypatch
):
    workspace, calls = make_workspace(tmp_path, approval={"auto": True}), []

    def announce(_):
        calls.append(1)
        if len(calls) == 1:
            raise UnavailableError("The channel did not answer.")

    monkeypatch.setattr(flows.retrain, "announce", announce)
    flow, given = flows.retrain.retrain, {"spec": str(workspace.path)}
    failed = flow(**given, return_state=True)
    assert failed.is_failed()
    with get_client(sync_client=True) as client:  # as the UI's Retry does
        client.set_flow_run_state(id := failed.state_details.flow_run_id, Pending(), force=True)
        done = run_flow(flow, flow_run=client.read_flow_run(id), parameters=given)
    assert (done.status, len(calls)) == ("published", 2)
    assert workspace.registry.names() == [done.version.name]


def test_keeping_the_champion_exits_0_and_asks_nobody(cli, tmp_path, webhook, monkeypatch):
    workspace = make_workspace(tmp_path, name="kept", approval={"auto": True})
    assert cli("retrain", workspace.path, "--json")["recommendation"] == "approve"
    champion = workspace.registry.champion()
    monkeypatch.setenv("SCORECARD_ALERT_URLS", webhook.url)
    make_workspace(
        tmp_path,
        simulate(4100),
        name="kept",
        approval={"auto": True},
        alerts={"remind_after_days": 0},
    )
    made = cli("retrain", workspace.path, "--json")
    assert (made["recommendation"], workspace.registry.champion()) == ("keep_champion", champion)
    said = cli("retrain", workspace.path)
    assert "Keep the champion" in said and "scorecard approve" not in said
    cli("monitor", workspace.path)
    assert not [each for each in webhook.received if each["title"].startswith("kept")]


def test_a_passing_fault_is_retried_and_bad_data_is_not(cli, tmp_path, monkeypatch):
    spec, load, calls = make_workspace(tmp_path).path, tasks.ingest.load_loans, []

    def flaky(*arguments, **options):
        calls.append(1)
        if len(calls) == 1:
            raise UnavailableError("The share did not answer.")
        return load(*arguments, **options)

    monkeypatch.setattr(tasks.ingest, "load_loans", flaky)
    assert "is a candidate" in cli("retrain", spec)
    (tmp_path / "loans.csv").write_text("bad,x\n")
    cli("retrain", spec, status=2)
    assert len(calls) == 3


@pytest.mark.parametrize(
    ("kind", "words"),
    [("missing-data", "found no data"), ("failed-validation", "stopped on invalid data")],
)
def test_a_failure_alerts_once(cli, tmp_path, webhook, monkeypatch, prefect_server, kind, words):
    monkeypatch.setenv("SCORECARD_ALERT_URLS", webhook.url)
    spec = make_workspace(tmp_path, simulate(50)).path
    if kind == "missing-data":
        (tmp_path / "loans.csv").unlink()
    for _ in range(2):
        cli("retrain", spec, "--as-of", "2025-03-02", status=2)
    [alert] = [each for each in webhook.received if words in each["title"]]
    assert "2025-03" in alert["title"] and "What to do" in alert["message"]
    named = {"event": {"name": [f"scorecard.alert.{kind}"]}}
    assert wait_for(lambda: query(prefect_server, "events", filter=named)["events"])
