from itertools import product

import pytest

from scorecard import InputError
from scorecard.card.card import revise
from tests.scorecard.card.cards import APPLICANT, fixture_card

CARD = fixture_card()
WEAK = APPLICANT | {"amount": 40000, "utilisation": 90, "purpose": "business"}  # 30 points


def changing(cutoff, changeable):
    return revise(CARD, cutoff=cutoff, reasons={"changeable": changeable})


@pytest.mark.parametrize(
    ("cutoff", "changeable", "changes"),
    [
        (30, ["amount"], {}),
        (33, {"amount": {"step": 100}}, {"amount": 30900}),  # burden = amount / 20000 - 0.05 < 1.5
        (40, ["amount"], {"amount": 7999}),
        (33, ["income"], {"income": 25807}),
        (33, ["burden"], {"burden": 1.49}),
        (33, {"utilisation": {"direction": "down"}}, {"utilisation": 83.6}),
        (33, ["purpose", "not on the card"], {"purpose": "car"}),
        (52, ["purpose", "amount"], {"purpose": "car", "amount": 7999}),
        (33, {"amount": {"direction": "up"}}, None),
        (33, {"amount": {"min": 35000}}, None),
        (70, ["amount"], None),
    ],
)
def test_the_smallest_change(cutoff, changeable, changes):
    found = changing(cutoff, changeable).smallest_change(WEAK)
    assert (found and {each["column"]: each["to"] for each in found["changes"]}) == changes


@pytest.mark.parametrize("cutoff", range(31, 71, 3))
def test_no_fewer_columns_would_do_and_the_score_is_real(cutoff):
    card = changing(cutoff, ["amount", "income", "utilisation", "purpose"])
    grid = {
        "amount": [40000, 20000, 1000, 0],
        "income": [20000, 50000, 10**6],
        "utilisation": [90, 1, 0.2, 0],
        "purpose": ["business", "car"],
    }
    trials = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    enough = [each for each in trials if card.score_one(WEAK | each)["score"] >= cutoff]
    found = card.smallest_change(WEAK)
    changed = {each["column"]: each["to"] for each in found["changes"]}
    assert card.score_one(WEAK | changed)["score"] == found["score"] >= cutoff
    assert len(changed) == min(sum(each[name] != WEAK[name] for name in grid) for each in enough)


def test_codes_and_missing_values_are_neither_changed_nor_suggested():
    card = changing(8, {"late-30": {"direction": "up"}})
    assert card.smallest_change(WEAK | {"late-30": 5, "age": 41}) is None  # 96 would earn more
    for value in (98, None):
        assert changing(30, ["late-30"]).smallest_change(WEAK | {"late-30": value}) is None


def test_it_needs_a_cutoff():
    with pytest.raises(InputError, match="cut-off"):
        changing(None, ["amount"]).smallest_change(WEAK)
