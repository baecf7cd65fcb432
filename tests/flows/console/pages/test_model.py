"""A model's page, a card, two cards side by side, and the exports."""

import io
import json
import re
import sqlite3
from html import unescape
from urllib.parse import urlsplit

import numpy as np
import openpyxl
import pandas as pd
import pytest

from scorecard.card.card import revise
from scorecard.card.scale import Scale
from scorecard.evaluation.measures import GradeTest
from scorecard.monitoring.history import save_run
from scorecard.monitoring.result import Finding, Outcomes, Overrides
from scorecard.reporting.review import review_report
from scorecard.simulate import simulate
from scorecard.store import decisions
from scorecard.store.records import Identity
from tests.flows.console.accessibility import assert_accessible
from tests.flows.console.pages.stores import (
    add_result,
    add_version,
    healthy_model,
    new_model,
    outcomes,
    patterns,
    released,
    text_of,
)
from tests.pipeline import make_candidate, make_workspace
from tests.scorecard.card.cards import on_own_scale

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def marked_up(tmp_path_factory):
    """A real champion with a cross, markup in a category, and categories of one applicant each."""
    loans = simulate(6000, 1)[["loan_id", "bad", "utilisation", "purpose", "debt_ratio"]]
    loans["purpose"] = loans["purpose"].astype(str).replace("business", f"{MARKUP}, or so")
    loans.loc[20:22, "purpose"] = ["Zeppelin one", "Zeppelin two", "Zeppelin three"]
    risky = (loans["debt_ratio"] < 0.3) == (loans["utilisation"] < 40)
    loans["bad"] = np.where(loans.index % 4, loans["bad"], risky).astype(int)
    model = {"selection": {"keep": ["purpose", "utilisation"]}, "unseen": "riskiest"}
    workspace = make_workspace(tmp_path_factory.mktemp("console"), loans, model=model)
    candidate, registry = make_candidate(workspace), workspace.registry
    files = candidate.files() | {"report.html": review_report(candidate).encode()}
    name = registry.add(candidate.version, files).name
    decisions.approve(registry, name, MARKUP, f"{MARKUP} is why", override=True)
    add_version(registry, "other")
    add_result(registry, findings=[("drift", "alert")])
    return workspace, name


def links(page):
    return {unescape(link) for link in re.findall(r'<a [^>]*href="(/[^"]*)"', page)}


@pytest.mark.parametrize("format", [1, 2, 3])
def test_every_stored_report_of_a_release_is_a_click_away(console, tmp_path, format):
    client = console(workspace := released(format, tmp_path))
    page = client.get("/models/loans").text
    reports = [key for key in workspace.registry.store.keys("") if key.endswith(".html")]
    assert len(reports) == 6 and {f"/models/loans/files/{key}" for key in reports} <= links(page)
    for link in links(page):
        if urlsplit(link).path.endswith(("/card", ".html", ".json")):
            assert client.get(link).status_code == 200, link
    for words in ("Retired", "Rejected", "name stated, not verified", "Alert 0.25"):
        assert words in page
    card = workspace.registry.card(workspace.registry.champion())
    for row in card.table().itertuples():
        assert " × " in row.characteristic or row.bin in unescape(page)
    assert unescape(page).count(card.unlisted_rule()) == 1
    assert not {"nan", "inf"} & set(text_of(page).split())


def test_a_decision_says_whether_its_name_was_verified(console, tmp_path):
    add_version((workspace := healthy_model(tmp_path)).registry, "second")
    kim = decisions.Decider("Kim", Identity(issuer="https://id.example", subject="7"))
    decisions.reject(workspace.registry, "second", kim, "too few loans")
    page = text_of(console(workspace).get("/models/loans").text)
    assert "second Rejected Kim verified by https://id.example too few loans" in page
    assert "first Approved validator name stated, not verified" in page


def test_each_change_of_champion_is_marked(console, tmp_path):
    workspace = new_model(tmp_path)
    for name, days in (("a", 150), ("b", 90), ("c", 30)):
        add_version(workspace.registry, name, days, approve=True)
        add_result(workspace.registry, days), add_result(workspace.registry, days - 20)
    page = console(workspace).get("/models/loans").text
    marks = re.findall(r'class="mark break" d="([^"]*)"', page)
    assert [path.count("M") for path in marks] == [2, 2, 2]


def test_a_downturn_is_not_averaged_away(console, tmp_path):
    workspace = healthy_model(tmp_path)
    add_result(workspace.registry, outcomes=outcomes([1] * 8 + [1.6] * 4))
    page = console(workspace).get("/models/loans").text
    assert "0.740 1.20 1.60" in text_of(page) and "Bad rate of each vintage" in page


def test_outcomes_of_format_1_and_overrides_are_drawn(console, tmp_path):
    workspace, rate = healthy_model(tmp_path), {"value": 0.1, "low": 0, "high": 0.2}
    grade = GradeTest(grade="all", loans=1000, bads=150, pd=0.1, p=0.01)
    old = Outcomes(loans=1000, bads=150, auc=None, auc_p=None, grades=[grade])
    rates = {"name": "all", "low_side": {"overrides": 5, "of": 50, "rate": rate}}
    overrides = Overrides(
        overall=rates | {"high_side": None, "low_side_of_approved": None},
        **{"source": "", "months": (), "referred": 0, "undecided": 0, "notes": ()},
        **dict.fromkeys(["low_side_loans", "accepted_loans", "against_accepts"]),
    )
    add_result(workspace.registry, 0, [("overrides", "warning")], outcomes=old, overrides=overrides)
    page = text_of(console(workspace).get("/models/loans").text)
    assert "Warning Overrides. some overrides" in page and "– 1.50 –" in page
    assert "Low-side: declines approved" in page and "High-side: accepts declined" not in page


@pytest.mark.slow
def test_rare_categories_are_counted_and_markup_stays_text(console, marked_up):
    workspace, name = marked_up
    client = console(workspace)
    assert "Zeppelin" in client.get(f"/models/loans/versions/{name}/export?format=json").text
    for path in ("", f"/versions/{name}/card", "/compare"):
        page = client.get(f"/models/loans{path}").text
        assert "Zeppelin" not in page and "3 rare categories" in page
        assert MARKUP not in page and f"{MARKUP}, or so" in unescape(page)
        assert 'class="heat"' in page


@pytest.mark.parametrize("format", [1, 2, 3])
def test_a_finding_of_format_1_names_no_bin(console, tmp_path, format):
    text = "x: PSI 0.30; the bin 'car, van' went from 1.0% to 9.0% of rows"
    found = (Finding(kind="drift", level="alert", subject="x", text=text),)
    result = patterns()[3].model_copy(update={"findings": found, "format_version": format})
    save_run((workspace := healthy_model(tmp_path)).registry.store, result, {})
    page = console(workspace).get("/models/loans").text
    assert ("car, van" in page) == (format > 1) and "went from 1.0% to 9.0%" in page


def test_two_cards_are_lined_up_on_the_cuts_of_both(console, tmp_path):
    def card(cuts, points):
        whole = patterns()[1]
        first = next(each for each in whole.characteristics if each.axes[0].type == "number")
        each = {
            "name": "x",
            "axes": [{"column": first.columns[0], "type": "number", "cuts": cuts}],
            "bins": [{"label": "", "points": p, "woe": 0, "goods": 0, "bads": 0} for p in points],
            "bin_of_cell": [0, 1, 0, None],
            "reference": [1] * 4,
        }
        usual = {
            "scale": Scale(offset=500, factor=50),
            "grades": [{"name": "A", "from_score": 300}],
        }
        return revise(whole, characteristics=[each], cutoff=None, cutoff_points=None, **usual)

    client, registry = console(workspace := new_model(tmp_path)), workspace.registry
    add_version(registry, "a", approve=True, card=card([10], [400, 500]))
    add_version(registry, "lower", card=card([10], [390, 490]))
    add_version(registry, "b", card=card([20], [400, 530]))
    page = text_of(client.get("/models/loans/compare").text)
    assert "< 10 400 400 [10, 20) 500 400 −100 >= 20 500 530 +30 missing 400 400 " in page
    assert "anything else refused refused" in page and "rank applicants alike" not in page
    assert page.count(card([10], [400, 500]).unlisted_rule()) == 2
    assert "moves by −10 points" in client.get("/models/loans/compare?a=a&b=lower").text
    assert "the same points on both" in client.get("/models/loans/compare?a=b&b=b").text
    assert client.get("/models/loans/compare?a=a&b=../c").status_code == 404


def test_a_card_is_shown_in_its_own_points(console, tmp_path):
    client, card = console(workspace := healthy_model(tmp_path)), patterns()[1]
    own = on_own_scale(card, -0.1)
    add_version(workspace.registry, "own", card=own)
    page = text_of(client.get("/models/loans/versions/own/card").text).replace("−", "-")
    base, first = own.table().iloc[0], own.table().iloc[2]
    assert f"{base.points:g} base points" in page and "lower is safer" in page
    assert re.search(rf"{re.escape(first.bin)} \S+ {first.points:g} ", page)
    assert "This card is not live" in page
    assert "The scales differ" in client.get("/models/loans/compare").text


@pytest.mark.slow
def test_exports_are_the_card_or_a_message(console, tmp_path):
    client = console(workspace := released(2, tmp_path))
    first, _, champion = (registry := workspace.registry).versions()

    def download(version=champion.name, **asked):
        return client.get(f"/models/loans/versions/{version}/export", params=asked)

    assert download(format="json").content == registry.file(champion, "card.json")
    assert b"<Scorecard" in download(format="pmml").content
    assert "Card" in openpyxl.load_workbook(io.BytesIO(download(format="xlsx").content))
    scored, database = pd.read_csv(tmp_path / "scored.csv"), sqlite3.connect(":memory:")
    scored.drop(columns=["score", "pd"]).to_sql("new", database, index=False)
    query = download(format="sql", dialect="sqlite", table="new").text
    assert [row[0] for row in database.execute(query)] == scored["score"].tolist()
    database.close()

    old = download(first.name, format="json")
    assert json.loads(old.content)["version"] == first.name
    assert "not-champion" in old.headers["content-disposition"]
    refused = download(format="sql", dialect="hive")
    assert refused.status_code == 409 and "Nothing was exported. The hive" in refused.text
    assert download("absent", format="json").status_code == 404
    assert download(format="pickle").status_code == 400


def test_every_page_passes_in_a_browser(browser, live_console, marked_up, tmp_path):
    (workspace, name), noise = marked_up, []
    broken = healthy_model(tmp_path, "b" * 60)
    address = live_console(workspace, broken, healthy_model(tmp_path, "cars"), prefix="/risk")
    broken.path.write_text("name: [")
    page = browser.new_page()
    page.on("console", lambda message: noise.append(message.text))
    page.on("request", lambda sent: sent.url.startswith(address) or noise.append(sent.url))

    def check(path):
        page.wait_for_url(re.compile(path))
        assert page.locator("img, script").count() == 0
        assert_accessible(page)

    page.goto(f"{address}/")
    check("/risk/$")
    page.get_by_role("link", name="loans", exact=True).click()
    check("/loans$")
    page.get_by_role("button", name="Show side by side").click()
    check("/compare")
    page.goto(f"{address}/models/loans/versions/{name}/card")
    check("/card$")
    assert noise == []
