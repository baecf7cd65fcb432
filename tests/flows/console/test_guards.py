import os
import subprocess

import httpx
import pytest
from fastapi.testclient import TestClient

from flows.console.access.settings import ConsoleSettings
from scorecard.errors import InputError
from scorecard.network import free_port
from tests.flows.console.deciding import add_version, decide, log_of, words
from tests.pipeline import make_candidate, make_workspace, store
from tests.scorecard.card.cards import heavy_imports, workspace_in
from tests.support import SCORECARD, wait_for

PAGE, FILES = "/models/loans/versions/v1", "/models/loans/files"
OIDC = {"OIDC_ISSUER": "https://id.test", "OIDC_CLIENT_ID": "c", "OIDC_CLIENT_SECRET": "hush"}


@pytest.fixture
def workspace(tmp_path):
    add_version(workspace := workspace_in(tmp_path), "v1")
    return workspace


def test_only_its_own_names_are_answered(console, workspace):
    client = console(workspace, address="https://risk.test")
    for host in ("risk.test", "RISK.test:8443", "localhost:1", "127.0.0.1", "[::1]:4300"):
        assert client.get(PAGE, headers={"Host": host}).status_code == 200
    for host in ("other.test", "risk.test.other.test", "127.0.0.1.other.test", "[", ""):
        assert client.get(PAGE, headers={"Host": host}).status_code == 400


def test_a_form_needs_this_sessions_token_and_the_browsers_word(console, workspace):
    client, version = console(workspace), workspace.registry.version("v1")
    form = {"decision": "reject", "card_sha256": version.checksums["card.json"]}
    form |= {"by": "Validator", "reason": "No"}
    assert client.post(PAGE, data=form).status_code == 403
    assert client.post(PAGE, data=form | {"csrf": ""}).status_code == 403
    assert client.post(PAGE, data=form | {"csrf": "güessed"}).status_code == 403
    client.headers["Sec-Fetch-Site"] = "same-site"
    assert client.submit(PAGE, **form).status_code == 403
    del client.headers["Sec-Fetch-Site"]
    assert client.submit(PAGE, **form | {"reason": "x" * 2_000_000}).status_code == 413
    assert client.submit(PAGE, **form | {"decision": "maybe"}).status_code == 400
    assert log_of(workspace) == []
    assert client.submit(PAGE, **form).status_code == 200 and log_of(workspace)


def test_every_answer_has_a_policy_and_a_stored_page_a_sandbox(console, workspace):
    client = console(workspace)
    for path in (PAGE, "/nowhere", "/models/other/rollback", "/static/review.css"):
        policy = client.get(path).headers["content-security-policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy
    workspace.registry.store.put("monitoring/2025-06-01-ab/evidently.html", b"<p>drawn")
    report = client.get(f"{FILES}/versions/v1/report.html")
    assert report.text == "<h1>A report</h1>"
    assert report.headers["content-security-policy"].endswith("; sandbox")
    drawn = client.get(f"{FILES}/monitoring/2025-06-01-ab/evidently.html")
    assert drawn.headers["content-security-policy"].endswith("; sandbox allow-scripts")
    card = client.get(f"{FILES}/versions/v1/card.json")
    name = "loans-v1-not-champion-card.json"
    assert card.headers["content-disposition"] == f'attachment; filename="{name}"'


@pytest.mark.parametrize("kind", ["folder", pytest.param("s3", marks=pytest.mark.slow)])
def test_no_path_leaves_the_models_store(console, tmp_path, kind, request):
    place = f"s3://{request.getfixturevalue('bucket')}" if kind == "s3" else None
    add_version(workspace := workspace_in(tmp_path, place), "v1")
    for key in ("versions/v1/added.html", "versions/half/report.html", "notes/a/b.html"):
        workspace.registry.store.put(key, b"private")
    if kind == "folder":
        (run := tmp_path / "scorecard-store/loans/monitoring/run").mkdir(parents=True)
        (tmp_path / "elsewhere").mkdir()
        (tmp_path / "elsewhere" / "loans.yaml").write_text("private")
        (run / "link.html").symlink_to(workspace.path)
        (run.parent / "linked").symlink_to(tmp_path / "elsewhere")
    client = console(workspace)
    assert client.get(f"{FILES}/versions/v1/version.json").status_code == 200
    for key in (
        "versions/%2e%2e/%2e%2e/%2e%2e/loans.yaml",
        "versions/..%2f..%2f..%2floans.yaml",
        "versions/v1/..%5c..%5cchampion.json",
        str(workspace.path),
        "versions/v1",
        "versions/v1/card.json/more",
        "versions/v1/card.json%00",
        "versions/v1/added.html",
        "versions/half/report.html",
        "notes/a/b.html",
        "monitoring/run/link.html",
        "monitoring/linked/loans.yaml",
    ):
        assert client.get(f"{FILES}/{key}").status_code == 404, key


def test_an_unforeseen_error_is_a_page_that_quotes_nothing(console, workspace, monkeypatch):
    monkeypatch.setattr(workspace.registry, "version", lambda name: float("an applicant's value"))
    client = TestClient(console(workspace).app, "http://127.0.0.1", raise_server_exceptions=False)
    answer = client.get(PAGE)
    assert answer.status_code == 500 and "content-security-policy" in answer.headers
    assert "(ValueError)" in answer.text and "applicant" not in answer.text


def test_a_spec_that_changes_is_read_again(console, workspace):
    client, text = console(workspace), workspace.path.read_text()
    workspace.path.write_text(f"{text}aproval: {{}}")
    assert "Did you mean 'approval'?" in words(client.get(PAGE))
    workspace.path.write_text(text.replace("name: loans", "name: cards"))
    assert "now names the model cards" in words(client.get(PAGE))
    workspace.path.write_text(text)
    assert client.get(PAGE).status_code == 200


def test_behind_a_proxy_links_and_the_cookie_keep_to_its_prefix(console, workspace):
    prefix = "/risk/cards"
    client = console(workspace, address=f"https://risk.test{prefix}")
    page = client.get(PAGE)
    assert f'src="{prefix}{FILES}/versions/v1/report.html"' in page.text
    cookie = page.headers["set-cookie"]
    assert all(flag in cookie for flag in (f"path={prefix};", "httponly", "samesite=lax", "secure"))
    assert client.get("/static/review.css").status_code == 200
    for stripped in (PAGE, "/static/review.css"):
        assert client.get(f"https://risk.test{stripped}").status_code == 200
    done = decide(client, workspace.registry.version("v1"))
    assert done.url == f"https://risk.test{prefix}{PAGE}"


@pytest.mark.parametrize(
    ("host", "given", "message"),
    [
        ("0.0.0.0", {}, "under any name"),
        ("127.0.0.1", {"CONSOLE_URL": "https://risk.test"}, "under any name"),
        ("127.0.0.1", {"OIDC_ISSUER": "https://id.test"}, "needs SCORECARD_OIDC_CLIENT_ID and"),
        ("0.0.0.0", OIDC, "Set SCORECARD_CONSOLE_URL to an https://"),
        ("127.0.0.1", OIDC | {"OIDC_ISSUER": "http://id.test"}, "ISSUER to an https://"),
        ("127.0.0.1", OIDC | {"CONSOLE_URL": "risk.test"}, "Write it like"),
        ("127.0.0.1", OIDC | {"CONSOLE_URL": "https://risk.test/?a=1"}, "Write it like"),
        ("127.0.0.1", {"SESSION_SECRET": "short"}, "at least 32"),
        ("127.0.0.1", {"SESSION_MINUTES": "1h"}, "whole number"),
    ],
)
def test_unsafe_settings_are_refused(monkeypatch, host, given, message):
    for name, value in given.items():
        monkeypatch.setenv(f"SCORECARD_{name}", value)
    with pytest.raises(InputError, match=message):
        ConsoleSettings.from_environment(host, 4300)


def test_settings_come_from_the_environment_and_hide_their_secrets(monkeypatch):
    given = {"CONSOLE_URL": "https://risk.test/cards/", "OIDC_APPROVERS": "Risk heads, audit"}
    for name, value in (OIDC | given | {"OIDC_SCOPES": "groups", "OIDC_VIEWERS": ""}).items():
        monkeypatch.setenv(f"SCORECARD_{name}", value)
    settings = ConsoleSettings.from_environment("0.0.0.0", 4300)
    assert (settings.prefix, settings.provider.scopes) == ("/cards", "openid groups")
    assert settings.provider.granted_by["approver"] == ["Risk heads", "audit"]
    assert settings.provider.granted_by["viewer"] == ["viewer"]
    assert "hush" not in repr(settings) and settings.secret not in repr(settings)


@pytest.mark.slow
def test_the_command_shows_pages_without_prefect_and_stops_cleanly(tmp_path):
    workspace, port, log = make_workspace(tmp_path), free_port(), tmp_path / "log"
    name = store(workspace, make_candidate(workspace), publish=True).name
    command = [SCORECARD, "console", workspace.path, "--port", str(port)]
    env = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    with log.open("w") as output:
        process = subprocess.Popen(command, env=env, stdout=output, stderr=output)
    try:
        wait_for(lambda: "Names are stated" in log.read_text() or process.poll() is not None)
        model = "/models/loans"
        for page in ("/", model, f"{model}/versions/{name}", f"{model}/rollback"):
            answer = httpx.get(f"http://127.0.0.1:{port}{page}", timeout=60)
            assert answer.status_code == 200 and "names are stated" in answer.text, page
    finally:
        process.terminate()
    assert process.wait(30) == 0
    assert heavy_imports(log.read_text()) <= {"sklearn"}
