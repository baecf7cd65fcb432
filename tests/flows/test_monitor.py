from pathlib import Path

import numpy as np
import pytest
from prefect.blocks.system import Secret

from scorecard.simulate import simulate
from tasks.notify import notify
from tests.pipeline import make_candidate, make_workspace, store
from tests.support import query

MARKUP = "<img src=x onerror='injected=1'></script><script>injected=1</script> [a](//x) | *b*"


@pytest.fixture
def spec(tmp_path):
    workspace = make_workspace(tmp_path, alerts={"remind_after_days": 0})
    store(workspace, make_candidate(workspace), publish=True)
    simulate(2000, 1, shift=1).drop(columns="bad").to_csv(tmp_path / "now.csv", index=False)
    return workspace.path


def test_a_failed_delivery_is_retried_then_fails_visibly_and_nothing_is_sent_twice(
    cli, spec, webhook, mailbox, monkeypatch
):
    monkeypatch.setenv("SCORECARD_ALERT_URLS", f"{webhook.url} {mailbox.url}")
    monkeypatch.setattr(notify, "retry_delay_seconds", 0)
    command = "monitor", spec, spec.with_name("now.csv")
    webhook.to_fail = 5
    said = cli(*command, status=1)
    assert "Could not deliver 'loans: drift in utilisation" in said and "secret-path" not in said
    assert (webhook.to_fail, len(webhook.received), len(mailbox.received)) == (1, 0, 1)
    for _ in range(2):
        assert "ALERT" in cli(*command, status=3)
    assert (len(webhook.received), len(mailbox.received)) == (1, 1)


def test_a_waiting_candidate_gets_a_reminder_at_an_address_from_a_block(cli, spec, webhook):
    Secret(value=webhook.url).save("risk-alerts", overwrite=True)
    alerts = {"remind_after_days": 0, "block": "risk-alerts"}
    workspace = make_workspace(spec.parent, alerts=alerts, retraining={"every_card": True})
    waiting = store(workspace, make_candidate(workspace))
    cli("monitor", spec)
    assert webhook.received[-1]["title"] == f"loans: {waiting.name} still waits for approval"


def test_every_view_says_what_was_not_tested(cli, spec, prefect_server):
    simulate(2000, 1).drop(columns="bad").to_csv(now := spec.with_name("now.csv"), index=False)
    found, said = cli("monitor", spec, now, "--json"), cli("monitor", spec, now)
    none, no_cutoff = "the source has no outcomes", "the card has no cut-off"
    assert found["status"] == "ok"
    assert found["not_tested"] == {"ranking": none, "pd": none, "approval_rate": no_cutoff}
    assert "PARTLY TESTED" in said and said.index("Ranking: not tested") < said.index("PSI")
    keyed = {"key": {"any_": ["loans-drift"]}}
    [artifact] = query(prefect_server, "artifacts", artifacts=keyed, sort="CREATED_DESC", limit=1)
    for view in (Path(found["report"]).read_text(), artifact["data"]):
        assert "Partly tested" in view and view.count(none.capitalize()) == 2


def test_monitoring_needs_a_champion_and_its_columns(cli, spec, tmp_path):
    simulate(100).drop(columns="utilisation").to_csv(less := tmp_path / "less.csv", index=False)
    assert "less.csv has no column 'utilisation'" in cli("monitor", spec, less, status=2)
    assert "No card is published" in cli("monitor", spec, "--store", tmp_path / "new", status=2)


def test_markup_stays_text_in_evidently_and_in_artifacts(cli, tmp_path, request, prefect_server):
    loans = simulate(4000).rename(columns={"utilisation": f"use {MARKUP}"})
    loans["home"] = np.where(loans["home"] == "RENT", MARKUP, loans["home"])
    spec = make_workspace(tmp_path, loans, name="markup", approval={"auto": True}).path
    cli("retrain", spec)
    found = cli("monitor", spec, "--json")

    # Only now: flows cannot run inside Playwright's event loop.
    page, requests = request.getfixturevalue("browser").new_page(), []
    page.on("request", lambda sent: requests.append(sent.url))
    page.goto(f"file://{found['evidently_report']}")
    page.get_by_text("Drift in column 'use ").wait_for()
    assert "onerror" in page.inner_text("body") and page.evaluate("window.injected") is None
    assert all(url.startswith(("file:", "data:", "blob:")) for url in requests)

    for key in ("markup-card", "markup-drift"):
        [artifact] = query(prefect_server, "artifacts", artifacts={"key": {"any_": [key]}})
        page.goto(f"{prefect_server.removesuffix('/api')}/artifacts/artifact/{artifact['id']}")
        page.get_by_role("cell", name=f"use {MARKUP}", exact=True).first.wait_for()
        assert page.evaluate("window.injected") is None
