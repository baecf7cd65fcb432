"""Judgement on one fit, checked by scoring applicants and against statsmodels."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.special import logit

from scorecard import Card, InputError, ScorecardClassifier, WoeBinner
from scorecard.card.assignment import assign_bins
from scorecard.card.card import dump_card, parse_card, revise
from scorecard.card.scale import Scale
from scorecard.card.totals import broken_trends
from scorecard.fitting.fit import bin_columns, select, to_card, tune
from scorecard.fitting.settings import ModelSettings, ScaleSettings
from scorecard.retraining.adjust import refitted, shifted
from scorecard.schema import parse
from tests.scorecard.fitting.fitting import PLAIN, bin_numbers, block, fit, outcome, pds

pytestmark = pytest.mark.slow

ODDS = {"points": 600, "odds": 20, "to_double": 30, "range": (0, 1200)}
BY_AGE = pd.DataFrame({"age": np.arange(18.0, 70)})


@cache
def loans(seed=0, rows=4000):
    """Simulated: youth, renting and debt are risky, and debt falls with age."""
    rng = np.random.default_rng(seed)
    age, home = rng.integers(18, 70, rows) * 1.0, rng.choice(["own", "rent", "boat", "van"], rows)
    debt = (rng.normal(size=rows) - age / 25).round(1)
    late = rng.choice([0.0, 1, 2, 98, np.nan], rows, p=[0.5, 0.2, 0.1, 0.1, 0.1])
    risk = 0.8 - age / 25 + 0.6 * debt + 0.7 * (home == "rent") + 0.5 * np.fmin(late, 1.5)
    X = pd.DataFrame({"age": age, "debt": debt, "late": late, "home": pd.Categorical(home)})
    return X.assign(noise=rng.integers(0, 5, rows) * 1.0), outcome(risk, seed + 100)


def rules(own=None, **judged):
    """`model.characteristics`, with a reason for each judgement."""
    found = {"late": {"special": {"no file": 98}}}
    for name in {*judged, *(own or {})}:
        listed = [{"reason": "policy"} | each for each in judged.get(name, [])]
        found[name] = found.get(name, {}) | (own or {}).get(name, {}) | {"judgement": listed}
    return found


def judge(scale=None, own=None, model=None, champion=None, seed=0, **judged):
    model = {"characteristics": rules(own, **judged), "crosses": 0} | (model or {})
    return fit(*loans(seed), scale, champion=champion, **model)


@cache
def plain():
    return judge(ODDS).card


def earned(card, column, *values):
    """The column's points for each value, as scoring shows them."""
    X = loans()[0].iloc[[0] * len(values)].assign(**{column: pd.Series(values, dtype=object).array})
    return card.score(X, points=True)[f"points_{column}"].tolist()


def unclamped_pd(card, X):
    return card.scale.pd(assign_bins(card, X).total).mean()


def ends(card):
    points = [[row.points for row in each.bins] for each in card.characteristics]
    return [card.base_points + sum(map(end, points)) for end in (min, max)]


def test_fixed_points_change_scores_and_leave_the_other_bins_where_they_were():
    ages = range(25, 70)
    before = earned(plain(), "age", 18, *ages)
    card = judge(ODDS, age=[{"below": 25, "points": before[0] - 30}]).card
    assert earned(card, "age", 18, 24.9, *ages) == [before[0] - 30] * 2 + before[1:]
    assert block(card, "age").bins[0].label.startswith("< 25")


@pytest.mark.parametrize(
    ("column", "named", "inside", "outside"),
    [
        ("home", {"categories": ["BOAT "]}, "boat", ["own", "rent", "van"]),
        ("late", {"special": 98}, 98, [0, 1, 2, None]),
        ("late", {"special": "no file"}, 98, [0, 1, 2, None]),
        ("late", {"missing": True}, None, [0, 1, 2, 98]),
        ("late", {"at_least": 1, "below": 2}, 1, [0, 2, 98, None]),
    ],
)
def test_a_shift_moves_its_bin_alone(column, named, inside, outside):
    card = judge(ODDS, **{column: [named | {"shift": -7}]}).card
    moves = np.subtract(*(earned(each, column, inside, *outside) for each in (card, plain())))
    assert moves.tolist() == [-7] + [0] * len(outside)


def test_a_shift_of_nothing_changes_no_score_by_more_than_rounding():
    card, X = judge(ODDS, home=[{"categories": ["rent"], "shift": 0}]).card, loans()[0]
    assert abs(card.score(X).score - plain().score(X).score).max() <= 2


@pytest.mark.parametrize("coding", ["woe", "dummy"])
@pytest.mark.parametrize("scale", [ODDS, None])
def test_the_rest_is_statsmodels_fit_with_the_judged_points_as_an_offset(coding, scale):
    model = {"joint": False, "tuning": PLAIN, "coding": coding}
    own = {"debt": {"cuts": [-3, -2, -1], "trend": "none"}}
    fitted = judge(
        scale, own, model, age=[{"cap": 15}], home=[{"categories": ["van"], "points": 5}]
    )
    (X, y), card = loans(), fitted.card
    offset = sum(np.array(earned(card, n, *X[n])) for n in ("age", "home")) / -card.scale.factor
    free = [each for each in card.characteristics if not each.judged]
    columns = [np.array([b.woe for b in c.bins])[bin_numbers(c, X)][:, None] for c in free]
    if coding == "dummy":
        columns = [pd.get_dummies(bin_numbers(c, X), drop_first=True) * 1.0 for c in free]
    design = sm.add_constant(np.hstack(columns))
    oracle = sm.GLM(y, design, sm.families.Binomial(), offset=offset - offset.mean()).fit()
    assert abs(logit(pds(card, X)) - logit(oracle.fittedvalues)).max() < 2 / card.scale.factor
    if coding == "woe":
        ours = fitted.details.coefficients[1 : 1 + len(free)]
        assert [each.estimate for each in ours] == pytest.approx(oracle.params[1:], rel=2e-3)
        assert [each.standard_error for each in ours] == pytest.approx(oracle.bse[1:], rel=2e-3)


def test_a_correlated_column_takes_up_what_a_cap_takes_away():
    card = judge(ODDS, age=[{"cap": 10}]).card
    assert np.ptp(block(card, "age").grid) == 10
    assert np.ptp(block(card, "debt").grid) > 1.15 * np.ptp(block(plain(), "debt").grid)


@cache
def tuned(variant):
    """A fit to try many judgements on. Which they are changes nothing before the points."""
    model = [
        {},
        {"coding": "dummy", "unseen": "riskiest"},
        {"preset": "classic", "balance": "weights", "unseen": "refuse"},
        {"selection": {"drop": ["debt", "noise"]}, "binning": {"missing": "riskiest"}},
    ][variant]
    own = rules(**{name: [{"cap": 999}] for name in ("age", "home", "late")})
    model = ModelSettings(characteristics=own, tuning={"search": "none"}, crosses=0, **model)
    return tune(select(bin_columns(*loans(), model)))


changes = st.builds(dict, points=st.integers(0, 220)) | st.builds(dict, shift=st.integers(-30, 30))


@settings(max_examples=16, deadline=None, phases=[Phase.generate])
@given(
    st.integers(0, 3),
    st.sampled_from([ODDS, {}]),
    st.lists(st.integers(19, 69), min_size=2, max_size=2, unique=True).map(sorted),
    st.sets(st.sampled_from(["own", "rent", "boat"]), min_size=1).map(sorted),
    st.tuples(changes, changes, changes),
    st.integers(35, 120),
)
def test_any_judgement_holds_and_the_card_keeps_its_promises(variant, scale, span, homes, how, cap):
    (X, y), before = loans(), tuned(variant)
    judged = {
        "age": [{"at_least": span[0], "below": span[1]} | how[0]],
        "home": [{"categories": homes} | how[1], {"cap": cap}],
        "late": [{"special": 98} | how[2]],
    }
    wanted = ModelSettings(characteristics=rules(**judged)).judged
    model = before.selected.binned.settings.judging(wanted)
    fitted = to_card(before.given(settings=model), ScaleSettings(**scale))
    card = parse_card(dump_card(fitted.card), "the card")
    if not scale and not any("spanning" in note for note in fitted.details.notes):
        assert ends(card) == [300, 850]
    assert unclamped_pd(card, X) == pytest.approx(y.mean(), rel=0.025)
    later, bad = loans(1)
    again = refitted(card, assign_bins(card, later), bad, np.ones(len(bad)), np.zeros(len(bad)))
    moved = shifted(card, 0.4, {})
    assert np.ptp(assign_bins(moved, X).total - assign_bins(card, X).total) == 0
    assert unclamped_pd(again, later) == pytest.approx(bad.mean(), rel=0.025)
    for each in card, moved, again:
        inside = BY_AGE.age.between(*span, inclusive="left")
        rows = bin_numbers(block(each, "age"), BY_AGE)
        assert (inside == (rows == rows[inside][0])).all()
        assert set(homes) in map(set, block(each, "home").axes[0].groups)
        assert np.nanmax(block(each, "home").grid) - np.nanmin(block(each, "home").grid) <= cap
        assert not broken_trends(each.characteristics)
        for name, value, change in zip(judged, (span[0], homes[0], 98), how, strict=True):
            own = block(each, name)
            row = own.bin_of_cell[own.axes[0].assign_one(value)]
            assert own.bins[row].points == change.get("points", own.bins[row].points)
            if "shift" in change and name != "home":
                assert own.judged.moved[row] == change["shift"]
            if name != "home":  # junk never wins
                assert not own.grid[own.axes[0].other] > np.nanmin(own.grid)
    for term in fitted.details.coefficients[1:] if variant != 1 else ():
        own = block(card, term.characteristic)
        rest = [b.points + card.scale.factor * term.estimate * b.value for b in own.bins]
        assert np.ptp(np.subtract(rest, own.judged.moved if own.judged else 0)) <= 3


def test_a_column_of_noise_stays_on_the_card_for_its_judgement():
    assert "noise" not in plain().columns
    fitted = judge(noise=[{"at_least": 4, "shift": -20}])
    points = earned(fitted.card, "noise", 3, 4)
    assert points[1] - points[0] == pytest.approx(-20, abs=5)
    assert "forced in by its judgement" in [each.reason for each in fitted.details.columns]


def test_no_cross_reads_a_judged_column():
    X = loans()[0]
    y = outcome(3 * ((X.age < 40) & (X.home == "rent")) + 0.5 * X.debt - 1.5)
    assert any("age" in name for name in fit(X, y).card.crosses())
    card = fit(X, y, characteristics=rules(age=[{"cap": 20}])).card
    by_age = card.score(X.iloc[[0] * 52].assign(age=BY_AGE.age.array, home="rent")).score
    assert np.ptp(by_age) == 20


def test_lowering_every_answer_does_not_make_a_blank_or_a_typo_win():
    late = [{"below": 1, "shift": -60}, {"at_least": 1, "shift": -40}]
    card = judge(ODDS, late=late, home=[{"categories": ["own", "boat", "van"], "shift": -50}]).card
    assert earned(card, "late", None)[0] <= max(earned(card, "late", 0, 1))
    assert earned(card, "home", "castle")[0] <= max(earned(card, "home", "own", "rent"))
    card = judge(ODDS, late=[{"missing": True, "shift": 90}]).card
    assert earned(card, "late", None)[0] > max(earned(card, "late", 0, 1, 2))


@pytest.mark.parametrize(
    "rule", [{"missing_as": 0}, {"missing": "typical"}, {"missing": "riskiest"}]
)
def test_blanks_follow_their_rule_into_a_judged_bin(rule):
    card = judge(ODDS, {"late": rule}, late=[{"below": 1, "points": 3}]).card
    assert earned(card, "late", None, 0) == [3, 3]


def test_a_range_that_judgement_leaves_empty_scores_as_its_neighbour():
    card = judge(ODDS, age=[{"at_least": 18, "below": 25, "points": 3}]).card
    assert earned(card, "age", 17, 18) == [3, 3]


def test_a_stated_trend_is_kept_within_noise_and_stops_the_fit_beyond_it():
    own, usual = {"age": {"trend": "descending"}}, earned(plain(), "age", *BY_AGE.age)
    fitted = judge(ODDS, own, age=[{"at_least": 40, "below": 41, "points": usual[23] + 2}])
    assert (np.diff(earned(fitted.card, "age", *BY_AGE.age)) >= 0).all()
    assert any("to keep `trend: descending`" in note for note in fitted.details.notes)
    with pytest.raises(InputError, match=r"'< 25' shifted by .90 contradicts `trend: descending`"):
        judge(ODDS, own, age=[{"below": 25, "shift": 90}])
    fitted = judge(ODDS, age=[{"below": 25, "shift": 90}])
    assert block(fitted.card, "age").trend == "peak"
    assert any("departs from the trend" in note for note in fitted.details.notes)


@pytest.mark.parametrize("before", [[], [{"cap": 300}], [{"below": 25, "points": 60}]])
def test_fixed_points_are_read_beside_the_champions(before):
    """With a characteristic fewer, each would have far more of the base points."""
    age = [{"below": 25, "points": 80}]
    first = judge(age=before).card
    later = judge(None, None, {"selection": {"drop": ["late", "home"]}}, first, 1, age=age).card
    older = [np.mean(earned(card, "age", *range(25, 70))) for card in (first, later)]
    assert earned(later, "age", 20) == [80] and older[1] == pytest.approx(older[0], abs=8)


@pytest.mark.parametrize("unit", [-1, 0.1])
def test_judgement_is_in_the_points_of_a_reversed_or_narrow_scale(unit):
    low = min(0, 1200 * int(np.sign(unit)))
    scale = Scale(offset=low + 500, factor=40, lowest=low, highest=low + 1200, unit=unit, kept=True)
    grades = [plain().grades[-1].model_copy(update={"from_score": low})]
    champion, one = revise(plain(), scale=scale, grades=grades), abs(unit)
    before = judge(champion=champion).card
    judged = {
        "age": [{"below": 25, "points": round(123 * one, 1)}],
        "debt": [{"cap": 30.5 * one}],
        "home": [{"categories": ["rent"], "shift": 10 * one}],
    }
    card = judge(champion=champion, **judged).card
    assert earned(card, "age", 20) == [round(123 * one, 1)]
    assert np.ptp(earned(card, "debt", -9, 9)) == pytest.approx(30 * one)
    gaps = [np.diff(earned(each, "home", "own", "rent"))[0] for each in (before, card)]
    assert gaps[1] - gaps[0] == pytest.approx(10 * one)
    assert pds(card, loans()[0]).mean() == pytest.approx(loans()[1].mean(), rel=0.03)


def test_a_card_of_fixed_points_alone_is_calibrated_by_base_points():
    X, y = loans()
    own = {"age": rules(age=[{"below": 25, "points": 400}])["age"]}
    for scale in ODDS, None:
        card = fit(X[["age"]], y, scale, characteristics=own).card
        assert pds(card, X).mean() == pytest.approx(y.mean(), rel=0.02)
        assert earned(shifted(card, 1, {}), "age", 20) == [400]
    assert ends(card) == [300, 850]


def test_the_classifier_applies_judgement_and_the_binner_refuses_it(tmp_path):
    X, y = loans()
    own = {"age": rules(age=[{"cap": 40}])["age"]}
    with pytest.warns(UserWarning, match="keeps the card from spanning 300 to 850"):
        model = ScorecardClassifier(model={"characteristics": own}).fit(X[["age"]], y)
    model.card_.save(tmp_path / "card.json")
    card = Card.load(tmp_path / "card.json")
    assert np.ptp(card.table().points) == 40
    assert card.characteristics[0].judged.judgements[0].reason == "policy"
    with pytest.raises(InputError, match=r"WoeBinner has none. Use ScorecardClassifier"):
        WoeBinner(characteristics=own).fit(X, y)


@pytest.mark.parametrize(
    ("judged", "own", "message"),
    [
        ({"agee": [{"cap": 9}]}, None, "'agee', which is not a candidate column. Did you mean"),
        ({"age": [{"at_least": 90, "points": 9}]}, None, "no loan is in the bin of '>= 90'"),
        ({"age": [{"missing": True, "points": 9}]}, None, "no loan is in the bin of 'missing'"),
        ({"age": [{"categories": [20], "points": 9}]}, None, "the column is a number"),
        ({"age": [{"below": 25, "points": 9.5}]}, None, "multiples of 1"),
        ({"age": [{"below": 25, "points": 5000}]}, None, "scores run only from 300 to 850"),
        ({"age": [{"below": 25, "shift": -50}, {"cap": 9}]}, None, "together with a cap of 9"),
        ({"home": [{"below": 2, "points": 9}]}, None, "the column holds categories"),
        ({"home": [{"categories": ["own", "rnt"], "shift": 9}]}, None, "'rnt'.*mean 'rent'"),
        ({"late": [{"special": 99, "points": 9}]}, None, "'99' is not a special code"),
        (
            {"late": [{"special": 98, "points": 9}, {"special": "no file", "shift": 1}]},
            None,
            "name the same bin",
        ),
        (
            {"age": [{"below": 25, "points": 60}, {"at_least": 60, "points": 50}]},
            {"age": {"trend": "descending"}},
            "cannot hold together with `trend: descending`",
        ),
        (
            {"age": [{"at_least": 62, "shift": -150}]},
            {"age": {"favour_from": 62}},
            "contradicts `favour_from: 62`",
        ),
    ],
)
def test_a_judgement_that_does_not_fit_the_data_stops_the_fit(judged, own, message):
    with pytest.raises(InputError, match=message):
        judge(own=own, model={"joint": False}, **judged)


@pytest.mark.parametrize(
    ("judgement", "own", "message"),
    [
        ([{"cap": 9, "reason": " "}], {}, "the reason is blank"),
        ([{"below": 1}], {}, "exactly one of points, shift and cap"),
        ([{"points": 1}], {}, "name one bin"),
        ([{"points": 1, "below": 1, "missing": True}], {}, "name one bin"),
        ([{"cap": 1, "below": 1}], {}, "names no bin"),
        ([{"points": 1, "at_least": 2, "below": 2}], {}, "at_least must be under below"),
        ([{"points": 1, "below": 3}, {"shift": 1, "at_least": 2}], {}, "overlap"),
        ([{"points": 1, "categories": ["a"]}, {"shift": 1, "categories": ["A"]}], {}, "overlap"),
        ([{"cap": 1}, {"cap": 2}], {}, "overlap"),
        ([{"points": 1, "below": 3}, {"points": 9, "at_least": 3}, {"cap": 5}], {}, "contradict"),
        ([{"points": 1, "below": 3}], {"cuts": [2, 3]}, "that `cuts` does not make"),
        ([{"points": 1, "categories": ["a"]}], {"groups": [["a", "b"]]}, "that `groups` does not"),
        ([{"points": 1, "missing": True}], {"missing_as": 0}, "that `missing_as` does not"),
    ],
)
def test_a_judgement_that_contradicts_the_spec_is_refused(judgement, own, message):
    with pytest.raises(InputError, match=message):
        parse(ModelSettings, {"characteristics": rules({"x": own}, x=judgement)}, "model")


def test_a_judged_column_cannot_be_dropped_and_a_judgement_needs_a_reason():
    model = {"characteristics": rules(x=[{"cap": 9}]), "selection": {"drop": ["x"]}}
    with pytest.raises(InputError, match=r"'x' has a judgement, and is in selection.drop"):
        parse(ModelSettings, model, "model")
    with pytest.raises(InputError, match=r"x.judgement.0.reason' is required"):
        parse(ModelSettings, {"characteristics": {"x": {"judgement": [{"cap": 9}]}}}, "model")
