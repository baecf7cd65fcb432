"""A few loans cannot outweigh a real predictor, and many can."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from scorecard import ScorecardClassifier

pytestmark = pytest.mark.slow


def moves(seed, kind, loans, outcome, rows=2700, **settings):
    """The points by which so many `loans` of one outcome move a value, and the bureau's span."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"bureau": rng.normal(size=rows), "filings": (rng.random(rows) < 0.12) * 1.0})
    y = rng.random(rows) < expit(-1.4 - 0.5 * X["bureau"] + 0.4 * X["filings"])
    usual, odd, own = 0.0, {"blank": np.nan, "code": 98.0, "category": "rare"}[kind], {}
    if kind == "category":
        X["filings"], usual, own = (
            np.where(X["filings"], "some", "clear"),
            "clear",
            {"min_share": 0},
        )
    elif kind == "code":
        own = {"special": [98]}
    X.loc[y[y == outcome].index[:loans], "filings"] = odd
    model = {"characteristics": {"filings": own}, **settings}
    card = ScorecardClassifier(model=model).fit(X, y).card_
    asked = pd.DataFrame({"bureau": [0, 0, -3, 3], "filings": [usual, odd, usual, usual]})
    plain, moved, worst, best = card.score(asked)["score"]
    return moved - plain, best - worst


@pytest.mark.parametrize("kind", ["blank", "code", "category"])
@pytest.mark.parametrize("outcome", [True, False])
@pytest.mark.parametrize("loans", [3, 8, 20])
def test_a_tiny_bin_counts_for_less_than_a_real_predictor(kind, outcome, loans):
    move, span = moves(0, kind, loans, outcome)
    assert abs(move) < span


@pytest.mark.parametrize("settings", [{"coding": "dummy"}, {"joint": False}])
def test_that_holds_for_any_way_of_fitting(settings):
    move, span = moves(0, "code", 5, True, **settings)
    assert -span < move < 0


def test_enough_loans_earn_a_large_penalty():
    move, span = moves(0, "blank", 150, True)
    assert move < -span


def test_three_bads_that_are_blank_in_three_columns_cost_next_to_nothing_beyond_the_worst_answers():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(3000, 4)), columns=["bureau", "a", "b", "c"])
    y = rng.random(3000) < expit(-1.4 - X @ [0.5, 0.3, 0.3, 0.3])
    X.loc[y[y].index[:3], ["a", "b", "c"]] = np.nan
    asked = pd.DataFrame([[0, *[np.nan] * 3], [0, -9, -9, -9], [-3, 0, 0, 0], [3, 0, 0, 0]])
    card = ScorecardClassifier().fit(X, y).card_
    blanks, worst_answers, low, high = card.score(asked.set_axis(X.columns, axis=1))["score"]
    assert 0 <= worst_answers - blanks < (high - low) / 10
