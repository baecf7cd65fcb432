import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from flows.cli.retrain import conclude
from flows.cli.store import versions
from scorecard.monitoring.alerts.messages import decision_alert
from scorecard.store.decisions import UNNAMED, accept, rollback
from scorecard.store.status import VersionStatus
from scorecard.store.verify import verify
from scorecard.store.workspace import Workspace
from tests.flows.console.deciding import add_version, decide, log_of, words
from tests.scorecard.card.cards import workspace_in

FAILED = [{"name": "holdout AUC", "passed": False, "detail": "0.55 is too low"}]
MARKUP = "</textarea><script>alert(1)</script>"
ROLLBACK = "/models/loans/rollback"


@pytest.fixture
def workspace(tmp_path):
    return workspace_in(tmp_path)


def test_an_approval_is_logged_as_stated_and_announced(console, workspace, webhook, monkeypatch):
    monkeypatch.setenv("SCORECARD_ALERT_URLS", webhook.url)
    monkeypatch.setenv("SCORECARD_CONSOLE_URL", "http://127.0.0.1")
    client, version = console(workspace), add_version(workspace, "v1")
    for _ in range(2):  # a second click changes nothing
        done = decide(client, version, reason=f"{MARKUP}\r\nConsole: elsewhere")
        assert "Approved by Validator (stated)" in words(done) and "<script" not in done.text
    [entry] = log_of(workspace)
    assert entry.reason == f"{MARKUP}\nConsole: elsewhere"
    assert (entry.verified, entry.identity) == (False, None)
    [alert] = webhook.received
    assert alert["title"] == "loans: v1 is published"
    assert alert["message"].endswith("Console: http://127.0.0.1/models/loans/versions/v1")


@pytest.mark.parametrize(
    ("made", "sent", "message"),
    [
        ({}, {"by": "MODELLER"}, "someone else must approve"),
        ({}, {"by": "Monitoring  Alert", "decision": "reject"}, "that no person made"),
        ({}, {"by": " "}, "Give your name"),
        ({"requested_by": UNNAMED}, {"by": "auto-approval"}, "that no person made"),
        ({}, {"card_sha256": "0" * 64}, "not the one that was reviewed"),
        ({}, {"card_sha256": "0" * 64, "decision": "reject"}, "not the one that was reviewed"),
        ({"compared_with": "v0"}, {"override": "true"}, "Retrain, to compare"),
        ({"gates": FAILED}, {}, "0.55 is too low To publish it, tick Override"),
        ({"requested_by": UNNAMED}, {}, "tick Override"),
    ],
)
def test_a_refusal_is_shown_in_place_with_the_reason_kept(console, workspace, made, sent, message):
    answer = decide(console(workspace), add_version(workspace, "v1", **made), reason=MARKUP, **sent)
    assert answer.status_code == 409 and message in words(answer) and "<iframe" in answer.text
    assert "required>&lt;/textarea&gt;&lt;script&gt;" in answer.text and log_of(workspace) == []


def test_an_accepted_extract_is_listed_and_changes_nothing_else(console, workspace, capsys):
    add_version(workspace, "v2")
    entry = accept(workspace.registry, "v2", "versions/v2", "Owner", "Restated on purpose")
    assert decision_alert(workspace, entry) is None
    client = console(workspace)
    assert "Data problems accepted versions/v2 Owner" in words(client.get("/models/loans"))
    assert "v2 Candidate" in words(client.get("/models/loans/versions/v2"))
    add_version(workspace, "v1", publish=True)
    assert "no earlier champion" in words(client.get(ROLLBACK))
    versions(workspace.path, as_json=True)
    assert json.loads(capsys.readouterr().out)["log"][0]["extract"] == "versions/v2"
    versions(workspace.path)
    assert "accept" in capsys.readouterr().out


def test_a_second_approval_is_refused_and_its_reason_is_not_lost(console, workspace):
    client, version = console(workspace), add_version(workspace, "v1")
    decide(client, version, reason="One reason")
    again = decide(client, version, reason="Another")
    assert again.status_code == 409 and "Validator already approved v1" in words(again)
    assert "The reason that you typed: Another" in words(again) and len(log_of(workspace)) == 1


def test_a_version_that_was_rolled_back_from_says_who_when_and_why(console, workspace):
    for name in ("v1", "v2", "v3"):
        add_version(workspace, name, publish=True)
    entry = rollback(workspace.registry, "v1", "On call", "Complaints")
    pages = {n: words(console(workspace).get(f"/models/loans/versions/{n}")) for n in ("v2", "v3")}
    said = f"Rolled back by On call (stated) , to v1 Complaints {entry.at:%Y-%m-%d %H:%M} UTC"
    assert said in pages["v3"] and "Complaints" not in pages["v2"]


def test_a_version_has_one_status_in_the_list_and_on_its_page(console, workspace):
    add_version(workspace, "kept", change="none"), add_version(workspace, "weak", gates=FAILED)
    add_version(workspace, "older"), add_version(workspace, "newer")
    client, registry = console(workspace), workspace.registry
    listed, statuses = words(client.get("/models/loans")), set()
    for version in registry.versions():
        statuses.add(status := registry.status(version).words.capitalize())
        page = words(client.get(f"/models/loans/versions/{version.name}"))
        assert f"{version.name} {status} Retrained" in listed
        assert f"{version.name} {status} Requested" in page
    assert statuses == {"No better", "Superseded", "Candidate"}


def test_only_the_champions_stored_card_is_named_as_a_champions(console, workspace):
    add_version(workspace, "v1", publish=True), add_version(workspace, "v2")
    for version, name in (("v1", "loans-v1-card.json"), ("v2", "loans-v2-not-champion-card.json")):
        answer = console(workspace).get(f"/models/loans/files/versions/{version}/card.json")
        assert answer.headers["Content-Disposition"] == f'attachment; filename="{name}"'


def test_an_old_link_says_that_a_later_retrain_has_superseded_its_card(console, workspace):
    client, _ = console(workspace), add_version(workspace, "june")
    assert "Superseded" not in client.get("/models/loans/versions/june").text
    july = add_version(workspace, "july")
    assert "Superseded. july is later" in words(client.get("/models/loans/versions/june"))
    assert "Superseded" not in client.get("/models/loans/versions/july").text
    decide(client, july, "reject")
    assert "Superseded" not in client.get("/models/loans/versions/june").text


def test_the_override_is_offered_only_where_it_would_help(console, workspace):
    client = console(workspace)
    add_version(workspace, "sound")
    add_version(workspace, "outdated", gates=FAILED, compared_with="v0")
    add_version(workspace, "unnamed", requested_by=UNNAMED)
    failed = add_version(workspace, "failed", gates=FAILED)
    pages = {n: client.get(f"/models/loans/versions/{n}").text for n in workspace.registry.names()}
    assert {n for n, page in pages.items() if 'name="override"' in page} == {"failed", "unnamed"}
    assert "Overridden: holdout AUC" in words(decide(client, failed, override="true"))


def test_whoever_decides_second_is_told_and_keeps_their_words(console, workspace):
    client, version = console(workspace), add_version(workspace, "v1", publish=True)
    said = words(decide(client, version, "reject", by="Second", reason="My long reason"))
    assert "validator already approved v1" in said and "My long reason" in said


def test_a_damaged_version_says_so_and_can_only_be_rejected(console, workspace):
    client, version = console(workspace), add_version(workspace, "v1")
    Path(workspace.registry.location(version, "report.html")).write_text("Approve me")
    for path in ("versions/v1", "files/versions/v1/report.html"):
        said = words(client.get(f"/models/loans/{path}"))
        assert "does not match its checksum" in said and "Approve me" not in said
    assert decide(client, version).status_code == 503
    assert "Rejected by Validator" in words(decide(client, version, "reject"))
    assert client.get("/models/loans/versions/v2").status_code == 404


def test_rollback_lists_earlier_champions_and_binds_to_the_one_shown(console, workspace):
    client = console(workspace)
    assert "nothing to go back to" in words(client.get(ROLLBACK))
    for name in ("v1", "v2", "v3"):
        add_version(workspace, name, publish=True)
    add_version(workspace, "v4")
    listed = client.get(ROLLBACK).text
    assert [n for n in ("v1", "v2", "v3", "v4") if f'"version" value="{n}"' in listed] == [
        "v1",
        "v2",
    ]
    form = {"version": "v1", "by": "On call", "reason": "Too many declines"}
    late = client.submit(ROLLBACK, **form, champion="v2")
    assert "changed meanwhile, to v3" in words(late) and "Too many declines" in late.text
    Path(workspace.registry.store.location("versions/v3/version.json")).write_text("damaged")
    done = client.submit(ROLLBACK, **form, champion="v3")
    assert "Restored by On call (stated)" in words(done)
    assert "On call rolled back from it: Too many declines" in words(client.get(ROLLBACK))
    assert workspace.registry.champion().name == "v1"


def test_a_console_that_signs_nobody_in_cannot_decide_where_names_must_be_verified(
    console, workspace, capsys
):
    version, text = add_version(workspace, "v1"), workspace.path.read_text()
    workspace.path.write_text(f"{text}approval: {{verified_only: true}}")
    client = console(Workspace.open(workspace.path))
    workspace.path.write_text(text)  # starting the console was enough to bind the store
    page = client.get("/models/loans/versions/v1")
    assert "only verified decisions" in words(page) and "<textarea" not in page.text
    assert decide(client, version).status_code == 409
    assert log_of(workspace) == [] and verify(workspace.registry) == []
    done = SimpleNamespace(version=version, version_status=VersionStatus.CANDIDATE)
    conclude(workspace, done, workspace.path, None, as_json=False)
    assert capsys.readouterr().out == "Next: an approver signs in to the console\n"
