import re
import subprocess
import sys
import threading
from datetime import date
from html import unescape

import pytest

from flows.console.access import people
from flows.console.bins import routes, sessions
from flows.console.bins.sessions import load_session
from scorecard.authoring.editing.preview import characteristic_of
from scorecard.errors import InputError, UnavailableError
from scorecard.simulate import simulate
from scorecard.store.decisions import approve
from scorecard.store.folder import FolderStore
from scorecard.store.workspace import Workspace
from tests.flows.console.accessibility import assert_accessible
from tests.pipeline import AS_OF, make_candidate, make_workspace, store
from tests.scorecard.authoring.editing.sessions import QUICK, session_of
from tests.support import wait_for

BINS, MARKUP = "/models/loans/bins", "<img src=x onerror=alert(1)>"


def small(rows=2500, seed=0):
    loans = simulate(rows, seed)[["loan_id", "issued", "utilisation", "income", "purpose", "bad"]]
    purpose = loans["purpose"].astype(str).replace({"car": MARKUP, "home": "no", "medical": "01"})
    return loans.assign(purpose=purpose.mask(loans.index < 3, "Jo's yacht"))


@pytest.fixture
def workspace(tmp_path):
    workspace = make_workspace(tmp_path, small(), data={"date": "issued"}, model=QUICK)
    workspace.path.write_text(f"# Ours\n{workspace.path.read_text()}")
    return workspace


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(sessions, "WAIT_SECONDS", 200)


def edit(client, column, do, edits="", **form):
    return client.get(f"{BINS}/edit", params={"column": column, "do": do, "edits": edits, **form})


def link(page, text):
    return unescape(re.search(f'href="([^"]*)">{text}<', page.text)[1])


@pytest.mark.slow
def test_an_edit_becomes_a_candidate_that_holds_it(
    browser, live_console, prefect_server, workspace
):
    store(workspace, make_candidate(workspace, workspace.day_of()), publish=True)
    page = browser.new_page()
    page.set_default_timeout(200_000)

    def press(name, role="button"):
        with page.expect_navigation():
            page.get_by_role(role, name=name).first.press("Enter")

    def labels():
        return page.locator("#bin-table tbody th").all_inner_texts()[:-2]

    page.goto(live_console(workspace) + BINS)
    assert_accessible(page)
    press("utilisation", "link")
    start = labels()
    press("Merge")
    assert len(labels()) == len(start) - 1
    press("Undo", "link")
    assert labels() == start
    for box in page.locator("[name=cut]").all():
        box.fill("")
    page.get_by_label("Cut 1", exact=True).fill("0.3")
    page.get_by_label("New cut").fill("0.55")
    press("Apply the cuts")
    page.get_by_label("Points", exact=True).fill("400")
    page.get_by_label("Reason").fill(MARKUP)
    press("Set the points")
    assert labels() == ["< 0.3", "[0.3, 0.55)", ">= 0.55"]
    assert MARKUP in page.locator(".judgements").inner_text()
    assert_accessible(page)
    press("Bins", "link")
    press("purpose", "link")
    for name in (MARKUP, "no", "01"):
        page.get_by_role("checkbox", name=name, exact=True).check()
    press("Move")
    assert f"no, {MARKUP}, 01" in labels() or f"{MARKUP}, no, 01" in labels()
    assert not page.locator("img").count() and "yacht" not in page.content()
    assert_accessible(page)
    press("Review and save", "link")
    assert "+      cuts: [0.3, 0.55]" in page.locator("#diff").inner_text()
    assert_accessible(page)
    page.get_by_label("Your name").fill("Kim")
    press("Save and retrain")
    assert "in the name of Kim" in page.get_by_role("status").inner_text()
    assert_accessible(page)

    [version] = wait_for(lambda: workspace.registry.versions()[1:])
    wait_for(lambda: f"{version.name}: " in (workspace.local_folder / "retrain.log").read_text())
    card = workspace.registry.card(version)
    utilisation = characteristic_of(card, "utilisation")
    assert (utilisation.axes[0].cuts, utilisation.cell_points[0]) == ((0.3, 0.55), 400)
    assert {MARKUP, "no", "01"} in map(set, characteristic_of(card, "purpose").axes[0].groups)
    assert version.requested_by == "Kim" and workspace.registry.champion() != version
    assert workspace.path.read_text().startswith("# Ours\n")


def test_saving_is_refused_in_place(console, workspace, monkeypatch):
    def down(*_):
        raise UnavailableError("Prefect is down.")

    monkeypatch.setattr(routes, "request_retrain", down)
    client, spec = console(workspace), workspace.path
    refused = edit(client, "income", "cuts", cut=["1,5", ""])
    assert refused.status_code == 400 and 'value="1,5"' in refused.text
    assert "Try again" in edit(client, "income", "merge:0", bins="other").text
    save = link(edit(client, "income", "drop"), "Review and save")
    assert client.post(save, data={"by": "Kim"}).status_code == 403
    assert "Give your name" in client.submit(save).text
    with monkeypatch.context() as patch:
        patch.setattr(people, "ROLES", ("viewer", "approver"))
        assert client.submit(save, by="Kim").status_code == 403
        assert edit(client, "income", "drop").status_code == 403
        assert client.get(save.replace("/save", "")).status_code == 403
        shown = client.get(BINS, params={"column": "income"})
        assert "By vintage" in shown.text and 'name="do"' not in shown.text

    spec.write_text(theirs := f"{spec.read_text()}# Theirs\n")
    late = client.submit(save, by="Kim")
    assert late.status_code == 409 and spec.read_text() == theirs
    save = link(client.get(link(late, "Carry the edits over to the new spec")), "Review and save")
    spec.chmod(0o444)
    locked = client.submit(save, by="Kim")
    assert "read-only" in locked.text and "drop: [income]" in locked.text
    assert spec.read_text() == theirs
    spec.chmod(0o644)
    with monkeypatch.context() as patch:
        patch.setattr(FolderStore, "put", down)
        assert "must record who edits" in client.submit(save, by="Kim").text
    assert spec.read_text() == theirs
    assert "No retrain has started. Prefect is down." in client.submit(save, by="Kim").text
    assert "drop: [income]" in spec.read_text() and spec.read_text().endswith("# Theirs\n")
    later = store(edited := Workspace.open(spec), make_candidate(edited))
    with pytest.raises(InputError, match="a change that Kim made"):
        approve(edited.registry, later.name, "Kim", "mine", override=True)


@pytest.mark.slow
def test_loans_are_read_once_until_they_change_or_memory_is_short(
    console, workspace, tmp_path, monkeypatch
):
    reads, go = [], threading.Event()

    def load(each):
        go.wait()
        reads.append(each.spec.name)
        return load_session(each)

    monkeypatch.setattr(sessions, "load_session", load)
    other = make_workspace(tmp_path / "other", small(), model=QUICK, name="other")
    client = console(workspace, other)
    with monkeypatch.context() as patch:
        patch.setattr(sessions, "WAIT_SECONDS", 0.01)
        waiting = client.get(BINS)
    assert waiting.status_code == 202 and waiting.headers["refresh"]
    go.set()
    first = client.get(BINS).text
    assert client.get(BINS).text == first and reads == ["loans"]
    small(seed=1).to_csv(tmp_path / "loans.csv", index=False)
    assert client.get(BINS).text != first and reads == ["loans"] * 2
    monkeypatch.setattr(sessions, "MOST_BYTES", 1)
    assert client.get("/models/other/bins").status_code == 200
    assert [*client.app.state.sessions.cached] == ["other"]
    small().assign(income="secret").drop(columns="bad").to_csv(tmp_path / "loans.csv")
    broken = client.get(BINS)
    assert broken.status_code == 409 and "has no column" in broken.text


@pytest.mark.slow
def test_the_date_is_one_on_which_a_retrain_finds_fresh_data(tmp_path):
    workspace = make_workspace(tmp_path, small(), model=QUICK)
    assert load_session(workspace).session.as_of == workspace.day_of()
    store(workspace, make_candidate(workspace))
    assert load_session(workspace).session.as_of == AS_OF == date(2025, 6, 30)
    monthly = make_workspace(tmp_path, small(), data={"source": "{month}.csv"}, model=QUICK)
    small(seed=1).to_csv(tmp_path / "2025-06.csv", index=False)
    assert load_session(monthly).session.as_of == AS_OF


@pytest.mark.slow
def test_parts_are_read_one_by_one_and_without_prefect(tmp_path):
    data, loans = {"source": "parts", "date": "issued"}, small()
    whole = make_workspace(tmp_path, loans, data=data, model=QUICK)
    (tmp_path / "parts").mkdir()
    for part in range(2):
        loans[part::2].to_csv(tmp_path / "parts" / f"{part}.csv", index=False)
    expected = session_of(whole).start.fit.card.table()["points"].tolist()
    parts = make_workspace(tmp_path, data=data, model=QUICK, dask={"scheduler": "local"})
    script = """import sys
from flows.console import app
from flows.console.bins.sessions import load_session
from scorecard.store.workspace import Workspace
card = load_session(Workspace.open(sys.argv[1])).session.start.fit.card
print(card.table()["points"].tolist(), "prefect" in sys.modules)"""
    found = subprocess.check_output([sys.executable, "-c", script, parts.path], text=True)
    assert found == f"{expected} False\n"
