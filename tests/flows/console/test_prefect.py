"""Where the console meets a real Prefect server: links, the waiting review, and retrains."""

from datetime import UTC, date, datetime, timedelta

import httpx
import pytest
from prefect import flow, get_client, tags
from prefect.flow_engine import run_flow
from prefect.settings import PREFECT_API_URL, PREFECT_UI_URL, temporary_settings

from flows.console.retraining import request_retrain
from flows.deployments import deployments_of
from flows.retrain import retrain
from flows.signed_in import vouch_for, vouched
from scorecard.errors import InputError, UnavailableError
from scorecard.monitoring.alerts.messages import trouble_alert
from scorecard.network import free_port
from scorecard.simulate import simulate
from scorecard.store.decisions import Decider
from scorecard.store.records import Identity
from tasks.decide import brief
from tasks.monitor import find_overdue
from tasks.notify import notify
from tasks.runs import open_review, review_link, start_retrain, update_reviews
from tests.flows.console.deciding import add_version, decide, words
from tests.pipeline import make_candidate, make_workspace, store
from tests.scorecard.card.cards import workspace_in
from tests.support import query, wait_for

pytestmark = pytest.mark.slow

EDITOR = Decider("Test Modeller", Identity(issuer="https://id.test", subject="17"))


def register(workspace, verb):
    [id] = [each.apply() for flow, each in deployments_of(workspace) if flow.name.endswith(verb)]
    return str(id)


def runs_of(api, deployment):
    return query(api, "flow_runs", deployments={"id": {"any_": [deployment]}})


def test_a_decision_ends_the_waiting_review(console, prefect_server, tmp_path):
    workspace = make_workspace(tmp_path, name="settled")
    deployment, version = register(workspace, "review"), add_version(workspace, "v1")
    open_review.fn(workspace, version)
    [run] = runs_of(prefect_server, deployment)
    waiting = {"state": {"type": "PAUSED", "name": "Suspended"}, "force": True}
    httpx.post(f"{prefect_server}/flow_runs/{run['id']}/set_state", json=waiting)
    assert review_link(workspace, "v1").endswith(f"/runs/flow-run/{run['id']}")
    decide(console(workspace), version, "reject", model="settled")
    assert [run["state_name"] for run in runs_of(prefect_server, deployment)] == ["Rejected"]


def test_approving_the_later_of_two_candidates_ends_the_earlier_ones_review(
    console, prefect_server, tmp_path
):
    workspace = make_workspace(tmp_path, name="both")
    deployment = register(workspace, "review")
    open_review.fn(workspace, add_version(workspace, "v1"))
    [run] = runs_of(prefect_server, deployment)
    waiting = {"state": {"type": "PAUSED", "name": "Suspended"}, "force": True}
    httpx.post(f"{prefect_server}/flow_runs/{run['id']}/set_state", json=waiting)
    decide(console(workspace), add_version(workspace, "v2", change="import"), model="both")
    assert [run["state_name"] for run in runs_of(prefect_server, deployment)] == ["Superseded"]


def test_only_the_run_that_the_console_started_has_a_verified_requester(prefect_server, tmp_path):
    workspace = make_workspace(tmp_path, name="vouched")
    given = vouch_for(workspace, EDITOR)

    def identity(rows, name, tagged):
        make_workspace(tmp_path, simulate(rows), name="vouched")
        with tags(*tagged):
            done = retrain(str(workspace.path), name, requester_identity=EDITOR.identity)
        return done.version.requester_identity

    assert identity(2000, EDITOR.name, ["console", "signed-in-0"]) is None
    assert identity(2100, EDITOR.name, given) == EDITOR.identity
    assert identity(2200, EDITOR.name, given) is None  # a copy of that run


def test_only_an_alert_starts_a_retrain_in_its_name(prefect_server, tmp_path):
    workspace = make_workspace(tmp_path, name="alerted", schedule={"retrain": None})
    deployment = register(workspace, "retrain")
    start_retrain.fn(workspace, "drift")
    [started] = runs_of(prefect_server, deployment)
    with get_client(sync_client=True) as client:
        copy = client.create_flow_run_from_deployment(
            deployment, parameters=started["parameters"], tags=started["tags"]
        )
        with pytest.raises(InputError, match="that no person made"):
            run_flow(retrain, flow_run=copy, parameters=copy.parameters)
        done = run_flow(retrain, client.read_flow_run(started["id"]), started["parameters"])
    assert done.version.requested_by == "monitoring alert"


def test_reviews_reminders_and_the_console_agree_on_what_is_superseded(
    console, prefect_server, tmp_path
):
    workspace = make_workspace(tmp_path, name="later", alerts={"remind_after_days": 1})
    deployment, made = register(workspace, "review"), datetime.now(UTC) - timedelta(days=9)
    open_review.fn(workspace, add_version(workspace, "v1", created=made))
    [run] = runs_of(prefect_server, deployment)
    waiting = {"state": {"type": "PAUSED", "name": "Suspended"}, "force": True}
    httpx.post(f"{prefect_server}/flow_runs/{run['id']}/set_state", json=waiting)
    client = console(workspace)

    def seen():
        update_reviews.fn(workspace)
        runs = runs_of(prefect_server, deployment)
        return (
            sorted(f"{run['parameters']['version']} {run['state_name']}" for run in runs),
            [alert.title for alert in find_overdue.fn(workspace)],
            words(client.get("/models/later/versions/v1")).partition(" Requested")[0].split()[-1],
        )

    reminder = ["later: v1 still waits for approval"]
    assert seen() == (["v1 Suspended"], reminder, "Candidate")
    later = add_version(workspace, "v2")
    assert seen() == (["v1 Superseded", "v2 Scheduled"], [], "Superseded")
    decide(client, later, "reject", model="later")
    # No runner is up, so v2's review has yet to start and find the rejection.
    runs = ["v1 Scheduled", "v1 Superseded", "v2 Scheduled"]
    assert seen() == seen() == (runs, reminder, "Candidate")


def test_a_version_that_was_superseded_from_the_start_gets_a_review_in_its_turn(
    console, prefect_server, tmp_path
):
    workspace = make_workspace(tmp_path, name="backdated")
    deployment, later = register(workspace, "review"), add_version(workspace, "june")
    add_version(workspace, "may", as_of=date(2025, 5, 1))
    decide(console(workspace), later, "reject", model="backdated")
    assert [run["parameters"]["version"] for run in runs_of(prefect_server, deployment)] == ["may"]


def test_a_prefect_that_is_down_hides_no_decision(console, tmp_path, caplog):
    version = add_version(workspace := workspace_in(tmp_path), "v1")
    with temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{free_port()}/api"}):
        assert "Approved by Validator" in words(decide(console(workspace), version))
        with pytest.raises(UnavailableError, match="does not answer"):
            request_retrain(workspace, EDITOR)
    assert workspace.registry.champion() == version and "The decision stands" in caplog.text


def test_alerts_artifacts_and_the_form_link_through_the_public_addresses(
    prefect_server, tmp_path, webhook, monkeypatch
):
    monkeypatch.setenv("SCORECARD_CONSOLE_URL", "https://risk.test/cards/")
    monkeypatch.setenv("SCORECARD_ALERT_URLS", webhook.url)
    workspace = make_workspace(tmp_path, name="linked", approval={"verified_only": True})
    name = store(workspace, make_candidate(workspace)).name

    @flow
    def linking():
        notify(workspace, trouble_alert("failed-run", "linked", "retrain", date.today(), "Why"))
        return brief(workspace, name)

    with temporary_settings({PREFECT_UI_URL: "https://risk.test/prefect/"}):
        state = linking(return_state=True)
    run = f"https://risk.test/prefect/runs/flow-run/{state.state_details.flow_run_id}"
    model = "https://risk.test/cards/models/linked"
    links = webhook.received[-1]["message"].splitlines()[-2:]
    assert links == [f"Prefect run: {run}", f"Console: {model}"]
    page = f"[Open in the console](<{model}/versions/{name}>)"
    assert state.result().startswith(f"{page}\n\n**Sign in to the console to decide.**")
    [artifact] = query(prefect_server, "artifacts", artifacts={"key": {"any_": ["linked-review"]}})
    assert artifact["data"].startswith(f"{page} · [Open the run](<{run}>)")


def test_a_retrain_runs_by_itself_until_a_runner_serves_the_deployment(
    prefect_server, tmp_path, monkeypatch
):
    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    by_hand = {"retrain": None, "monitor": None}
    workspace = make_workspace(tmp_path, name="edited", approval={"auto": True}, schedule=by_hand)
    deployment, day = register(workspace, "retrain"), date(2025, 6, 30)
    log = workspace.local_folder / "retrain.log"
    assert str(log) in request_retrain(workspace, EDITOR, day)
    wait_for(lambda: "needs approval" in log.read_text() or "Error" in log.read_text())
    [version] = workspace.registry.versions()
    assert (version.requested_by, version.requester_identity) == (EDITOR.name, EDITOR.identity)
    assert version.as_of == day and workspace.registry.champion() is None

    polled = f"{prefect_server}/deployments/get_scheduled_flow_runs"
    httpx.post(polled, json={"deployment_ids": [deployment]}).raise_for_status()
    status = f"{prefect_server}/deployments/{deployment}"
    wait_for(lambda: httpx.get(status).json()["status"] == "READY")
    assert "queued in Prefect" in request_retrain(workspace, EDITOR, day)
    [run] = runs_of(prefect_server, deployment)
    assert vouched(workspace, EDITOR.name, EDITOR.identity, run["tags"], run["id"])
    given = run["parameters"]
    assert given["requester_identity"] == EDITOR.identity.model_dump()
    assert (given["as_of"], given["may_publish"]) == ("2025-06-30", False)
