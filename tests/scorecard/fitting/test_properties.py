"""What a validator expects of every card, checked by scoring applicants and nothing else."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scorecard import Card, ScorecardClassifier
from scorecard.card.assignment import assign_bins
from scorecard.card.card import revise
from scorecard.card.characteristic import follows
from scorecard.card.totals import broken_trends
from scorecard.evaluation.cutoffs import with_cutoff
from scorecard.retraining.adjust import refitted, shifted
from tests.scorecard.card.cards import records
from tests.scorecard.fitting.fitting import block, fit, outcome, reasons

VALUES = {
    "income": [10.0, 20, 30, 40, 50, 60],
    "age": [25.0, 35, 45, 55, 65, 75],
    "late": [0.0, 1, 2, 3],
    "home": ["own", "rent", "boat"],
}
EVERYONE = pd.DataFrame(product(*VALUES.values()), columns=[*VALUES])
RULES = {"income": {"trend": "descending"}, "age": {"favour_from": 62}}
lenders = given(st.integers(0, 11))
some = settings(max_examples=12, deadline=None)


@cache
def lender(seed):
    """A card for risk with strong, arbitrary interactions, and its training rows."""
    rng = np.random.default_rng(seed)
    X = EVERYONE.sample(4000, replace=True, random_state=seed).reset_index(drop=True)
    codes = {name: pd.factorize(X[name], sort=True)[0] for name in X}
    log_odds = 0.5 * X.late - X.income / 40 + abs(X.age - 50) / 25 + codes["home"] / 2 - 2
    for a, b in rng.permutation([*VALUES])[[[0, 1], [1, 2], [0, 3]]]:
        log_odds += rng.choice([-2, 2]) * ((codes[a] >= 2) & (codes[b] >= rng.integers(1, 3)))
    X = X.astype({"home": "category"})
    coding = "dummy" if seed % 4 == 3 else "woe"
    fitted = fit(X, outcome(log_odds, seed), characteristics=RULES, coding=coding)
    card = with_cutoff(fitted.card, int(fitted.card.score(X).score.quantile(0.3)), X)
    method = card.reasons.model_copy(update={"method": ("average", "cutoff")[seed % 2]})
    return revise(card, reasons=method), fitted.details


def scores(card):
    """Everyone's score, with a dimension for each column."""
    return card.score(EVERYONE).score.to_numpy().reshape([*map(len, VALUES.values())])


def test_the_lenders_have_crosses():
    assert all(lender(seed)[0].crosses() for seed in range(2))


@some
@lenders
def test_a_trend_stated_or_shown_holds_for_every_applicant(seed):
    card = lender(seed)[0]
    shown = [(each.name, each.trend) for each in card.characteristics if len(each.axes) == 1]
    for name, trend in [*shown, ("income", "descending")]:
        lines = np.moveaxis(scores(card), [*VALUES].index(name), -1).reshape(-1, len(VALUES[name]))
        assert all(follows(trend, steps) for steps in np.diff(lines))
    assert not broken_trends(card.characteristics, {"income": "descending"})


@some
@lenders
def test_nobody_over_62_scores_under_a_younger_self(seed):
    by_age = scores(lender(seed)[0])
    assert (by_age[:, 4:].min(1) >= by_age[:, :4].max(1)).all()


@some
@lenders
def test_real_applicants_reach_both_ends_and_no_bin_is_negative_or_flat(seed):
    card = lender(seed)[0]
    totals = card.score(EVERYONE, points=True).filter(like="points_").sum(axis=1)
    assert (totals.min(), totals.max()) == (300, 850)
    points = card.table().groupby("characteristic").points
    assert points.min().min() >= 0 and points.nunique().min() > 1


@some
@lenders
def test_every_reason_has_a_value_that_scores_higher(seed):
    card = lender(seed)[0]
    named, found = card.score(EVERYONE).filter(like="reason_"), scores(card)
    for axis, name in enumerate(VALUES):
        at_best = (found == found.max(axis, keepdims=True)).ravel()
        assert not (named[at_best] == name).any(axis=None)


@some
@given(st.integers(0, 11), st.sampled_from([0.3, 0.9]))
def test_a_decline_has_a_true_reason_whenever_one_column_could_score_higher(seed, declined):
    found = scores(lender(seed)[0])
    card = with_cutoff(lender(seed)[0], int(np.quantile(found, declined)), EVERYONE)
    better = {n: (found < found.max(at, keepdims=True)).ravel() for at, n in enumerate(VALUES)}
    answers = card.score(EVERYONE)
    owed = np.any([*better.values()], 0) & (answers.decision == "decline")
    assert answers.reason_1[owed].notna().all()
    assert all(rows[answers.reason_1 == name].all() for name, rows in better.items())
    assert [card.score_one(row) for row in records(EVERYONE[::3])] == records(answers[::3])


@some
@lenders
def test_a_blank_or_junk_is_flagged_and_never_scores_higher(seed):
    card = lender(seed)[0]
    honest = card.score(EVERYONE)
    assert honest.warnings.isna().all()
    for name, value in product(card.columns, [None, "zzz"]):
        table = EVERYONE.assign(**{name: value})
        found = card.score(table)
        assert found.warnings.str.startswith(f"{name}: ").all()
        assert (name, value) == ("home", "zzz") or (found.score <= honest.score).all()
        assert [card.score_one(row) for row in records(table[::40])] == records(found[::40])


@some
@lenders
def test_a_decision_is_referred_exactly_when_it_hinges_on_an_unseen_category(seed):
    card = lender(seed)[0]
    found = card.score(EVERYONE.assign(home="zzz"))
    tried = [card.score(EVERYONE.assign(home=home)).score for home in VALUES["home"]]
    accepted = np.array([found.score, *tried]) >= card.cutoff
    assert ((found.decision == "refer") == (accepted.any(0) != accepted.all(0))).all()
    stored = revise(card, format_version=1).score(EVERYONE.assign(home="zzz"))
    assert "refer" not in set(stored.decision)


@some
@lenders
def test_points_follow_from_the_values_and_a_cross_reads_as_a_table(seed):
    card, details = lender(seed)
    for term in details.coefficients[1:] if details.coding == "woe" else ():
        rows = card.table().query("characteristic == @term.characteristic")
        assert np.ptp(rows.points + card.scale.factor * term.estimate * rows.value) <= 2
    earned = card.score(EVERYONE, points=True)
    for name, table in card.crosses().items():
        parts = [f"points_{each}" for each in (name, *block(card, name).columns)]
        assert set(earned.filter(parts).sum(axis=1)) == set(table.to_numpy()[:-2, :-2].ravel())


@some
@lenders
def test_a_card_that_is_moved_or_refitted_keeps_its_rules(seed):
    card, X = lender(seed)[0], pd.concat([EVERYONE] * 5)
    bad = outcome(X.late / 2 - X.income / 30, seed)
    again = refitted(card, assign_bins(card, X), bad, np.ones(len(X)), np.zeros(len(X)))
    for each in shifted(card, 0.5, {}), again:
        found, points = scores(each), each.table().groupby("characteristic").points
        assert not broken_trends(each.characteristics, {"income": "descending"})
        assert (found[:, 4:].min(1) >= found[:, :4].max(1)).all()
        assert points.min().min() >= 0 and points.nunique().min() > 1
        assert (each.score(EVERYONE.assign(late=None)).score <= found.ravel()).all()


def test_a_cross_that_breaks_a_trend_is_found():
    card = next(c for c, _ in map(lender, range(12)) if any("income" in n for n in c.crosses()))
    cross = block(card, next(name for name in card.crosses() if "income" in name))
    first = cross.bins[0].model_copy(update={"points": 5000})
    bent = type(cross)(**cross.model_dump() | {"bins": [first, *cross.bins[1:]]})
    blocks = [bent if each is cross else each for each in card.characteristics]
    assert "income" in broken_trends(blocks, {"income": "descending"})


def test_a_value_far_outside_the_training_range_is_flagged_also_after_saving(tmp_path):
    lender(0)[0].save(tmp_path / "card.json")
    card = Card.load(tmp_path / "card.json")
    table = EVERYONE[:5].assign(income=[0.3, 8, 90, 30_000, -1])
    far = "income: far outside the training range"
    assert card.score(table).warnings.fillna("").tolist() == [far, "", "", far, far]
    assert [card.score_one(row) for row in records(table)] == records(card.score(table))


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_percentage_sent_as_a_fraction_is_flagged_and_clean_rows_are_not(dtype):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"used": rng.uniform(0, 100, 6000).round(1), "ratio": rng.random(6000)})
    X = X.astype(dtype)
    card = fit(X[:3000].round(2), outcome(X.used / 40 + 2 * X.ratio - 3)[:3000]).card
    assert {*card.columns} == {*X} and card.score(X[3000:]).warnings.isna().all()
    assert card.score(X.assign(used=X.used / 100)).warnings.notna().mean() > 0.98
    table = X[:5].assign(used=[0.837, 0.83, 0.8, 0, 83.712])
    unit = "used: a fraction unlike any training row, so check its unit"
    assert card.score(table).warnings.fillna("").tolist() == [unit, unit, "", "", ""]
    assert [card.score_one(row) for row in records(table)] == records(card.score(table))


@pytest.mark.parametrize("preset", ["accurate", "classic"])
@pytest.mark.parametrize("blanks", [3, 80])
def test_a_few_lucky_blanks_earn_no_more_than_they_prove(preset, blanks):
    x = np.random.default_rng(0).random(10_000)
    y = outcome(1.5 * x - 2)
    x[:blanks], y[:blanks] = np.nan, 0
    card = fit(pd.DataFrame({"x": x}), y, preset=preset).card
    blank, best, worst = card.score(pd.DataFrame({"x": [None, 0, 1]})).score
    assert blank == worst if blanks == 3 else worst < blank <= best


@pytest.mark.parametrize("preset", ["accurate", "classic"])
def test_a_dozen_blanks_that_all_repaid_get_no_lower_a_pd_than_they_prove(preset):
    x = np.random.default_rng(0).normal(size=3000)
    y = outcome(2 * x - 0.5)
    x[:12], y[:12] = np.nan, 0
    card = fit(pd.DataFrame({"x": x}), y, preset=preset).card
    assert card.score_one({"x": None})["pd"] > 0.18  # Wilson's bound for 0 in 12


@pytest.mark.parametrize("preset", ["accurate", "classic"])
def test_hand_cuts_keep_a_stated_trend_and_an_empty_range_scores_as_its_neighbour(preset):
    days = np.random.default_rng(0).choice([0, 5, 35, 65], 4000)
    y = outcome(np.select([days == 35, days == 65], [-2.5, 0], days / 5 - 2.5))
    rules = {"days": {"cuts": [1, 30, 60, 90], "trend": "ascending"}}
    fitted = fit(pd.DataFrame({"days": days}), y, preset=preset, characteristics=rules)
    found = fitted.card.score(pd.DataFrame({"days": [0, 5, 35, 65, 120]})).score.tolist()
    assert found[0] > found[1] == found[2] > found[3] == found[4]
    assert block(fitted.card, "days").axes[0].cuts == (1, 30, 60, 90)
    assert sum("set by hand" in note for note in fitted.details.notes) >= 2


def test_a_characteristic_with_the_same_points_everywhere_is_no_input():
    X = pd.DataFrame({"a": np.arange(20_000) % 2, "b": np.arange(20_000) // 2 % 2})
    fitted = fit(X, outcome(3 * X.a + 0.2 * X.b - 2), {"range": (0, 3)})
    assert [each.name for each in fitted.card.inputs] == ["a"]
    assert reasons(fitted) == {"b": "all its bins have the same points"}


def test_a_scale_that_flattens_many_scores_warns():
    X = pd.DataFrame({"a": np.random.default_rng(0).normal(size=2000)})
    model = ScorecardClassifier(scale={"points": 840, "odds": 5, "to_double": 60})
    with pytest.warns(UserWarning, match=r"holds \d+% of training rows"):
        model.fit(X, outcome(X.a - 2))


@pytest.mark.slow
def test_of_thirty_columns_of_noise_at_most_one_enters_on_average(portfolio):
    entered = []
    for seed in range(12):
        X, y, _ = portfolio(3000, seed)
        noise = pd.DataFrame(np.random.default_rng(seed).normal(size=(len(y), 30)))
        card = fit(X.join(noise.add_prefix("noise")), y).card
        entered.append(sum(name.startswith("noise") for name in card.columns))
        assert len(card.columns) - entered[-1] >= 4
    assert np.mean(entered) <= 1
