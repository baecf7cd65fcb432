"""Against a real OpenID Connect provider on loopback."""

import re
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import httpx
import pytest

from flows.console.access import people
from flows.console.access.settings import Provider
from flows.console.signing_in import person_in
from scorecard.monitoring.alerts.messages import candidate_alert
from scorecard.network import free_port
from scorecard.reporting.review import review_report
from scorecard.store.records import Identity
from tests.flows.console.accessibility import assert_accessible
from tests.flows.console.deciding import (
    add_version,
    authorize,
    decide,
    log_of,
    running_provider,
    sign_in,
    words,
)
from tests.pipeline import make_candidate, make_workspace
from tests.scorecard.card.cards import workspace_in

pytestmark = pytest.mark.slow

PAGE = "/models/loans/versions/v1"


@pytest.fixture(scope="module")
def provider():
    with running_provider() as provider:
        yield provider


@pytest.fixture
def workspace(tmp_path):
    add_version(workspace := workspace_in(tmp_path), "v1")
    return workspace


@pytest.fixture
def client(console, workspace, provider):
    return console(workspace, address="https://risk.test/cards", provider=provider)


def an_hour_passes(monkeypatch):
    monkeypatch.setattr(people, "time", SimpleNamespace(time=lambda: time.time() + 3601))


def test_every_page_and_form_is_behind_the_sign_in(client):
    routes = client.app.openapi()["paths"]
    assert {"/models/{model}/files/{key}", "/models/{model}/rollback"} < set(routes)
    for route in set(routes) - {"/sign-in", "/signed-in", "/sign-out"}:
        path = re.sub(r"{\w+}", "loans", route)
        for method in routes[route]:
            answer = client.request(method, path, follow_redirects=False)
            if method == "get":
                assert answer.headers["location"].startswith("https://risk.test/cards/sign-in?")
            else:
                assert answer.status_code == 401, route


def test_the_provider_is_asked_with_state_nonce_and_pkce(client):
    asked = httpx.URL(client.get("/sign-in", follow_redirects=False).headers["location"]).params
    assert asked["redirect_uri"] == "https://risk.test/cards/signed-in"
    assert asked["code_challenge_method"] == "S256"
    assert all(len(asked[key]) >= 20 for key in ("state", "nonce", "code_challenge"))


def test_a_sign_in_that_this_browser_did_not_start_is_refused(client, provider):
    back = authorize(client, "approver")
    client.cookies.clear()
    assert "mismatching_state" in words(client.get(back))
    asked = httpx.URL(client.get("/sign-in", follow_redirects=False).headers["location"])
    other = httpx.post(asked.copy_set_param("nonce", "another"), data={"sub": "approver"})
    assert "invalid_claim" in words(client.get(other.headers["location"]))
    denied = client.get("/signed-in", params={"error": "Call this number"})
    assert denied.status_code == 401 and "Call" not in denied.text
    assert client.get(PAGE, follow_redirects=False).status_code == 303


def test_sign_in_returns_to_the_page_asked_for_and_never_to_another_site(client):
    wanted = "/models/loans/rollback?version=a%26b"
    asked = httpx.URL(client.get(wanted, follow_redirects=False).headers["location"])
    back = sign_in(client, "viewer", asked.params["next"])
    assert back.headers["location"] == f"https://risk.test/cards{wanted}"
    for page in ("https://a.test", "//a.test", "/\\a.test", "@a.test", "/%2e%2e/app", "/\r\nA: b"):
        assert sign_in(client, "viewer", page).headers["location"] == "https://risk.test/cards/"


def test_roles_and_signing_out(client, workspace):
    version = workspace.registry.version("v1")
    sign_in(client, "outsider")
    assert "takes the viewer role" in words(client.get(PAGE))
    for subject in ("viewer", "modeller"):
        sign_in(client, subject)
        assert client.get(PAGE).status_code == 200
        assert decide(client, version).status_code == 403
        assert client.submit("/models/loans/rollback", version="v1").status_code == 403
    assert "You are signed out" in words(client.submit("/sign-out"))
    assert decide(client, version).status_code == 401 and log_of(workspace) == []


def test_a_typed_name_never_replaces_the_verified_one(client, workspace, provider):
    sign_in(client, "approver")
    by_login = add_version(workspace, "v2", requested_by="tapp")
    assert "someone else must approve" in words(decide(client, by_login))
    decide(client, workspace.registry.version("v1"), by="Someone Else")
    [entry] = log_of(workspace)
    assert (entry.by, entry.verified) == ("Test Approver", True)
    assert entry.identity == Identity(issuer=provider.issuer, subject="approver")


def test_a_provider_that_is_down_is_a_message(console, workspace, provider):
    down = replace(provider, issuer=f"http://127.0.0.1:{free_port()}")
    answer = console(workspace, provider=down).get(PAGE)
    assert answer.status_code == 502 and "does not answer" in words(answer)


@pytest.mark.parametrize(
    ("claim", "claims", "roles"),
    [
        ("realm.roles", {"realm": {"roles": ["heads"]}}, ("viewer", "approver")),
        ("https://id.test/roles", {"https://id.test/roles": "staff"}, ("viewer",)),
        ("roles", {"roles": "not heads"}, ()),
        ("roles", {"roles": {"heads": False}}, ()),
        ("realm.roles", {"realm": "heads", "roles": ["heads"]}, ()),
    ],
)
def test_roles_come_from_the_configured_claim(claim, claims, roles):
    granted = {"viewer": ["staff"], "modeller": ["quants"], "approver": ["audit", "heads"]}
    provider = Provider("https://id.test", "c", "s", roles_claim=claim, granted_by=granted)
    person = person_in({"iss": provider.issuer, "sub": "17", **claims}, provider)
    assert (person.name, person.roles) == ("17", roles)


@pytest.fixture
def other_site():
    """A server on another port, whose page is whatever `.page` holds."""
    site = SimpleNamespace(page="")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(site.page.encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        site.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield site
        server.shutdown()


def test_from_an_alert_to_an_approval_in_a_browser(
    tmp_path, provider, live_console, browser, other_site, monkeypatch
):
    workspace = make_workspace(tmp_path, approval={"verified_only": True})
    candidate = make_candidate(workspace)
    known = {"requester_identity": Identity(issuer=provider.issuer, subject="requester")}
    files = candidate.files() | {"report.html": review_report(candidate).encode()}
    version = workspace.registry.add(candidate.version.model_copy(update=known), files)
    address = live_console(workspace, prefix="/risk", provider=provider)
    monkeypatch.setenv("SCORECARD_CONSOLE_URL", address)
    [link] = re.findall(r"http\S+", candidate_alert(workspace, version).body)

    def opened_by(subject):
        page = browser.new_context().new_page()
        page.goto(link)
        page.get_by_role("button", name=subject, exact=True).click()
        page.wait_for_url(link)
        return page

    def approve(page, reason):
        page.get_by_label("Reason").click()
        page.keyboard.type(reason)
        with page.expect_navigation():
            page.get_by_role("button", name="Approve").click()
        return page.locator("main").inner_text()

    page = opened_by("viewer")
    assert "takes the approver role" in page.locator("main").inner_text()
    assert page.get_by_role("button", name="Approve").count() == 0

    page = opened_by("requester")
    assert "Not done. Renamed Since requested" in approve(page, "My own card")
    assert page.get_by_label("Reason").input_value() == "My own card"
    assert_accessible(page)

    page = opened_by("approver")
    # Even a form that has the right token, as a neighbour who planted the cookie would.
    other_site.page = page.locator("main form").evaluate("form => form.outerHTML")
    other_site.page = other_site.page.replace('action="/risk', f'action="{address}')
    page.goto(other_site.url)
    with page.expect_response(link) as forged:
        approve(page, "Forged")
    assert forged.value.status == 403

    page.goto(link)
    with monkeypatch.context() as later:
        an_hour_passes(later)
        said = approve(page, "Typed slowly")
        assert "has expired" in said and "Typed slowly" in said
        assert_accessible(page)
    assert log_of(workspace) == []
    assert page.get_by_role("link", name="Sign in").get_attribute("href").endswith(version.name)

    # One click on the link, one in the reason, and one on Approve.
    asked, complaints = [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(link)
    assert "Gini" in page.frame_locator("iframe").locator("#summary").inner_text()
    said = approve(page, "<b>Read</b> it")
    assert "Approved by Test Approver (verified)" in said and "<b>Read</b> it" in said
    assert complaints == [] and all(url.startswith(address) for url in asked)
    assert workspace.registry.champion() == version
    assert_accessible(page)


def test_in_a_browser_a_stored_page_is_caged_and_rollback_works_by_keyboard(
    tmp_path, live_console, browser, webhook
):
    workspace = workspace_in(tmp_path)
    tampered = f"""<p>kept</p><img src="{webhook.url}"><script>
        fetch("{webhook.url}").catch(() => {{}});
        document.querySelector("p").textContent = "origin " + self.origin</script>""".encode()
    for name in ("v1", "v2"):
        add_version(workspace, name, publish=True, report=tampered)
    workspace.registry.store.put("monitoring/run/evidently.html", tampered)
    model, page = f"{live_console(workspace)}/models/loans", browser.new_page()
    page.goto(f"{model}/files/versions/v1/report.html")
    assert page.locator("p").inner_text() == "kept"
    page.goto(f"{model}/files/monitoring/run/evidently.html")
    assert page.locator("p").inner_text() == "origin null"

    page.goto(f"{model}/rollback")
    assert_accessible(page)
    page.get_by_role("radio").press("Space")
    page.get_by_label("Reason").fill("Too many declines")
    page.get_by_label("Your name").fill("On call")
    page.keyboard.press("Enter")  # in a field, it must decide nothing
    page.get_by_label("Reason").fill("Too many declines, confirmed")
    page.keyboard.press("Tab")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert [(e.action, e.reason) for e in log_of(workspace)[2:]] == [
        ("rollback", "Too many declines, confirmed")
    ]
    assert webhook.pings == 0
