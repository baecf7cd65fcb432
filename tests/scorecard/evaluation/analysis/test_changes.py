"""Card against card, and bins by vintage, each against a direct count of scored rows."""

import numpy as np
import pandas as pd
import pytest

from scorecard.evaluation.analysis.changes import changes
from scorecard.evaluation.analysis.vintages import stability
from scorecard.reporting.champion import against_champion
from scorecard.reporting.privacy import SmallCells
from scorecard.simulate import simulate
from tests.pipeline import make_candidate, make_workspace, store


def model(cuts, drop):
    return {
        "joint": False,
        "crosses": 0,
        "characteristics": {"utilisation": {"cuts": cuts}},
        "selection": {"drop": [drop]},
    }


@pytest.fixture(scope="module")
def candidate(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("changes"), {"date": "issued"}
    first = make_workspace(folder, simulate(4000, 1), model=model([0.3, 0.5], "income"))
    store(first, make_candidate(first), publish=True)
    loans = simulate(6000, 2, months=15)
    return make_candidate(
        make_workspace(folder, loans, data=data, model=model([0.3, 0.6], "debt_ratio"))
    )


def both(candidate):
    frame = candidate.sample.holdout.frame
    return [
        card.score(frame, points=True)
        for card in (candidate.challenger.champion.card, candidate.card)
    ]


def test_cuts_and_points_that_moved(candidate):
    found, (old, new) = against_champion(candidate, SmallCells()), both(candidate)
    assert "income" in found["added"] and "debt_ratio" in found["dropped"]
    change = next(each for each in found["changes"] if each.new.name == "utilisation")
    assert change.rebinned and change.cuts == ([0.5], [0.6])
    moved = new["points_utilisation"] - old["points_utilisation"]
    assert sum(move.share * move.points for move in change.moves) == pytest.approx(moved.mean())
    assert change.reshuffle == pytest.approx((moved - moved.mean()).abs().mean())


def test_a_card_does_not_differ_from_itself(candidate):
    for rows in (candidate.sample.holdout, None):
        found = changes(candidate.card, candidate.card, rows)
        assert found and not any(change.moved for change in found)


def test_migration_and_the_swap_set(candidate):
    found, cards = (
        against_champion(candidate, SmallCells())["impact"],
        (candidate.challenger.champion.card, candidate.card),
    )
    recent = candidate.sample.loans.frame.query("issued >= '2024-04-01'")
    old, new = (card.score(recent) for card in cards)
    names = [
        [g.name for g in card.grades]
        for card in (candidate.challenger.champion.card, candidate.card)
    ]
    table = pd.crosstab(old["grade"], new["grade"]).reindex(names[0], columns=names[1])
    assert found.migration.tolist() == table.fillna(0).to_numpy().tolist()
    assert found.regraded == pytest.approx((old["grade"] != new["grade"]).mean())

    swaps, comparison = found.swaps, candidate.challenger.comparison.tally
    was, now = old["score"] >= swaps.old_cutoff, new["score"] >= swaps.new_cutoff
    assert was.mean() == pytest.approx(now.mean(), abs=0.01)
    for swap, rows in ((swaps.newly_accepted, now & ~was), (swaps.newly_declined, was & ~now)):
        assert swap.loans == rows.sum()
    swapped = comparison.where(
        (comparison["champion"] < swaps.old_cutoff) & (comparison["rebuild"] >= swaps.new_cutoff)
    )
    assert swaps.newly_accepted.bad_rate == pytest.approx(
        np.average(swapped["bad"], weights=swapped["weight"])
    )


def test_woe_by_vintage(candidate):
    found = stability(candidate.card, candidate.sample, "issued")["utilisation"]
    assert list(found.vintages) == ["2024 Q1", "2024 Q2", "2024 Q3", "2024 Q4", "2025 Q1"]
    loans = simulate(6000, 2, months=15).query("issued.dt.quarter == 2")
    table = pd.crosstab(loans["bad"], np.digitize(loans["utilisation"], [0.3, 0.6])).to_numpy()
    shares = table / table.sum(1, keepdims=True)
    assert found.vintages["2024 Q2"].woe[:3] == pytest.approx(np.log(shares[0] / shares[1]))
    assert found.holdout.loans.sum() == len(candidate.sample.holdout)
    undated = stability(candidate.card, candidate.sample, None)["utilisation"]
    assert undated.holdout.counts.tolist() == found.holdout.counts.tolist()
