"""Versions to decide on, and people to sign in as."""

import html
import re
from contextlib import contextmanager
from datetime import UTC, date, datetime

import httpx
from oidc_provider_mock import User, run_server_in_thread

from flows.console.access.settings import Provider
from scorecard.store import decisions
from scorecard.store.records import Version

# Simulated people. Each is known to the provider by the key.
PEOPLE = {
    "approver": {"name": "Test Approver", "preferred_username": "tapp", "roles": ["approver"]},
    "requester": {"name": "Renamed Since", "roles": ["modeller", "approver"]},
    "modeller": {"name": "Test Modeller", "roles": "modeller"},
    "viewer": {"name": "Test Viewer", "roles": ["viewer"]},
    "outsider": {"name": "Test Outsider", "roles": ["sales"]},
}


@contextmanager
def running_provider():
    users = [User(sub=subject, claims=claims) for subject, claims in PEOPLE.items()]
    with run_server_in_thread(require_nonce=True, user_claims=users) as server:
        yield Provider(f"http://127.0.0.1:{server.server_port}", "console", "a-test-secret")


def authorize(client, subject, page="/"):
    """Go to the provider as a browser would, and return the address that it sends back to."""
    asked = client.get("/sign-in", params={"next": page}, follow_redirects=False)
    return httpx.post(asked.headers["location"], data={"sub": subject}).headers["location"]


def sign_in(client, subject, page="/"):
    return client.get(authorize(client, subject, page), follow_redirects=False)


def add_version(workspace, name, publish=False, report=b"<h1>A report</h1>", **changes):
    """A version with no training behind it."""
    registry = workspace.registry
    fields = {
        "name": name,
        "created": datetime.now(UTC),
        "as_of": date(2025, 6, 1),
        "requested_by": "modeller",
        "compared_with": getattr(registry.champion(), "name", None),
        "trained_through": None,
        "holdout_auc": 0.7,
        **dict.fromkeys(["data_fingerprint", "spec_fingerprint", "rows_fingerprint"], name),
        **{"gates": [], "leaks": [], "libraries": {}},
    }
    files = {"card.json": name.encode(), "report.html": report}
    version = registry.add(Version(**fields | changes), files)
    if publish:
        decisions.approve(registry, name, "validator", "test")
    return version


def decide(client, version, decision="approve", model="loans", **fields):
    form = {"card_sha256": version.checksums["card.json"], "by": "Validator", "reason": "Read it"}
    path = f"/models/{model}/versions/{version.name}"
    return client.submit(path, **form | fields, decision=decision)


def log_of(workspace):
    return workspace.registry.log(workspace.registry.pointer()[0])


def words(response):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())
