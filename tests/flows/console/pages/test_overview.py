"""The first page never shows a model as healthier than it is."""

import shutil
import socket
import subprocess
import sys
import threading
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace
from uuid import uuid4

import pytest
from prefect.client.schemas.objects import FlowRun
from prefect.states import Crashed

from flows.console.pages import stores
from flows.run import alert_crash
from scorecard.monitoring.alerts.episodes import Topic
from scorecard.monitoring.alerts.messages import Alert
from scorecard.monitoring.alerts.outbox import EVENTS, Channel, Outbox
from scorecard.monitoring.health import Health
from scorecard.monitoring.store_reader import StoreReader
from scorecard.store import decisions
from tests.flows.console.pages.stores import (
    add_result,
    add_version,
    healthy_model,
    new_model,
    outcomes,
    rows_of,
    text_of,
)
from tests.support import ROOT, gate

FAILED = (gate(),)


def open_alert(workspace, topic):
    (episode := Topic(workspace.registry.store, topic)).holds(date.today(), "first", {"it": 1})
    episode.save()


def post(workspace, *channels, **options):
    sent = [Channel(name, name, lambda _, works=works: works) for name, works in channels]
    Outbox(workspace).deliver([Alert("drift", "loans: drift", "", "1")], sent, **options)


def spoil(workspace, pattern):
    for path in Path(workspace.registry.store.location("")).glob(pattern):
        path.write_bytes(path.read_bytes().replace(b"1", b"2"))


def lose_pointer(workspace):
    add_version(workspace.registry, "second", approve=True)
    Path(workspace.registry.store.location("champion.json")).unlink()


def mistyped_date(workspace):
    add_result(workspace.registry, as_of=date(2062, 1, 1))
    add_result(workspace.registry, findings=[("drift", "alert")])


TROUBLES = {
    "Needs attention Drift. some drift": lambda w: add_result(w.registry, 0, [("drift", "alert")]),
    "Needs attention Drift.": mistyped_date,
    "Warning Decay.": lambda w: add_result(w.registry, 0, [("decay", "warning")]),
    "Needs attention Stale data.": lambda w: add_result(w.registry, 0, [("stale", "alert")]),
    "has not cleared": lambda w: open_alert(w, "decay"),
    "was of first, an earlier champion": lambda w: add_version(w.registry, "new", approve=True),
    "Needs attention Retrain failed.": lambda w: open_alert(w, "retrain"),
    "Needs attention Monitoring failed.": lambda w: open_alert(w, "monitor"),
    "poor fails on minimum AUC": lambda w: add_version(w.registry, "poor", checks=FAILED),
    "Alerts undelivered.": lambda w: post(w, (EVENTS, True), ("https://hook", False)),
    "Broken spec.": lambda w: w.path.write_text("name: [loans"),
    "holds no version": lambda w: shutil.rmtree(w.registry.store.location("")),
    "champion.json does not match": lambda w: spoil(w, "champion.json"),
    "champion.json is missing": lose_pointer,
    "card.json does not match": lambda w: spoil(w, "versions/*/card.json"),
    "version.json does not match": lambda w: spoil(w, "versions/*/version.json"),
    "result.json does not match": lambda w: spoil(w, "monitoring/*/result.json"),
    "Damaged store.": lambda w: spoil(w, "log/*"),
}


@pytest.mark.parametrize("words", TROUBLES)
def test_trouble_shows_at_once_and_first(console, tmp_path, words):
    client = console(healthy_model(tmp_path, "cars"), workspace := healthy_model(tmp_path))
    assert [row for row in rows_of(client.get("/")).values() if "Healthy" not in row] == []
    TROUBLES[words](workspace)
    rows = rows_of(client.get("/"))
    assert list(rows) == ["loans", "cars"] and "Healthy" in rows["cars"]
    assert words in rows["loans"] and "Healthy" not in rows["loans"]
    page = client.get("/models/loans")
    assert page.status_code != 500 and "Healthy" not in page.text


def test_a_crash_shows_like_a_failure(console, tmp_path, monkeypatch):
    workspace, sent = healthy_model(tmp_path), []
    monkeypatch.setattr("flows.run.notify", lambda _, alert: sent.append(alert.kind))
    parameters = {"spec": str(workspace.path)}
    run = FlowRun(flow_id=uuid4(), deployment_id=uuid4(), parameters=parameters)
    alert_crash(SimpleNamespace(name="scorecard-retrain"), run, Crashed(message="killed"))
    assert sent == ["crashed-run"]
    assert "Needs attention Retrain failed." in rows_of(console(workspace).get("/"))["loans"]


def test_a_model_without_a_champion_or_a_monitoring_run_is_not_healthy(console, tmp_path):
    client = console(workspace := new_model(tmp_path))
    add_version(workspace.registry, "first")
    assert "Warning No champion." in rows_of(client.get("/"))["loans"]
    decisions.approve(workspace.registry, "first", "validator", "a test")
    assert "Warning Never monitored." in rows_of(client.get("/"))["loans"]


def test_an_alert_that_only_prefect_has_not_had_is_no_trouble(console, tmp_path):
    post(workspace := healthy_model(tmp_path), ("https://hook", True), more_channels=True)
    assert any(Outbox(workspace).folder.glob("*.json"))
    assert "Healthy" in rows_of(console(workspace).get("/"))["loans"]


@pytest.mark.parametrize(
    ("schedule", "now", "expected"),
    [
        ({}, "2025-06-09T08:00", []),  # Monday's run is an hour old, and may be running
        ({}, "2025-06-10T00:00", [("warning", "Monitoring overdue")]),
        ({}, "2025-06-17T00:00", [("alert", "Monitoring overdue")]),
        ({"monitor": "@monthly"}, "2025-06-30T00:00", []),
        ({"monitor": None}, "2025-07-03T00:00", [("warning", "Retrain missed")]),
        ({"monitor": None, "timezone": "America/Los_Angeles"}, "2025-07-02T13:00", []),
        (
            {"monitor": None, "retrain": "0 6 20 * *"},
            "2025-06-25T00:00",
            [],
        ),  # it was a duplicate run
        ({"monitor": None, "retrain": None}, "2025-07-30T00:00", []),
        (
            {"monitor": None, "retrain": None},
            "2025-08-30T00:00",
            [("warning", "Monitoring overdue")],
        ),
    ],
)
def test_lateness_is_judged_by_the_schedule(tmp_path, schedule, now, expected):
    workspace, then = new_model(tmp_path, schedule=schedule), datetime(2025, 6, 2, 8, tzinfo=UTC)
    add_version(workspace.registry, "first", approve=True, created=then, as_of=then.date())
    add_result(workspace.registry, created=then, as_of=then.date())
    contents = StoreReader(workspace.registry).read()
    health = Health.of(workspace, contents, datetime.fromisoformat(f"{now}Z"))
    assert [(each.level, each.title) for each in health.concerns] == expected


def test_a_look_back_is_no_monitoring_of_today(console, tmp_path):
    workspace = new_model(tmp_path, schedule={"retrain": "30 6 1 1 *", "timezone": "Asia/Tokyo"})
    add_version(workspace.registry, "first", approve=True)
    add_result(workspace.registry, as_of=date.today() - timedelta(90))
    row = rows_of(console(workspace).get("/"))["loans"]
    assert "Monitoring overdue." in row and "-01-01 06:30 Asia/Tokyo" in row


def test_only_what_should_be_decided_waits(console, tmp_path):
    client, registry = console(workspace := healthy_model(tmp_path)), workspace.registry

    def waiting():
        return [v.name for v in Health.of(workspace, reader.read(), datetime.now(UTC)).waiting]

    reader = StoreReader(registry)
    add_version(registry, "outdated", 9)
    add_version(registry, "same", 8, change="none")
    add_version(registry, "of-another-champion", 7, compared_with="gone")
    assert waiting() == []
    add_version(registry, "older", 6)
    add_version(registry, "newer", 5)
    add_version(registry, "poor", 4, checks=FAILED)
    assert waiting() == ["newer"]
    assert 'href="/models/loans/versions/newer">newer<' in client.get("/").text
    decisions.reject(registry, "newer", "validator", "a test")
    assert waiting() == ["older"]
    add_version(registry, "brought", 8, change="import")
    add_version(registry, "no-better", 3, change="none")
    assert waiting() == ["brought"]
    add_version(registry, "latest", 3, approve=True)
    assert waiting() == []


def test_a_run_without_outcomes_softens_no_alert_and_says_why_it_had_none(console, tmp_path):
    client = console(workspace := healthy_model(tmp_path))
    add_result(workspace.registry, outcomes=None, notes=("Outcomes were not checked. No file.",))
    assert "Outcomes were not checked. No file." in rows_of(client.get("/"))["loans"]
    open_alert(workspace, "decay")
    assert "Needs attention Decay." in rows_of(client.get("/"))["loans"]


def test_outcomes_too_few_to_tell_are_not_healthy_and_not_plotted(console, tmp_path):
    client = console(workspace := new_model(tmp_path))
    add_version(workspace.registry, "first", 9, approve=True)
    add_result(workspace.registry, 2, [("decay", "alert")], outcomes=None)
    open_alert(workspace, "decay")
    add_version(workspace.registry, "second", approve=True)
    add_result(workspace.registry, outcomes=outcomes([0, 0], expected=0.2))
    for page in (text_of(client.get(path).text) for path in ("/", "/models/loans")):
        assert "Partly tested" in page and "Outcomes are too few to tell" in page
        assert "healthy" not in page.lower() and "Decay." not in page
    assert "actual over expected bads" not in page.lower()


def test_after_a_rollback_the_live_cards_own_last_check_counts(console, tmp_path):
    client, registry = console(workspace := new_model(tmp_path)), workspace.registry
    add_version(registry, "first", 99, approve=True)
    add_result(registry, 90, [("decay", "alert")], outcomes=outcomes([1, 2]))
    add_version(registry, "second", approve=True)
    add_result(registry, 60), add_result(registry)
    assert "Healthy" in rows_of(client.get("/"))["loans"]
    decisions.rollback(registry, "first", "on call", "complaints")
    assert "Needs attention Decay. some decay" in rows_of(client.get("/"))["loans"]
    page = text_of(client.get("/models/loans").text)
    assert "Decay. some decay" in page and "The vintages are those of first as of" in page
    assert "New champion" not in page


@pytest.mark.parametrize(
    "words", ["Broken spec.", "card.json does not match", "version.json does not match"]
)
def test_what_waits_is_unknown_where_the_store_was_not_read(console, tmp_path, words):
    client = console(workspace := healthy_model(tmp_path))
    assert "Nothing waits" in client.get("/").text
    add_version(workspace.registry, "second")
    TROUBLES[words](workspace)
    page = text_of(client.get("/").text)
    assert "Nothing waits" not in page and "waits for a decision is unknown for loans (" in page


def test_an_alert_with_no_channel_to_go_to_is_not_undelivered(console, tmp_path, monkeypatch):
    post(workspace := healthy_model(tmp_path), more_channels=True)  # as `up` does of a rollback
    assert "Healthy" in rows_of((client := console(workspace)).get("/"))["loans"]
    monkeypatch.setenv("SCORECARD_ALERT_URLS", "https://hook.test")
    assert "Alerts undelivered" in rows_of(client.get("/"))["loans"]


def test_a_slow_store_shows_a_dated_reading_but_every_decision(
    console, tmp_path, bucket, monkeypatch
):
    workspace = healthy_model(tmp_path, store=f"s3://{bucket}/cards")
    client, registry, lists = console(workspace), workspace.registry, threading.Event()

    def row(wait):
        monkeypatch.setattr(stores, "OVERVIEW_SECONDS", 60 if wait else 0)
        lists.set() if wait else lists.clear()
        return rows_of(client.get("/"))["loans"]

    def row_with_slow_listings():
        threading.Timer(0.3, lists.set).start()
        return row(wait=False)

    assert "As read at" not in row(wait=True)
    add_version(registry, "second"), add_result(registry, findings=[("drift", "alert")])
    events = registry.store.client.meta.events
    events.register("before-send.s3.ListObjectsV2", lambda **_: lists.wait(60) and None)
    assert "Healthy As read at" in row(wait=False)
    assert "was healthy when last read" in client.get("/").text
    assert "Drift." in row(wait=True)

    decisions.approve(registry, "second", "validator", "a test")
    assert "was of first, an earlier champion" in row_with_slow_listings()
    add_result(registry, findings=[("decay", "alert")])
    monkeypatch.setattr(stores, "OLDEST_READING", timedelta(0))
    assert "Decay." in row_with_slow_listings()


def test_s3_is_asked_little_and_hides_nothing_new(console, tmp_path, bucket, monkeypatch):
    monkeypatch.setattr(stores, "OVERVIEW_SECONDS", 60)
    workspace = new_model(tmp_path, store=f"s3://{bucket}/cards")
    client, registry, calls = console(workspace), workspace.registry, []
    for days in range(12, 0, -1):
        add_version(registry, f"v{days}", days / 100, approve=days in (12, 1))
        add_result(registry, days - 1)
    assert "Healthy" in rows_of(client.get("/"))["loans"]
    registry.store.client.meta.events.register("before-send", lambda **_: calls.append(1))
    assert "Healthy" in rows_of(client.get("/"))["loans"] and len(calls) <= 7

    add_version(registry, "a-look-back", as_of=date(2020, 1, 1))
    add_result(registry, findings=[("drift", "alert")])
    row = rows_of(client.get("/"))["loans"]
    assert "a-look-back" in row and "Drift." in row
    decisions.approve(registry, "a-look-back", "validator", "a test")
    assert "was of v1, an earlier champion" in rows_of(client.get("/"))["loans"]
    page = client.get("/models/loans").text
    assert page.count("/evidently.html") == 13 and "/versions/v7/card" in page

    registry.store.client.put_object(Bucket=bucket, Key="cards/loans/versions/v7/version.json")
    for path in ("/models/loans", "/"):
        assert "v7/version.json does not match" in client.get(path).text


def test_our_own_slowness_is_not_blamed_on_the_store(tmp_path, monkeypatch):
    monkeypatch.setattr(stores, "SILENT_SECONDS", 0.05)

    def slow(reader):
        time.sleep(0.8)
        return reader.registry.champion().name

    assert stores.Stores().ask(healthy_model(tmp_path), slow) == "first"


@pytest.mark.slow
def test_a_silent_store_holds_up_no_other_model(console, tmp_path, monkeypatch):
    monkeypatch.setattr(stores, "SILENT_SECONDS", 1.0)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{silent.getsockname()[1]}")
        client = console(healthy_model(tmp_path, "cars"), new_model(tmp_path, store="s3://cards"))
        start, rows = time.monotonic(), rows_of(client.get("/"))
        assert "s3://cards/loans/ does not answer" in rows["loans"] and "Healthy" in rows["cars"]
        for page in ("", "/versions/v1", "/rollback", "/files/versions/v1/report.html"):
            assert "does not answer" in client.get(f"/models/loans{page}").text
        assert time.monotonic() - start < 30  # boto3 alone would wait for five minutes


@pytest.mark.slow
def test_pages_are_shown_without_prefect(tmp_path):
    code = f"""
import sys
from fastapi.testclient import TestClient
from flows.console.access.settings import ConsoleSettings
from flows.console.app import Models, create_app
from scorecard.store.workspace import Workspace

models, address = Models([Workspace.open({str(healthy_model(tmp_path).path)!r})]), "http://127.0.0.1"
client = TestClient(create_app(models, ConsoleSettings(address)), base_url=address)
for path in ("/", "/models/loans", "/models/loans/compare"):
    client.get(path).raise_for_status()
assert "prefect" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
