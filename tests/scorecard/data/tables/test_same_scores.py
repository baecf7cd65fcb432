"""The reader and the card together: the form of a file changes neither the card nor a score."""

import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scorecard import InputError, ScorecardClassifier, read_table
from scorecard.card.card import dump_card, parse_card
from scorecard.simulate import simulate
from tests.scorecard.data.tables.samples import read_raw, write

LOANS = simulate(2000)[["income", "utilisation", "debt_ratio", "employment", "home", "bad"]]


def fit(path):
    table = read_table(path)
    return ScorecardClassifier().fit(table.drop(columns="bad"), table["bad"]).card_


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    path = write(tmp_path_factory.mktemp("clean"), LOANS.to_csv(index=False))
    return path, fit(path)


def test_a_european_report_gives_the_same_card_and_scores(tmp_path, clean):
    path, card = clean
    body = LOANS.to_csv(index=False, sep=";", decimal=",", na_rep="#N/A")
    report = write(tmp_path, f"Loans\n\n{body}Total;;;;;9\n".encode("utf-16"))
    assert fit(report) == card
    for table in (read_table(report), read_raw(report)):
        pd.testing.assert_frame_equal(card.score(table), card.score(read_table(path)))


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=200)
@given(st.data())
def test_a_randomly_damaged_card_loads_or_raises_our_error(clean, data):
    content = node = json.loads(dump_card(clean[1]))
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if (
            not (node[key] and isinstance(node[key], dict | list))
            or data.draw(st.integers(0, 4)) == 4
        ):
            break
        node = node[key]
    node[key] = data.draw(JSON)
    try:
        card = parse_card(json.dumps(content).encode(), "card.json")
    except InputError as error:
        assert str(error).startswith("card.json")
    else:
        assert parse_card(dump_card(card), "card.json") == card
