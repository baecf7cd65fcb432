import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scorecard import Card
from scorecard.card.assignment import assign_bins
from scorecard.card.scale import Scale
from scorecard.fitting.points import grades, on_range, on_scale, spread
from scorecard.fitting.settings import ScaleSettings
from tests.scorecard.fitting.fitting import bin_numbers, fit, pds


@pytest.fixture(scope="module")
def first(portfolio):
    X, y, _ = portfolio(4000)
    return X, y, fit(X, y)


@pytest.mark.parametrize(
    ("points", "odds", "to_double", "offset", "factor"),
    [
        (600, 50, 20, 487.123, 28.854),
        (1000, 35, 80, 589.657, 115.416),
        (500, 30, 50, 254.655, 72.135),
    ],
    ids=["study A", "study B", "study E"],
)
def test_published_scales(first, points, odds, to_double, offset, factor):
    X, y, _ = first
    scale = {"points": points, "odds": odds, "to_double": to_double, "range": (-500, 1500)}
    fitted = fit(X, y, scale, preset="classic")
    assert fitted.details.scaling == "odds"
    found = fitted.card.scale
    assert (found.offset, found.factor) == pytest.approx((offset, factor), abs=1e-3)
    assert pds(fitted.card, X).mean() == pytest.approx(y.mean(), rel=0.02)


def test_study_a_scores():
    scores = map(Scale.from_odds(600, 50, 20).score, (0.030736, 0.016005, 0.779367))
    assert list(scores) == pytest.approx([586.70, 605.96, 450.71], abs=0.005)


def test_study_e_spreads_the_intercept_evenly():
    contributions = [0.009532 * np.array([-257.824, 155.232]), *np.zeros((5, 1))]
    points = spread(contributions, -0.1475, Scale.from_odds(500, 30, 50))
    assert points[0].round().tolist() == [-137, 147]


effects = st.lists(st.lists(st.floats(-3, 3), min_size=1, max_size=6), min_size=1, max_size=25)


@given(effects, st.floats(-5, 5))
def test_study_d_range_is_met_exactly_and_rounding_keeps_order_and_calibration(effects, intercept):
    contributions = [np.array([0, 0.1]), *map(np.array, effects)]
    shares = [np.full(len(each), 1 / len(each)) for each in contributions]
    points, scale = on_range(contributions, intercept, (300, 850), shares)
    assert (sum(map(min, points)), sum(map(max, points))) == (300, 850)
    assert scale.factor == pytest.approx(550 / sum(map(np.ptp, contributions)))
    assert all(
        (np.diff(p[s.argsort()]) >= 0).all() for p, s in zip(points, contributions, strict=True)
    )
    mean = scale.offset + scale.factor * (intercept + sum(map(np.mean, contributions)))
    assert sum(map(np.mean, points)) == pytest.approx(mean)
    assert (
        abs(sum(map(np.mean, on_scale(contributions, intercept, scale, shares))) - mean)
        <= 0.5 + 1e-6
    )


def test_a_score_is_the_sum_of_the_points_before_and_after_saving(first, tmp_path):
    X, _, fitted = first
    fitted.card.save(tmp_path / "card.json")
    for card in (fitted.card, Card.load(tmp_path / "card.json")):
        points = [np.array([b.points for b in c.bins]) for c in card.characteristics]
        assert (sum(map(min, points)), sum(map(max, points))) == (300, 850)
        total = sum(p[bin_numbers(c, X)] for p, c in zip(points, card.characteristics, strict=True))
        assert (card.score(X)["score"] == total).all()


def test_a_later_card_inherits_the_scale_unless_refitted(first, portfolio):
    champion, (X, y, _) = first[2].card, portfolio(8000, 1, shift=0.5)
    later = fit(X, y, champion=champion)
    assert (later.card.scale, later.details.scaling) == (champion.scale, "inherited")
    assert pds(later.card, X).mean() == pytest.approx(y.mean(), rel=0.02)
    assert (
        np.bincount(assign_bins(later.card, X).scores - 300, None, 551)
        == later.card.reference_scores
    ).all()
    refitted = fit(X, y, {"refit": True}, champion=champion).card
    assert refitted.scale != champion.scale
    assert sum(max(b.points for b in c.bins) for c in refitted.characteristics) == 850


def test_grades_hold_the_scores_under_their_pd_and_empty_ones_are_dropped():
    scale = Scale.from_odds(850, 30, 150)
    found = grades(ScaleSettings().grades, scale)
    assert [grade.name for grade in found] == ["C", "D", "E", "F"]
    assert scale.pd(found[0].from_score) < 0.04 <= scale.pd(found[0].from_score - 1)
    assert found[-1].from_score == 300
