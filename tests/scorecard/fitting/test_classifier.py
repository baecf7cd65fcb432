import doctest

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks
from threadpoolctl import threadpool_limits

from scorecard import InputError, ScorecardClassifier, parallel
from scorecard.card.card import dump_card
from scorecard.card.totals import broken_trends
from scorecard.fitting import estimator
from scorecard.fitting.details import FitDetails
from scorecard.fitting.settings import ModelSettings, ScaleSettings
from scorecard.schema import parse
from scorecard.simulate import as_exported, simulate
from tests.scorecard.fitting.fitting import fit, outcome, pds

QUICK = {"tuning": {"c": [1], "folds": 2}}


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks([ScorecardClassifier(model=QUICK)])
def test_scikit_learn_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # or one check skips itself
    check(estimator)


def test_the_example_runs():
    results = doctest.testmod(estimator)
    assert results.attempted and not results.failed


@pytest.fixture(scope="module")
def exported():
    X = as_exported(simulate(3000))
    return X, X.pop("status")


def test_raw_text_fits_and_predictions_come_from_the_points(exported):
    X, y = exported
    with pytest.warns(UserWarning, match="holds (id|date)s, so it is not used"):
        model = ScorecardClassifier(bad="Charged Off").fit(X, y)
    assert model.classes_.tolist() == ["Charged Off", "Fully Paid"]
    assert {"utilisation", "income"} <= set(model.card_.columns)
    scored = model.card_.score(X)
    assert (model.predict_proba(X)[:, 0] == scored["pd"]).all()
    assert (model.predict_proba(X[7:8]) == model.predict_proba(X)[7]).all()
    assert FitDetails.model_validate_json(model.details_.model_dump_json()) == model.details_


def test_a_guess_at_the_bad_label_is_announced(exported):
    X, y = exported
    with pytest.warns(UserWarning, match="Taking 'Charged Off' as bad"):
        ScorecardClassifier(model=QUICK).fit(X[["age"]], y)


def test_it_works_in_a_cross_validated_pipeline(exported):
    X, y = exported
    pipeline = make_pipeline(ScorecardClassifier("classic", model=QUICK, bad="Charged Off"))
    X = X.drop(columns=["loan_id", "issued"])
    assert cross_val_score(pipeline, X, y, cv=2, scoring="roc_auc").mean() > 0.68


def test_classic_is_one_way_with_bins_of_five_percent_and_one_coefficient_each(portfolio):
    X, y, _ = portfolio(5000)
    fitted = fit(X, y, preset="classic")
    assert len(fitted.details.coefficients) == len(fitted.card.characteristics) + 1
    for each, term in zip(
        fitted.card.characteristics, fitted.details.coefficients[1:], strict=True
    ):
        (axis,) = each.axes
        assert min(row.goods + row.bads for row in each.bins[: axis.ordinary]) >= 250
        slope = -term.estimate * fitted.card.scale.factor
        assert np.ptp([row.points - slope * row.woe for row in each.bins]) < 2


def test_the_card_is_the_same_for_any_order_of_rows_and_number_of_threads(portfolio, monkeypatch):
    X, y, _ = portfolio(24_000)
    rng, month = np.random.default_rng(0), np.arange(24_000) // 2000
    weight, model = rng.lognormal(0, 0.3, 24_000), {"tuning": {"c": [1, 0.1], "folds": 2}}

    def fitted(order, threads):
        monkeypatch.setattr(parallel, "cpu_count", lambda: threads)
        rows = {"weight": weight[order], "vintage": month[order]}
        with threadpool_limits(threads):
            found = fit(X.iloc[order], y[order], sample=8000, **rows, **model)
        return dump_card(found.card), found.details

    assert fitted(slice(None), 1) == fitted(rng.permutation(24_000), 4)


def test_a_category_of_a_few_loans_is_never_named(portfolio):
    X, y, _ = portfolio(2000)
    X = X[["home"]].astype(str)
    X.loc[:3, "home"] = "lighthouse"
    assert b"lighthouse" not in dump_card(fit(X, y).card)
    assert b"lighthouse" in dump_card(fit(X, y, unseen="refuse").card)  # or it would be refused


def test_no_signal_gives_a_flat_card_that_says_so():
    X, y = pd.DataFrame({"x": np.arange(400.0) % 2}), np.arange(400) // 2 % 4 == 0
    fitted = fit(X, y)
    assert pds(fitted.card, X) == pytest.approx(0.25, abs=0.005)
    assert "The card is flat: every applicant gets the same score." in fitted.details.notes


def test_a_column_that_gives_the_outcome_away_still_fits():
    X = pd.DataFrame({"x": np.arange(2000.0)})
    y = (X.x >= 1500).to_numpy()
    assert ((pds(fit(X, y).card, X) > 0.5) == y).mean() > 0.98


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    rows=st.sampled_from([12, 60, 400]),
    joint=st.booleans(),
    coding=st.sampled_from(["woe", "dummy"]),
    unseen=st.sampled_from(["neutral", "riskiest", "missing", "refuse"]),
    missing=st.sampled_from(["auto", "own", "nearest", "riskiest", "neutral", "typical"]),
    method=st.sampled_from(["optimal", "quantile", "kmeans"]),
    keep=st.sampled_from([[], ["empty"], ["codes", "kind"]]),
)
def test_any_mix_of_settings_and_awkward_columns_gives_a_sound_card(
    seed, rows, missing, method, keep, **model
):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "amount": rng.choice([np.nan, 0, 1e-9, 1, 5, 1e12], rows) * rng.integers(1, 4, rows),
            "codes": rng.choice([96, 98, np.nan], rows),
            "kind": pd.Categorical(rng.choice(np.array(["a", "b", "c", None]), rows)),
            "empty": np.nan,
        }
    )
    y = outcome(2.0 * ((X.amount > 1) ^ (X.kind == "a")) + (X.codes == 98) - 1.5, seed)
    y[:2] = 0, 1
    model |= {"binning": {"missing": missing, "method": method}, "selection": {"keep": keep}}
    card = fit(X, y, characteristics={"codes": {"special": [96, 98]}}, **model).card
    assert pds(card, X).mean() == pytest.approx(y.mean(), abs=0.01)
    assert not any(broken_trends([each]) for each in card.characteristics)
    assert card.score(X)["score"].notna().all() and set(keep) <= set(card.columns)


@pytest.mark.parametrize(
    ("schema", "given", "message"),
    [
        (ModelSettings, {"selection": {"keep": ["a"], "drop": ["a"]}}, "in both"),
        (ModelSettings, {"binning": {"trend": "up"}}, r"binning\.trend"),
        (ScaleSettings, {"points": 600}, "set all of"),
        (ScaleSettings, {"points": 1000, "odds": 35, "to_double": 80}, "Widen the range"),
        (ScaleSettings, {"grades": {"A": 0.1}}, "must be 1"),
    ],
)
def test_contradictory_settings_are_refused(schema, given, message):
    with pytest.raises(InputError, match=message):
        parse(schema, given, "spec")


def test_a_preset_yields_to_what_is_set_and_survives_a_round_trip():
    found = ModelSettings(preset="classic", binning={"max_bins": 5}, selection={"min_iv": None})
    assert (found.binning.min_share, found.binning.max_bins) == (0.05, 5)
    assert (found.selection.min_iv, found.selection.method) == (None, "forward_aic")
    assert ModelSettings(**found.model_dump(mode="json")) == found
