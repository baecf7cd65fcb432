"""Bin labels, and the card's rule for unlisted values, checked against what scoring does."""

import io
from functools import cache
from html import unescape

import numpy as np
import openpyxl
import pandas as pd
import pytest

from scorecard import Card
from scorecard.card.card import revise
from scorecard.evaluation.analysis.changes import changes
from scorecard.exchange.export.workbook import to_workbook
from scorecard.reporting.privacy import bin_labels
from tests.scorecard.card.cards import FIXTURE, fixture_card, on_own_scale
from tests.scorecard.exchange.importing.importing import TYPED, columns_of, read, written
from tests.scorecard.fitting.fitting import block, fit, outcome

STORED = Card.load(FIXTURE.with_name("format_2.json"))
LOWEST = "gets the characteristic's lowest points"
OR_ELSE = 'A value that no bin lists, by name or as "anything else",'


@cache
def loans():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"debt": rng.random(6000).round(2), "age": rng.integers(18, 80, 6000) * 1.0})
    X["home"] = rng.choice(["own", "rent", "loan"], len(X))
    risk = 2 * X.debt + 2 * ((X.debt > 0.6) & (X.home == "rent")) - X.age / 30 - 1
    X.loc[::10, "debt"] = np.nan
    X.loc[:2, "home"] = ["Zeppelin", "boat", "cave"]
    return X.astype({"home": "category"}), outcome(risk)


@cache
def fitted(unseen, crosses=1):
    card = fit(*loans(), unseen=unseen, crosses=crosses).card
    assert sum(len(each.axes) - 1 for each in card.characteristics) == crosses
    return card


def applicants(column, value):
    return loans()[0][3:200].astype(object).assign(**{column: value})


def points(card, each, column, value):
    return card.score(applicants(column, value), points=True)[f"points_{each.name}"]


def test_labels_of_a_stored_card_are_shown_in_the_present_style():
    assert block(STORED, "income").bins[0].label == "< 20 or missing or anything else"
    labels = STORED.table().groupby("characteristic")["bin"].agg(list)
    assert labels["late"] == ["< 1", "[1, 2), missing", ">= 2"]
    assert labels["home"] == ["own, missing", "rent", "boat", "anything else"]
    assert labels["late × home"][:2] == ["< 2 & boat, own, anything else", "< 2 & rent"]
    assert STORED.unlisted_rule() == f"{OR_ELSE} {LOWEST}."


@pytest.mark.parametrize("unseen", ["neutral", "riskiest", "missing", "refuse"])
def test_a_fit_stores_the_labels_that_are_shown_and_masks_rare_categories(unseen):
    card = fitted(unseen)
    for each in card.characteristics:
        assert [row.label for row in each.bins] == each.labels()
        assert len(set(each.labels())) == len(each.bins)
    masked = str(bin_labels(card, {"home": ("own", "rent", "loan")}))
    assert "Zeppelin" not in masked + card.unlisted_rule()
    assert ("3 rare categories" in masked) == (unseen != "neutral")


@pytest.mark.parametrize("unseen", ["neutral", "riskiest"])
def test_unlisted_values_get_the_lowest_points(unseen):
    card = fitted(unseen)
    start = OR_ELSE if unseen == "neutral" else "A value that no bin lists"
    assert card.unlisted_rule() == f"{start} {LOWEST}."
    for each in card.characteristics:
        for column in each.columns:
            earned = points(card, each, column, "zzz")
            if (column, unseen) == ("home", "neutral"):
                named = zip(each.bins, each.labels(), strict=True)
                assert set(earned) <= {row.points for row, n in named if "anything else" in n}
            else:
                assert set(earned) == {min(row.points for row in each.bins)}


def test_unlisted_values_score_as_missing_or_are_refused():
    card, strict = fitted("missing"), fitted("refuse")
    assert card.unlisted_rule() == "A value that no bin lists scores as a missing value does."
    assert strict.unlisted_rule() == "A value that no bin lists is refused."
    for each in card.characteristics:
        for column in each.columns:
            assert points(card, each, column, "zzz").equals(points(card, each, column, None))
            assert strict.score(applicants(column, "zzz"))["score"].isna().all()


def test_the_rule_holds_when_a_judgement_lifts_the_lowest_bin():
    judgement = [{"below": 25, "shift": 60, "reason": "students"}]
    options = {"unseen": "riskiest", "characteristics": {"age": {"judgement": judgement}}}
    card = fit(*loans(), crosses=0, **options).card
    age = block(card, "age")
    assert card.unlisted_rule() == f"A value that no bin lists {LOWEST}."
    assert set(points(card, age, "age", "zzz")) == {min(row.points for row in age.bins)}
    assert age.labels()[0] == "< 25"


def test_the_rule_of_imported_and_reversed_cards(tmp_path):
    typed = TYPED.replace("income,>= 40000,25", "income,>= 40000 or anything else,25")
    card = read(written(tmp_path, typed))[0]
    assert block(card, "income").labels() == ["< 40000", ">= 40000", "missing"]
    assert card.unlisted_rule().endswith(f"{LOWEST}. But in income it gets 25 points.")
    applicant = dict.fromkeys(card.columns, "zzz")
    earned = card.score_one(applicant, points=True)
    assert [earned[f"points_{name}"] for name in card.columns] == [10, 10, 5, 25, 10]
    assert "highest points" in on_own_scale(STORED, -1, 0).unlisted_rule()


def test_the_workbook_and_the_notebook_give_the_rule():
    summary = openpyxl.load_workbook(io.BytesIO(to_workbook(STORED)))["Summary"]
    assert dict(summary.values)["Unlisted values"] == STORED.unlisted_rule()
    assert unescape(STORED._repr_html_()).count(STORED.unlisted_rule()) == 1


@pytest.mark.parametrize("unseen", ["neutral", "riskiest", "missing"])
def test_the_table_imports_to_the_same_scores(tmp_path, unseen):
    card, (X, y) = fitted(unseen, 0), loans()
    assert ("anything_else" in card.table()) == (unseen == "missing")
    again = read(written(tmp_path, card.table().to_csv()), columns_of(X.assign(bad=y)))[0]
    cases = pd.concat(applicants(column, value) for column in X for value in (None, "zzz"))
    assert again.score(cases)["score"].equals(card.score(cases)["score"])


def test_the_style_of_a_stored_label_is_no_change():
    card = fixture_card()
    relabelled = [
        each.model_dump() | {"bins": [row.model_dump() | {"label": "x"} for row in each.bins]}
        for each in card.characteristics
    ]
    for change in changes(card, revise(card, characteristics=relabelled), None):
        assert not change.moved
        assert [(m.old, m.new, m.same) for m in change.moves] == [
            (at, at, True) for at in range(len(change.new.bins))
        ]
