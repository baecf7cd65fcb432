"""`scorecard up` as a team would run it: PostgreSQL, S3, a browser and nobody watching."""

import json
import os
import signal
import subprocess
import uuid

import boto3
import httpx
import psutil
import pytest

from scorecard.network import free_port
from scorecard.simulate import simulate
from scorecard.store.decisions import reject
from tests.pipeline import make_candidate, make_workspace, store
from tests.support import SCORECARD, query, run, wait_for

pytestmark = pytest.mark.slow

BY_HAND = {"retrain": None, "monitor": None}


class Site:
    def __init__(self, folder, postgres, alert_urls):
        self.folder, self.port, self.bucket = folder, free_port(), f"up-{uuid.uuid4().hex}"
        self.ui = f"http://127.0.0.1:{self.port}"
        self.api, self.database = f"{self.ui}/api", postgres
        self.env = os.environ | {
            "PREFECT_HOME": str(folder / "prefect"),
            "SCORECARD_ALERT_URLS": alert_urls,
            "SCORECARD_HEARTBEAT_URL": alert_urls.split()[0],
        }
        boto3.client("s3").create_bucket(Bucket=self.bucket)
        (folder / "flows").mkdir()
        for own in ("flows/__init__.py", "tasks.py"):
            (folder / own).write_text("raise SystemExit('the user has their own')")
        watching = {"source": "now.csv", "retrain_on_alert": True}
        self.models = {
            "cards": self.model("cards", store=f"s3://{self.bucket}"),
            "watched": self.model(
                "watched",
                monitoring=watching,
                approval={"auto": True},
                retraining={"every_card": True},
            ),
            "cron": self.model(
                "cron", BY_HAND | {"retrain": "* * * * *"}, data={"source": "gone.csv"}
            ),
            "monthly": self.model(
                "monthly", BY_HAND | {"timezone": "Asia/Tokyo"}, data={"source": "{month}.csv"}
            ),
        }

    def model(self, name, schedule=BY_HAND, **spec):
        return make_workspace(self.folder / name, name=name, schedule=schedule, **spec)

    def start(self):
        specs, log = [each.path for each in self.models.values()], self.folder / "up.log"
        command = [SCORECARD, "up", *specs, "--port", str(self.port), "--database", self.database]
        with log.open("w") as output:
            self.process = subprocess.Popen(
                command, env=self.env, cwd=self.folder, stdout=output, stderr=output
            )
        wait_for(lambda: "Ready" in log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, log.read_text()

    def stop(self):
        children = psutil.Process(self.process.pid).children(recursive=True)
        self.process.terminate()
        assert self.process.wait(90) == 0
        assert psutil.wait_procs(children, 10)[1] == []
        assert "Traceback" not in (self.folder / "up.log").read_text()

    def deployment(self, verb, model):
        return httpx.get(f"{self.api}/deployments/name/scorecard-{verb}/{model}").json()["id"]

    def runs(self, verb, model, *states):
        found = query(
            self.api, "flow_runs", deployments={"id": {"any_": [self.deployment(verb, model)]}}
        )
        return [each for each in found if not states or each["state_name"] in states]

    def submit(self, verb, model, state=None, **parameters):
        url = f"{self.api}/deployments/{self.deployment(verb, model)}/create_flow_run"
        request = {"parameters": parameters, "state": state or {"type": "SCHEDULED"}}
        return httpx.post(url, json=request).raise_for_status().json()["id"]

    def ended(self, id):
        def state():
            return httpx.get(f"{self.api}/flow_runs/{id}").json()["state"]

        wait_for(lambda: state()["type"] in ("COMPLETED", "FAILED", "CRASHED"))
        return state()


@pytest.fixture(scope="module")
def site(tmp_path_factory, postgres, s3_endpoint, webhook, mailbox):
    site = Site(tmp_path_factory.mktemp("site"), postgres, f"{webhook.url} {mailbox.url}")
    site.start()
    yield site
    if site.process.poll() is None:
        site.stop()


def titles(webhook, words):
    return [each["title"] for each in webhook.received if words in each["title"]]


def test_a_schedule_fires_and_missing_data_is_an_alert(site, webhook):
    try:
        fired = wait_for(lambda: site.runs("retrain", "cron", "Failed"))[0]
    finally:
        httpx.post(f"{site.api}/deployments/{site.deployment('retrain', 'cron')}/pause_deployment")
    assert fired["auto_scheduled"] and fired["name"].startswith("cron-retrain-20")
    assert len(titles(webhook, "found no data")) == 1
    wait_for(lambda: not site.runs("retrain", "cron", "Pending", "Running"))


def test_a_late_run_reads_its_own_month_and_last_months_file_is_refused(site, webhook):
    monthly = site.models["monthly"]
    store(monthly, make_candidate(site.model("earlier")))
    (site.folder / "monthly" / "loans.csv").rename(site.folder / "monthly" / "2025-08.csv")
    late = {"scheduled_time": "2025-07-31T20:00:00Z"}  # in Tokyo it is August
    state = site.ended(
        site.submit("retrain", "monthly", {"type": "SCHEDULED", "state_details": late})
    )
    assert state["type"] == "FAILED" and "2025-08 is stale" in state["message"]
    assert titles(webhook, "stale") == ["monthly: the retrain for 2025-08 found stale data"]


def decide(page, site, review, name):
    page.goto(f"{site.ui}/runs/flow-run/{review['id']}")
    page.get_by_role("button", name="Resume").click()
    form = page.get_by_role("dialog")
    form.get_by_role("cell", name="Gini").wait_for()
    shown = form.inner_text()
    for i, answer in enumerate(["approve", name, "read the report"]):
        form.get_by_role("textbox").nth(i).fill(answer)
    form.get_by_role("button", name="Submit").click()
    form.wait_for(state="detached")
    return shown


def test_a_retrain_from_the_form_is_approved_in_the_ui_after_a_restart(site, browser, webhook):
    page = browser.new_page(viewport={"width": 1300, "height": 1400})
    page.set_default_timeout(90_000)
    page.goto(f"{site.ui}/deployments/deployment/{site.deployment('retrain', 'cards')}/run")
    page.get_by_text("Someone else must approve the card.").wait_for()
    page.locator("textarea").nth(1).fill("modeller")
    page.get_by_role("button", name="Submit").click()
    [review] = wait_for(lambda: site.runs("review", "cards", "Suspended"))
    wait_for(
        lambda: titles(webhook, f"cards: {review['parameters']['version']} waits for approval")
    )

    def registered():
        return sorted(
            (d["id"], d["version"], d["paused"], str(d["schedules"]))
            for d in query(site.api, "deployments")
        )

    before, lost = registered(), site.submit("monitor", "cards", {"type": "RUNNING"})
    again = run("up", site.models["cards"].path, "--port", site.port, env=site.env)
    assert (again.returncode, "nothing changed" in again.stdout) == (0, True)
    site.stop()
    site.start()
    assert registered() == before
    assert site.ended(lost)["type"] == "CRASHED" and len(titles(webhook, "crashed")) >= 1

    decide(page, site, review, "modeller")
    wait_for(
        lambda: [
            r
            for r in site.runs("review", "cards", "Suspended")
            if r["state_id"] != review["state_id"]
        ]
    )
    assert "someone else must approve" in decide(page, site, review, "validator")
    assert site.ended(review["id"])["type"] == "COMPLETED"

    def in_bucket(key):
        return json.load(
            boto3.client("s3").get_object(Bucket=site.bucket, Key=f"cards/{key}")["Body"]
        )

    wait_for(lambda: titles(webhook, f"cards: {review['parameters']['version']} is published"))
    version = in_bucket("champion.json")["record"]["champion"]["version"]
    assert in_bucket(f"versions/{version}/card.json")["version"] == review["parameters"]["version"]


def test_a_drifted_month_alerts_once_and_starts_one_retrain_that_cannot_publish(
    site, webhook, mailbox
):
    watched = site.models["watched"]
    champion = store(watched, make_candidate(watched), publish=True)
    simulate(9000).drop(columns="true_pd").to_csv(watched.path.with_name("loans.csv"), index=False)
    simulate(2000, 1, shift=1).drop(columns="bad").to_csv(watched.path.with_name("now.csv"))
    for _ in range(2):
        id = site.submit("monitor", "watched")
        assert site.ended(id)["name"] == "Alert"
    logs = query(site.api, "logs", logs={"flow_run_id": {"any_": [id]}})
    assert any(each["message"].startswith("Checking 2,000 rows") for each in logs)
    [retrain] = site.runs("retrain", "watched")
    assert site.ended(retrain["id"])["name"] == "NeedsApproval"
    assert len(titles(webhook, "watched: drift in utilisation")) == 1
    assert len([mail for mail in mailbox.received if "drift" in mail["Subject"]]) == 1
    assert len(watched.registry.versions()) == 2 and watched.registry.champion() == champion

    [review] = wait_for(lambda: site.runs("review", "watched", "Suspended"))
    reject(watched.registry, review["parameters"]["version"], "validator", "on the command line")
    assert site.ended(review["id"])["message"] == "The version is rejected."


def test_a_killed_run_is_an_alert(site, webhook):
    before = len(titles(webhook, "crashed"))
    id = site.submit("compare", "watched")
    wait_for(lambda: site.runs("compare", "watched", "Running"))
    for child in psutil.Process(site.process.pid).children(recursive=True):
        if child.is_running() and child.environ().get("PREFECT__FLOW_RUN_ID") == id:
            child.send_signal(signal.SIGKILL)
    assert site.ended(id)["type"] == "CRASHED"
    wait_for(lambda: len(titles(webhook, "crashed")) == before + 1)


def test_a_retrain_started_by_hand_is_not_the_schedulers(site, webhook):
    assert site.ended(site.submit("retrain", "cron", data="loans.csv"))["type"] == "COMPLETED"
    [version] = site.models["cron"].registry.versions()
    assert version.requested_by == "someone unnamed" and webhook.pings > 0
    wait_for(lambda: site.runs("review", "cron", "Suspended"))


def test_an_alert_links_to_the_console_of_up_and_to_the_review_run(site, webhook):
    [review], [version] = site.runs("review", "cron"), site.models["cron"].registry.versions()
    [alert] = [each for each in webhook.received if f"cron: {version.name} waits" in each["title"]]
    *_, page, run = alert["message"].splitlines()
    assert run == f"Prefect run: {site.ui}/runs/flow-run/{review['id']}"
    shown = httpx.get(page.removeprefix("Console: "), timeout=60).text
    assert version.checksums["card.json"] in shown


def test_a_killed_up_leaves_no_run_and_a_dead_server_ends_up_with_an_alert(site, webhook):
    id = site.submit("compare", "watched")
    wait_for(lambda: site.runs("compare", "watched", "Running"), pause=0.1)
    children = psutil.Process(site.process.pid).children(recursive=True)
    [run] = [each for each in children if each.environ().get("PREFECT__FLOW_RUN_ID") == id]
    site.process.kill()
    wait_for(lambda: not run.is_running() or run.status() == "zombie", 5)
    psutil.wait_procs(children, 20)
    site.start()
    assert site.ended(id)["type"] == "CRASHED"

    for child in psutil.Process(site.process.pid).children():
        if "flows.server_process" in child.cmdline():
            child.kill()
    assert site.process.wait(30) == 1
    assert len(titles(webhook, "cards: the Prefect server stopped")) == 1


def test_an_open_address_needs_a_password(tmp_path):
    done = run("up", make_workspace(tmp_path).path, "--host", "0.0.0.0", "--port", free_port())
    assert done.returncode == 2 and "PREFECT_SERVER_API_AUTH_STRING" in done.stderr
