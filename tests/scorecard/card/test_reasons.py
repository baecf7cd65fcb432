"""A best possible answer is never a reason, whatever a blank or a code scores."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from scorecard.card.axis import Axis, Special
from scorecard.card.card import revise
from scorecard.card.characteristic import Bin, Characteristic
from scorecard.card.reasons import COLUMNS
from scorecard.data.values.inputs import Input
from tests.scorecard.card.cards import fixture_card, records

CODES = (Special(name="no file", values=(98,)),)
AXES = {
    "late": Axis(column="late", type="number", cuts=(1, 2), specials=CODES),
    "home": Axis(column="home", type="category", groups=(("own",), ("rent", "other"))),
    "age": Axis(column="age", type="number", cuts=(30,)),
}
ANSWERS = {"late": [0, 1, 2], "home": ["own", "rent"], "age": [20, 40]}
OTHERS = {"late": [98, None], "home": [None], "age": [None]}


def characteristic(axes, points, rows):
    return Characteristic(
        name=" × ".join(axis.column for axis in axes),
        axes=axes,
        bins=[
            Bin(label="", points=p, woe=0, goods=n, bads=0)
            for p, n in zip(points, rows, strict=True)
        ],
        bin_of_cell=range(len(points)),
        reference=rows,
    )


def card_of(blocks, **changes):
    axes = {axis.column: axis for each in blocks for axis in each.axes}
    inputs = [Input(name=name, type=axis.type) for name, axis in axes.items()]
    plain = {"preparation": (), "cutoff_points": None, "reasons": {}}
    return revise(fixture_card(), characteristics=blocks, inputs=inputs, **plain | changes)


@pytest.mark.parametrize("method", ["average", "cutoff"])
@pytest.mark.parametrize("crosses", [[], [("late", "home")], [("late", "home"), ("age", "late")]])
def test_every_reason_has_a_better_answer(crosses, method):
    table = pd.DataFrame(product(*(ANSWERS[n] + OTHERS[n] for n in AXES)), columns=list(AXES))
    given = 0
    for rng in map(np.random.default_rng, range(15)):
        loans = rng.dirichlet(np.full(45, 0.2)).reshape(5, 3, 3) * 1000
        loans = np.pad(loans, (0, 1))  # no loan has anything else
        blocks = []
        for names in [("late",), ("home",), ("age",), *crosses]:
            rows = np.einsum(loans, range(3), [list(AXES).index(n) for n in names]).ravel().tolist()
            points = rng.integers(0, 12, len(rows)).tolist()
            blocks.append(characteristic([AXES[n] for n in names], points, rows))
        near = {each.name: rng.uniform(0, each.grid.max()) for each in blocks}
        card = card_of(blocks, cutoff=40, cutoff_points=near, reasons={"method": method})
        scored = card.score(table)
        for name, answers in ANSWERS.items():
            best = np.max([card.score(table.assign(**{name: a}))["score"] for a in answers], 0)
            blamed = (scored[list(COLUMNS)] == name).any(axis=1)
            assert (best > scored["score"])[blamed].all()
            given += blamed.sum()
        assert [card.score_one(row) for row in records(table)] == records(scored)
    assert given > 500


def test_a_flag_that_is_otherwise_blank_is_still_a_reason():
    flag = Axis(column="bankrupt", type="category", groups=(("yes",),))
    card = card_of([characteristic([flag], [0, 30, 0], [50, 950, 0])])
    assert card.score_one({"bankrupt": "yes"})["reason_1"] == "bankrupt"
    assert card.score_one({"bankrupt": None})["reason_1"] is None


def test_categories_that_a_card_does_not_list_are_answers_if_loans_have_them():
    card = card_of([characteristic([AXES["home"]], [0, 5, 0, 30], [100, 100, 0, 800])])
    assert card.score_one({"home": "rent"})["reason_1"] == "home"


@pytest.mark.parametrize(
    ("best", "reason"),
    [("Unknown", None), ("NOT_REPORTED", None), ("n/a", None), ("None", "defaults")],
)
def test_a_word_for_no_answer_is_no_better_answer(best, reason):
    axis = Axis(column="defaults", type="category", groups=((best,), ("old",), ("recent",)))
    card = card_of([characteristic([axis], [90, 20, 0, 0, 0], [500, 400, 100, 0, 0])])
    assert card.score_one({"defaults": "old"})["reason_1"] == reason
    assert card.score_one({"defaults": "recent"})["reason_1"] == "defaults"
