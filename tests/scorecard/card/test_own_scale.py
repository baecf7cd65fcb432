"""Cards that were scaled elsewhere: base points, fractions, closed ends and reversed scales."""

import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scorecard import Card, InputError
from scorecard.card.assignment import assign_bins
from scorecard.card.axis import Axis, above, written
from scorecard.card.card import revise
from scorecard.exchange.importing.build import scale_of
from scorecard.fitting.settings import ScaleSettings
from scorecard.retraining.adjust import rescaled, shifted
from tests.scorecard.card.cards import fixture_card, number_cases, on_own_scale, records

CARD = fixture_card()
TABLE = number_cases(CARD, 60)
SCALES = pytest.mark.parametrize(
    ("unit", "fraction"), [(1, 0), (1, 0.1), (-1, 0), (-1, 0.1), (0.01, 0), (-0.1, 0.123457)]
)


def test_a_range_may_include_either_end():
    axis = Axis(column="x", type="number", cuts=[0, above(0), above(2.5), 7, above(9)])
    assert axis.labels()[:6] == ["< 0", "= 0", "(0, 2.5]", "(2.5, 7)", "[7, 9]", "> 9"]
    values = pd.Series([-1e-300, -0.0, 0, 1e-300, 2.5, 2.5000001, 7, 9, 9.1])
    assert axis.assign(values).tolist() == [0, 1, 1, 2, 2, 3, 4, 4, 5]


@given(st.floats(allow_nan=False, min_value=-1e300, max_value=1e300))
def test_a_cut_is_written_as_what_it_does(cut):
    end, included = written(cut)
    for value in (math.nextafter(cut, -math.inf), cut):
        assert (value <= end if included else value < end) == (value < cut)


@SCALES
def test_the_score_is_the_sum_of_the_printed_points(unit, fraction, tmp_path):
    on_own_scale(CARD, unit, fraction).save(tmp_path / "card.json")
    card = Card.load(tmp_path / "card.json")
    scored = card.score(TABLE, points=True).dropna(subset="score")
    base, (low, high) = card.table()["points"][0], card.scale.ends
    for row in records(scored):
        parts = [base, *(row[name] for name in row if name.startswith("points_"))]
        total = float(sum(Decimal(str(float(part))) for part in parts))
        assert row["score"] == pytest.approx(min(max(total, low), high), abs=1e-11)
        assert row["decision"] != "accept" or (row["score"] - card.cutoff * unit) * unit >= -1e-12
        assert row["decision"] != "decline" or (row["score"] - card.cutoff * unit) * unit < 0
    assert np.sign(scored["score"].corr(scored["pd"], method="spearman")) == -np.sign(unit)
    assert (scored["score"].dtype == "Int64") == (abs(unit) == 1 and not fraction)


@SCALES
def test_one_applicant_scores_as_in_a_table(unit, fraction):
    card = on_own_scale(CARD, unit, fraction)
    together = records(card.score(TABLE, points=True))
    for applicant, expected in zip(records(TABLE), together, strict=True):
        assert card.score_one(applicant, points=True) == expected


def test_fractions_that_add_up_to_the_cutoff_are_accepted():
    card = on_own_scale(CARD, 1)
    totals = assign_bins(card, TABLE).total
    on_a_step = np.flatnonzero((totals % 1 == 0) & (totals < card.scale.highest))
    assert len(on_a_step)
    for row in on_a_step:
        at_cutoff = revise(card, cutoff=int(totals[row]))
        assert at_cutoff.score_one(records(TABLE)[row])["decision"] != "decline"


@SCALES
def test_a_level_move_leaves_an_imported_cards_bins_alone(unit, fraction):
    card = on_own_scale(CARD, unit, fraction)
    moved = shifted(card, 5 / card.scale.factor, {})
    assert moved.characteristics == card.characteristics
    np.testing.assert_allclose(assign_bins(moved, TABLE).total, assign_bins(card, TABLE).total - 5)


def test_rescaling_keeps_the_base_points_in_the_pd():
    card = on_own_scale(CARD, 1)
    like = revise(card, scale=card.scale.model_copy(update={"offset": card.scale.offset + 40}))
    assigned = assign_bins(card, TABLE)
    moves = (assign_bins(rescaled(card, like), TABLE).total - assigned.total)[~assigned.refused]
    assert moves.mean() == pytest.approx(40, abs=1)


@pytest.mark.parametrize(
    ("totals", "options", "ends", "unit"),
    [
        ((410, 720), {"whole": True}, (300, 850), 1),
        ((120, 280), {"whole": True, "reverse": True}, (120, 280), -1),
        ((0, 100.0000000001), {"whole": False}, (0, 100), 0.1),
        ((-3.21, 4.5), {"whole": False, "reverse": True}, (-3.21, 4.5), -0.01),
        ((410.2, 720), {"whole": False, "cutoff": 612.5}, (300, 850), 0.1),
        ((410, 720), {"whole": True, "stated_range": (0, 999)}, (0, 999), 1),
    ],
)
def test_the_steps_suit_the_card(totals, options, ends, unit):
    scale = scale_of(*totals, **options)
    assert (scale.ends, scale.unit) == (ends, unit)


def test_scores_too_large_to_count_are_refused():
    with pytest.raises(InputError, match="from 0 to 1e"):
        scale_of(0, 1e6, whole=True)


def test_a_challenger_inherits_an_imported_scale_whole():
    own = scale_of(0, 99.5, whole=False, reverse=True).model_copy(update={"factor": 70.0})
    assert ScaleSettings().given(own) == own
    assert ScaleSettings(range=(0, 120)).given(own).ends == (0, 120)
    assert ScaleSettings(refit=True).given(own) is None
    stated = ScaleSettings(range=(0, 100), points=40, odds=9, to_double=5).given(own)
    assert stated.pd(stated.steps(np.array([40, 35]))) == pytest.approx([1 / 10, 1 / 19])
