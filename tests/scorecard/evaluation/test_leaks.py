"""Leaks that no single column's strength shows, on simulated loans where the truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from scorecard.card.axis import Axis
from scorecard.evaluation.leaks import suspect_leaks
from scorecard.evaluation.pure_values import pure_values, safe_values
from scorecard.fitting.binning.fine import fine_classes
from scorecard.fitting.binning.settings import BinningSettings, ColumnSettings
from tests.pipeline import make_candidate, make_workspace

SEEDS = 20


def why(values, bad):
    column = pd.Series(values, name="x")
    fine = fine_classes(column, bad.astype(np.uint8), None, BinningSettings(), ColumnSettings())
    return pure_values(fine.axis, fine.counts)


def leaking(rng, kind, outcome, exceptions=0, rows=4000, rate=0.2):
    """A weak column, in which 400 loans of one outcome have a value of their own."""
    bad = rng.random(rows) < rate
    values = (rng.normal(500, 100, rows) - 20 * bad).round()
    marked = [*np.flatnonzero(bad == outcome)[:400], *np.flatnonzero(bad != outcome)[:exceptions]]
    if kind == "category":
        values = (values // 100).astype(str).astype(object)
    own = {"end": 9999, "middle": 500.5, "blank": np.nan, "category": "closed"}
    values[marked] = values[marked] * 10 if kind == "range" else own[kind]
    return values, bad


def honest(rng, kind, rows, rate):
    """A column with an AUC of about 0.85, or a tenth of the loans at an eighth of the odds."""
    risk, few = rng.normal(size=rows), rng.random(rows) < 0.1
    values, effect = {
        "number": (risk, 1.7 * risk),
        "grades": (risk.clip(-2.5, 2.5).round().astype(str), 1.7 * risk),
        "postcodes": (rng.zipf(1.3, rows).clip(max=900).astype(str), 0 * risk),
        "dealers": ((dealer := rng.integers(0, 300, rows)).astype(str), 1.5 * risk[dealer]),
        "safe blank": (np.where(few, np.nan, risk), np.where(few, -2.1, 0.3 * risk)),
        "risky flag": (few * 1.0, 2.1 * few),
    }[kind]
    return values, rng.random(rows) < expit(logit(rate) + effect)


@pytest.mark.parametrize("kind", ["end", "middle", "range", "blank", "category"])
@pytest.mark.parametrize(("outcome", "exceptions"), [(False, 0), (True, 0), (True, 3), (True, 15)])
def test_a_large_pure_value_is_found(kind, outcome, exceptions):
    for rng in map(np.random.default_rng, range(SEEDS)):
        assert why(*leaking(rng, kind, outcome, exceptions)).endswith("bad" if outcome else "good")


@pytest.mark.parametrize(
    "kind", ["number", "grades", "postcodes", "dealers", "safe blank", "risky flag"]
)
def test_an_honest_column_is_seldom_flagged(kind):
    cases = [(rows, rate) for rows in (1000, 5000, 30_000) for rate in (0.005, 0.03, 0.2)]
    rngs = map(np.random.default_rng, range(SEEDS))
    flagged = [why(*honest(rng, kind, *case)) is not None for rng in rngs for case in cases]
    assert np.mean(flagged) < 0.01


@pytest.mark.parametrize("collectors", [10, 30])
def test_many_small_categories_of_only_bads_are_found_together(collectors):
    for rng in map(np.random.default_rng, range(SEEDS)):
        bad = rng.random(10_000) < 0.12
        handed_over = bad & (rng.random(10_000) < 0.25)
        names = np.where(
            handed_over, 100 + rng.integers(0, collectors, 10_000), np.arange(10_000) % 30
        )
        assert why(names.astype(str), bad).endswith("values are bad")


def test_two_flags_do_not_hide_each_other_but_two_counts_of_arrears_pass():
    auc = {"a": 0.84, "b": 0.8, "age": 0.6}
    assert [*suspect_leaks({"a": 3.8, "b": 3.2, "age": 0.3}, auc)] == ["a", "b"]
    assert not suspect_leaks({"a": 0.9, "b": 0.8, "age": 0.2}, dict.fromkeys(auc, 0.65))


def test_a_name_that_speaks_of_an_earlier_loan_or_a_town_is_no_sign():
    honest = ["prior_chargeoffs", "PreviousWriteOffs", "settlement_type"]
    leaky = ["ChargedOff", "settlement_amount", "debt_settlement_type", "past_due_recoveries"]
    names = [*honest, *leaky]
    assert [*suspect_leaks(dict.fromkeys(names, 0.3), dict.fromkeys(names, 0.6))] == leaky


def test_ordinary_loans_are_not_called_safe_beside_a_very_risky_blank():
    axis = Axis(column="x", type="number")
    assert safe_values(axis, np.array([[5500.0, 4, 0], [300, 99, 0]])) is None


def test_hundreds_of_goods_are_plausible_where_bads_are_rare():
    assert why(*leaking(np.random.default_rng(0), "end", False, rows=20_000, rate=0.02)) is None


def transferred(seed):
    """Most bads have been moved to another office, which neither office's name shows alone."""
    rng = np.random.default_rng(seed)
    bad, opened = rng.random(3000) < 0.25, rng.integers(0, 3, 3000)
    now = (opened + rng.integers(1, 3, 3000) * (bad & (rng.random(3000) < 0.85))) % 3
    offices = np.array(["north", "south", "west"])
    columns = {"opened_at": offices[opened], "held_at": offices[now]}
    return pd.DataFrame(columns | {"bureau": rng.normal(-0.6 * bad), "bad": bad * 1})


def version_of(folder, loans, **sections):
    loans = loans.assign(loan_id=range(len(loans)))
    return make_candidate(make_workspace(folder, loans, **sections)).version


@pytest.mark.slow
def test_a_combination_is_named_until_it_is_cleared(tmp_path):
    version = version_of(tmp_path, transferred(0))
    assert (version.recommendation, sorted(version.leaks)) == ("check", ["held_at", "opened_at"])
    cleared = version_of(tmp_path, transferred(0), approval={"not_leaks": version.leaks})
    assert cleared.recommendation == "approve"


@pytest.mark.slow
def test_a_pure_value_is_found_although_a_trend_hides_it(tmp_path):
    values, bad = leaking(np.random.default_rng(0), "middle", True)
    loans = pd.DataFrame({"bureau": values, "bad": bad * 1})
    version = version_of(tmp_path, loans, model={"binning": {"trend": "monotone"}})
    assert version.leaks == ["bureau"]


def independent(seed, strength):
    rng = np.random.default_rng(seed)
    bad = rng.random(4000) < 0.2
    columns = {name: rng.normal(strength * bad) for name in "abcdef"}
    return pd.DataFrame(columns | {"bad": bad * 1})


@pytest.mark.slow
@pytest.mark.parametrize(("strength", "recommendation"), [(0.9, "approve"), (1.4, "check")])
def test_a_strong_card_passes_and_a_nearly_perfect_one_does_not(tmp_path, strength, recommendation):
    version = version_of(tmp_path, independent(0, strength))
    assert version.holdout_auc > 0.9 and version.recommendation == recommendation


def weak_book():
    rng = np.random.default_rng(0)
    bad = rng.random(10_000) < 0.12
    return rng, pd.DataFrame(
        {"a": rng.normal(0.6 * bad), "b": rng.normal(0.5 * bad), "bad": bad * 1}
    )


def noted(version):
    return [each.figures["column"] for each in version.checks if each.code == "strong_column"]


@pytest.mark.slow
def test_one_strong_score_is_noted_and_two_that_all_but_tell_the_outcome_are_leaks(tmp_path):
    rng, loans = weak_book()
    version = version_of(tmp_path, loans.assign(bureau=rng.normal(-1.4 * loans["bad"])))
    assert (version.recommendation, noted(version)) == ("approve", ["bureau"])
    refreshed = {name: rng.normal(-1.65 * loans["bad"]) for name in ("s1", "s2")}
    version = version_of(tmp_path, loans.assign(**refreshed))
    assert (sorted(version.leaks), noted(version)) == (["s1", "s2"], [])


@pytest.mark.slow
def test_a_product_that_very_seldom_goes_bad_is_only_noted(tmp_path):
    _, loans = weak_book()
    loans["product"] = np.where(loans.index < 1200, "secured", "unsecured")
    loans.loc[:1199, "bad"] = [1, *[0] * 1199]
    version = version_of(tmp_path, loans)
    assert (version.recommendation, noted(version)) == ("approve", ["product"])
