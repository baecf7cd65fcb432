import json
import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scorecard import Card, InputError, parallel
from scorecard.card.card import revise
from scorecard.card.characteristic import Bin, Characteristic
from scorecard.card.reasons import COLUMNS
from scorecard.card.settings import ReasonSettings
from scorecard.data.values.types import convert_table
from scorecard.evaluation.cutoffs import with_cutoff
from tests.scorecard.card.cards import (
    APPLICANT,
    FIXTURE,
    HOME,
    fixture_card,
    mixed,
    number_cases,
    records,
    smaller,
    text_cases,
)

CARD = fixture_card()


@pytest.mark.parametrize(
    ("change", "score", "warnings"),
    [
        ({}, 12 + 15 + 9 + 3 + 11 + 7 - 1 + 1 + 5 + 7, None),
        ({HOME: "NA"}, 70, None),  # 77, clamped
        ({"age": 0}, 69 - 17 - 4, None),  # replaced by 21
        ({"late-30": 98, "utilisation": "83.70%"}, 69 - 19 - 17, None),
        ({"late-30": -1, "income": 0, "employment": None}, 69 - 13 - 12, None),
        ({"employment": "ages"}, 69 - 4 - 17, "employment: unreadable value"),
        ({"purpose": "boat"}, 69 - 13, "purpose: unseen category"),
        ({"branch": 7}, None, "branch: refused; branch: unseen category"),
    ],
)
def test_a_card_of_format_1_gives_these_scores_for_ever(change, score, warnings):
    answer = CARD.score_one(APPLICANT | change)
    assert (answer["score"], answer["warnings"]) == (score, warnings)
    assert answer["pd"] == (score and pytest.approx(1 / (1 + np.exp((score - 5) / 14.5))))
    assert answer["decision"] == ("refer" if not score else "accept" if score >= 40 else "decline")


@pytest.mark.parametrize("table", [text_cases(), number_cases(CARD)], ids=["text", "numbers"])
def test_a_row_scores_the_same_alone_and_in_a_table(table):
    together = CARD.score(table, points=True)
    alone = [CARD.score_one(row, points=True) for row in records(table)]
    assert alone == records(together)
    assert list(alone[0]) == list(together)
    total = together.filter(like="points_").sum(axis=1, skipna=False)
    assert total.clip(0, 70).equals(together["score"])


@settings(max_examples=60)
@given(
    st.dictionaries(
        st.sampled_from(list(APPLICANT)),
        st.none() | st.floats() | st.integers() | st.booleans() | st.text(max_size=6) | st.dates(),
    )
)
def test_any_value_scores_the_same_alone_and_in_a_table(change):
    applicant = APPLICANT | change
    table = pd.DataFrame([applicant, APPLICANT], dtype=object)
    assert CARD.score_one(applicant) == records(CARD.score(table))[0]


@pytest.mark.parametrize("method", ["average", "cutoff"])
def test_reasons_are_the_largest_shortfalls(method):
    blocks = CARD.characteristics[:-1]
    card = revise(
        CARD,
        characteristics=blocks,
        cutoff_points={each.name: CARD.cutoff_points[each.name] for each in blocks},
        reasons=CARD.reasons.model_copy(update={"method": method}),
    )
    table = pd.concat([text_cases()] * 70)  # more than one block of the ranking
    for row in records(card.score(table, points=True).dropna(subset="score").iloc[::47]):
        gaps = Counter()
        for each in blocks:
            mean = each.mean_points if method == "average" else card.cutoff_points[each.name]
            gaps[card.reasons.label(each.name)] += mean - row[f"points_{each.name}"]
        expected = [label for label, gap in gaps.most_common(4) if gap > 0]
        assert [row[name] for name in COLUMNS] == expected + [None] * (4 - len(expected))


@pytest.mark.parametrize(
    ("points", "named"),
    [([0, 8, 8, 8], ["age", "R03"]), ([0, 0, 8, 8], ["age", None]), ([2, 0, 8, 8], ["age", None])],
)
def test_a_cross_names_only_what_could_be_better_and_ties_go_to_the_earlier(points, named):
    cross = Characteristic(
        name="age × purpose",
        axes=CARD.characteristics[-1].axes,
        bins=[Bin(label="", points=each, woe=0, goods=1, bads=0) for each in points],
        bin_of_cell=[0, 1, 0, 0, 2, 3, 0, 0] + [0] * 8,
        reference=[1, 1, 0, 0] * 2 + [0] * 8,
    )
    card = revise(CARD, characteristics=[cross], cutoff_points=None)
    applicant = APPLICANT | {"age": 20, "purpose": "car"}
    for answer in card.score_one(applicant), records(card.score(pd.DataFrame([applicant])))[0]:
        assert [answer[name] for name in COLUMNS] == [*named, None, None]


def test_one_code_has_one_text():
    with pytest.raises(ValueError, match="two texts"):
        ReasonSettings(texts={"a": {"code": "R1", "text": "x"}, "b": {"code": "R1", "text": "y"}})


def test_the_cutoff_baseline_is_of_those_just_above_it():
    card = smaller(CARD)
    frame, _ = convert_table(pd.DataFrame({"age": [20, None, 30, 50]}), card.inputs)  # 0, 1, 4, 12
    assert with_cutoff(card, 1, frame, [50, 1, 9, 40]).cutoff_points == {"age": 3.7}
    assert with_cutoff(card, 2, frame).cutoff_points == {"age": 4}
    assert with_cutoff(card, 60, frame).cutoff_points == {"age": 12}
    assert with_cutoff(card, 60, frame).cutoff == 60


def test_the_index_is_kept_and_an_empty_table_has_the_same_columns():
    table = mixed({"age": [20, 30, 50]}, 0).set_axis(["b", "a", "a"])
    assert list(CARD.score(table).index) == ["b", "a", "a"]
    assert CARD.score(table[:0]).dtypes.equals(CARD.score(table).dtypes)
    assert list(CARD.score(table, reasons=False)) == [
        "score",
        "pd",
        "grade",
        "warnings",
        "decision",
    ]


def test_an_absent_input_is_named():
    applicant = {name.replace("income", "incme"): value for name, value in APPLICANT.items()}
    for score, given_ in ((CARD.score_one, applicant), (CARD.score, pd.DataFrame([applicant]))):
        with pytest.raises(InputError, match=r"'income'.*Did you mean 'incme'"):
            score(given_)


def test_a_card_that_has_scored_still_saves_copies_and_travels(tmp_path):
    answer = CARD.score_one(APPLICANT)
    CARD.save(tmp_path / "card.json")
    assert Card.load(tmp_path / "card.json") == CARD
    assert pickle.loads(pickle.dumps(CARD)).score_one(APPLICANT) == answer  # noqa: S301 (as Dask)
    assert CARD.model_copy(update={"cutoff": 70}).score_one(APPLICANT)["decision"] == "decline"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "Upgrade"),
        ({"inputs": []}, "not an input"),
        ({"cutoff_points": {"age": 1}}, "each characteristic"),
        ({"grades": [{"name": "A", "from_score": 9}]}, "grades"),
    ],
)
def test_a_broken_card_does_not_load(tmp_path, change, message):
    (tmp_path / "card.json").write_text(json.dumps(json.loads(FIXTURE.read_text()) | change))
    with pytest.raises(InputError, match=message):
        Card.load(tmp_path / "card.json")


def test_blocks_and_threads_change_no_answer(monkeypatch):
    table = text_cases()
    whole = CARD.score(table, points=True)
    monkeypatch.setattr(parallel, "_BLOCK", 7)
    monkeypatch.setattr(parallel, "threads", lambda rows: 3)
    pd.testing.assert_frame_equal(CARD.score(table, points=True), whole)


def test_a_card_of_format_1_is_saved_as_format_1(tmp_path):
    revise(CARD).save(tmp_path / "card.json")
    assert json.loads((tmp_path / "card.json").read_text()) == json.loads(FIXTURE.read_text())


@pytest.mark.parametrize(
    ("applicant", "expected"),
    [
        ({"income": 30, "age": 45, "late": 1, "home": "rent"}, (528, "accept", None)),
        (
            {"income": 30, "age": 45, "late": None, "home": "rent"},
            (528, "accept", "late: missing, unlike any training row"),
        ),
        (
            {"income": "lots", "age": 45, "late": 1, "home": "rent"},
            (331, "decline", "income: unreadable value"),
        ),
        (
            {"income": 30, "age": 4000, "late": 1, "home": "rent"},
            (528, "accept", "age: far outside the training range"),
        ),
        (
            {"income": 30, "age": 45, "late": 1, "home": "zzz"},
            (567, "accept", "home: unseen category"),
        ),
        (
            {"income": 10.0, "age": 45.0, "late": 2.0, "home": "zzz"},
            (370, "refer", "home: unseen category"),
        ),
        (
            {"income": 30, "age": 45, "late": 0.5, "home": "rent"},
            (571, "accept", "late: a fraction unlike any training row, so check its unit"),
        ),
    ],
)
def test_a_card_of_format_2_gives_these_answers_for_ever(applicant, expected):
    answer = Card.load(FIXTURE.with_name("format_2.json")).score_one(applicant)
    assert (answer["score"], answer["decision"], answer["warnings"]) == expected
