"""What reaches people, and what must not."""

import json
import re
from datetime import date

import pytest
from prefect.client.orchestration import get_client
from prefect.states import Crashed, Failed

import tasks.ingest
from flows.deployments import deployments_of
from flows.watch import ModelWatch
from scorecard.errors import UnavailableError
from scorecard.monitoring.alerts.messages import Alert
from scorecard.monitoring.alerts.outbox import Outbox, channels_at, send
from scorecard.simulate import simulate
from scorecard.store import decisions
from scorecard.store.workspace import Workspace
from tasks.notify import notify
from tasks.runs import open_review
from tests.pipeline import make_candidate, make_workspace, store
from tests.scorecard.card.cards import fixture_card, publish, workspace_in
from tests.support import query, wait_for

ALERT = Alert("drift", "first", "body", "1")


@pytest.fixture
def told(webhook, monkeypatch):
    """A function that gives the titles sent since it was last called."""
    monkeypatch.setenv("SCORECARD_ALERT_URLS", webhook.url)
    monkeypatch.setattr(notify, "retry_delay_seconds", 0)
    monkeypatch.setattr("tasks.monitor.show_drift", lambda *_: None)
    monkeypatch.setattr("flows.monitor.evidently_report", lambda _: "")
    webhook.received.clear()

    def told():
        titles = [each["title"] for each in webhook.received]
        webhook.received.clear()
        return titles

    return told


def test_a_signed_address_arrives_as_it_was_given(webhook):
    assert send(webhook.url + (signature := "?sp=%2Frun%2F&sig=a+b%3D&to=x"), ALERT)
    assert webhook.received[-1]["path"] == f"/secret-path{signature}"


@pytest.mark.parametrize("scheme", ["http", "json"])
def test_a_redirect_is_not_a_delivery(webhook, scheme):
    assert not send(webhook.url.replace("secret-path", "moved").replace("http", scheme), ALERT)


def test_alerts_outlast_an_outage_of_a_channel_and_of_the_store(
    tmp_path, webhook, told, monkeypatch
):
    def down(*_):
        raise UnavailableError("down")

    workspace = workspace_in(tmp_path)
    monkeypatch.setattr(workspace.registry.store, "get", down)
    both = channels_at([webhook.url.replace("secret-path", "moved"), webhook.url])
    assert len(Outbox(workspace).deliver([ALERT, Alert("decay", "second", "", "1")], both)) == 2
    assert told() == ["first", "second"]
    assert Outbox(workspace).deliver([], both) and told() == []
    mended = channels_at([f"{webhook.url}2", webhook.url])
    assert Outbox(workspace).deliver([], mended) == [] and told() == ["first", "second"]
    assert Outbox(workspace).deliver([], channels_at([f"{webhook.url}3"])) == [] and told() == []


@pytest.fixture
def watched(tmp_path):
    workspace = make_workspace(tmp_path, monitoring={"source": "now.csv"})
    store(workspace, make_candidate(workspace), publish=True)
    return workspace


def test_drift_is_news_as_it_starts_worsens_clears_and_returns(cli, watched, told, prefect_server):
    for day, (shift, words) in enumerate(
        [
            (1.5, "drift in"),
            (1.52, None),
            (1.95, "drift in"),
            (0, "cleared"),
            (0, None),
            (1.5, "drift in"),
        ],
        1,
    ):
        now = simulate(2000, 1, shift=shift).drop(columns="bad")
        now.to_csv(watched.path.with_name("now.csv"), index=False)
        cli("monitor", watched.path, "--as-of", f"2025-07-0{day}", status=3 if shift else 0)
        titles = told()
        assert len(titles) == bool(words) and all(words in each for each in titles), (day, titles)
    runs = query(prefect_server, "flow_runs", sort="START_TIME_DESC", limit=2)
    assert [run["state_name"] for run in runs] == ["Alert", "PartlyTested"]


def test_a_frozen_feed_is_stale(cli, watched, told):
    simulate(2000, 1).drop(columns="bad").to_csv(watched.path.with_name("now.csv"), index=False)
    cli("monitor", watched.path, "--as-of", "2025-07")
    cli("monitor", watched.path, "--as-of", "2025-08")
    assert "same rows for 669 days" in cli("monitor", watched.path, "--as-of", "2027-05", status=3)
    assert told() == ["loans: stale data in the feed"]


def test_a_feed_whose_latest_rows_are_old_is_stale(cli, tmp_path, told):
    workspace = make_workspace(tmp_path, data={"date": "issued"})
    store(workspace, make_candidate(workspace), publish=True)
    assert cli("monitor", workspace.path, "--as-of", "2025-02", "--json")["status"] == "ok"
    assert "are of 2024-12" in cli("monitor", workspace.path, "--as-of", "2026-04", status=3)
    assert told() == ["loans: stale data in the feed"]


def test_applications_are_stale_sooner_than_loans_and_a_persons_run_does_not_clear_them(
    cli, tmp_path, told, monkeypatch
):
    workspace = make_workspace(tmp_path, data={"date": "issued"}, monitoring={"source": "now.csv"})
    store(workspace, make_candidate(workspace), publish=True)
    simulate(2000, 1).drop(columns="bad").to_csv(now := tmp_path / "now.csv", index=False)
    with monkeypatch.context() as patch:
        patch.setattr("flows.monitor.unattended", lambda: True)
        assert "are of 2024-12" in cli("monitor", workspace.path, "--as-of", "2025-09", status=3)
    assert told() == ["loans: stale data in the feed"]
    cli("monitor", workspace.path, "--as-of", "2025-09")
    simulate(2000, 2).drop(columns="bad").to_csv(other := tmp_path / "other.csv", index=False)
    cli("monitor", workspace.path, other)
    assert told() == []
    simulate(2000, 3).drop(columns="bad").assign(issued="2025-08-15").to_csv(now, index=False)
    cli("monitor", workspace.path, "--as-of", "2025-09")
    assert told() == ["loans: the stale data alert has cleared"]


def test_the_same_failure_is_news_again_after_a_success(cli, watched, told):
    now = watched.path.with_name("now.csv")
    for present, alerts in ((False, 1), (False, 0), (True, 0), (False, 1)):
        simulate(500, 1).to_csv(now) if present else now.unlink(missing_ok=True)
        cli("monitor", watched.path, "--as-of", "2025-07", status=0 if present else 2)
        assert len(told()) == alerts


def test_a_change_of_champion_is_told_once_whoever_made_it(cli, tmp_path, told):
    workspace = workspace_in(tmp_path)
    publish(workspace.registry, fixture_card(), "v1")
    publish(workspace.registry, fixture_card(), "v2", approve=False)
    cli("approve", workspace.path, "v2", "--by", "b", "--reason", "r")
    cli("rollback", workspace.path, "v1", "--by", "b", "--reason", "r")
    assert told() == ["loans: v2 is published", "loans: rolled back to v1"]
    ModelWatch(workspace).round()
    assert told() == ["loans: v1 is published"]


def test_a_spec_that_no_longer_loads_is_told_on_its_last_channels(prefect_server, tmp_path, told):
    watch = ModelWatch(workspace := workspace_in(tmp_path))
    sound = workspace.path.read_text()
    for text, expected in [
        ("name: [", ["loans: the spec no longer loads"]),
        ("name: [", []),
        (sound, ["loans: the spec is mended"]),
    ]:
        workspace.path.write_text(text)
        watch.round()
        assert told() == expected


def test_a_lost_review_is_reopened_while_it_can_be_approved(prefect_server, tmp_path, told):
    (spec := tmp_path / "a.yaml").write_text("name: reviewed\ndata: {source: a.csv, target: bad}")
    watch = ModelWatch(workspace := Workspace.open(spec))
    publish(workspace.registry, fixture_card(), "v1", approve=False)
    [id] = [each.apply() for flow, each in deployments_of(workspace) if "review" in flow.name]
    open_review.fn(workspace, workspace.registry.version("v1"))

    def open_runs():
        runs = query(prefect_server, "flow_runs", deployments={"id": {"any_": [str(id)]}})
        return [run["id"] for run in runs if run["state_type"] == "SCHEDULED"]

    def lose(state):
        [run] = open_runs()
        get_client(sync_client=True).set_flow_run_state(run, state, force=True)
        watch.round()
        watch.round()

    lose(Crashed())
    lose(Failed(message="The flow was paused and never resumed."))
    assert told() == ["reviewed: a review expired"]
    decisions.reject(workspace.registry, "v1", "b", "r")
    lose(Failed(message="The flow was paused and never resumed."))
    assert (told(), open_runs()) == ([], [])


MARK, NUMBER = "zq7731", 9917731


def suite(expectation, **kwargs):
    rules = [{"type": f"expect_column_{expectation}", "kwargs": kwargs}]
    return {"name": "loans", "expectations": rules, "meta": {"format_version": 1}}


@pytest.mark.parametrize(
    ("changes", "data", "rules"),
    [
        (dict.fromkeys(simulate(1), MARK), {"id": None, "columns": {"income": "number"}}, None),
        ({"income": MARK}, {"columns": {"income": "number"}}, None),
        ({"bad": MARK}, {"bad": ["zq7732"]}, None),
        ({"issued": "03/04/1931"}, {"date": "issued"}, None),
        ({"home": MARK}, {}, suite("values_to_be_in_set", column="home", value_set=["RENT"])),
        (
            {"home": MARK},
            {},
            suite("most_common_value_to_be_in_set", column="home", value_set=["A"]),
        ),
        ({"income": NUMBER}, {}, suite("max_to_be_between", column="income", max_value=1)),
        ({}, {}, None),
    ],
    ids=[
        "all",
        "unreadable",
        "status",
        "date",
        "row rule",
        "commonest",
        "maximum",
        "another library",
    ],
)
def test_applicants_values_reach_only_the_terminal(
    cli, tmp_path, webhook, told, prefect_server, monkeypatch, changes, data, rules
):
    sections = {"validation": {"suite": "suite.json"}} if rules else {}
    (tmp_path / "suite.json").write_text(json.dumps(rules))
    workspace = make_workspace(tmp_path, simulate(300).assign(**changes), data=data, **sections)
    if not changes:
        monkeypatch.setattr(tasks.ingest, "load_loans", lambda *_, **__: float(MARK))
    said = cli("retrain", workspace.path, "--as-of", date(2025, 6, 1), status=2 if changes else 1)
    [run] = query(prefect_server, "flow_runs", sort="START_TIME_DESC", limit=1)
    own = {"flow_run_id": {"any_": [run["id"]]}}
    recorded = [
        run,
        webhook.received,
        wait_for(lambda: ended(query(prefect_server, "logs", logs=own))),
        query(prefect_server, "task_runs", task_runs=own),
        query(prefect_server, "artifacts", artifacts=own),
        query(prefect_server, "events"),
        [path.read_text() for path in (tmp_path / "scorecard-store").rglob("*.json")],
    ]
    marks = f"{MARK}|{NUMBER}|04/1931"
    assert re.search(marks, said) and len(webhook.received) == 1
    assert not re.search(marks, json.dumps(recorded))


def ended(logs):
    return (
        logs
        if any("Finished in state" in e["message"] and not e["task_run_id"] for e in logs)
        else None
    )
