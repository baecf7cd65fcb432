"""The estimators on a stranger's DataFrame: its dtypes, labels and settings."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV

from scorecard import InputError, ScorecardClassifier, WoeBinner

RNG = np.random.default_rng(0)
STEP = RNG.integers(0, 4, 1200)
BAD = RNG.random(1200) < np.array([0.05, 0.5, 0.1, 0.7])[STEP]
X = pd.DataFrame({"use": (STEP + 4) / 10, "home": np.array(["own", "rent"])[STEP % 2]})
QUICK = {"tuning": {"search": "none"}, "crosses": 0}
BOTH = pytest.mark.parametrize("make", [WoeBinner, ScorecardClassifier])


def classifier(**arguments):
    return ScorecardClassifier(model=QUICK, **arguments)


@pytest.mark.parametrize(
    ("column", "types"),
    [
        (pd.Categorical(STEP + 101), None),
        (
            pd.array(
                pa.array(STEP + 101).dictionary_encode(),
                pd.ArrowDtype(pa.dictionary(pa.int32(), pa.int64())),
            ),
            None,
        ),
        (STEP + 101, {"job": "category"}),
    ],
)
def test_digit_codes_stay_categories(column, types):
    table = pd.DataFrame({"job": column})
    binner = WoeBinner({"max_bins": 2}, types=types).fit(table, BAD)
    assert {*binner.table()["bin"]} >= {"101, 103", "102, 104"}
    assert classifier(types=types).fit(table, BAD).card_.inputs[0].type == "category"


@pytest.mark.parametrize(
    "column",
    [
        pd.to_timedelta(STEP, "D"),
        pd.array(pd.to_timedelta(STEP, "D"), "duration[s][pyarrow]"),
        pd.arrays.SparseArray(STEP),
        STEP.astype("float16"),
        pd.array(STEP, "UInt8"),
        pd.Series(STEP).astype("int64[pyarrow]").astype(pd.ArrowDtype(pa.decimal128(22, 1))),
        pl.Series(STEP, dtype=pl.Int128),
        pl.Series(STEP * 86_400_000).cast(pl.Duration("ms")),
    ],
)
def test_each_dtype_of_number_gives_the_same_bins(column):
    table = (pl if isinstance(column, pl.Series) else pd).DataFrame({"x0": column})
    binner = WoeBinner().fit(table, BAD)
    plain = WoeBinner().fit(STEP[:, None], BAD)
    pd.testing.assert_frame_equal(binner.table(), plain.table())
    assert (binner.transform(table) == plain.transform(STEP[:, None])).all()


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"odd": STEP * 1j}),
        pd.DataFrame({"odd": [[n] for n in STEP]}),
        pa.table({"odd": [{"a": n} for n in STEP]}),
        pl.DataFrame({"odd": [[int(n)] for n in STEP]}),
    ],
)
def test_a_column_without_single_values_is_refused_by_name(table):
    with pytest.raises(InputError, match="Column 'odd' holds"):
        WoeBinner().fit(table, BAD)


def test_periods_are_dates():
    with pytest.warns(UserWarning, match="'when' holds dates"):
        WoeBinner().fit(X.assign(when=pd.period_range("2001", periods=1200, freq="M")), BAD)


def test_a_float32_on_a_cut_scores_as_the_number_it_stands_for():
    card = ScorecardClassifier(model=QUICK | {"characteristics": {"use": {"cuts": [0.7]}}})
    card = card.fit(X[["use"]], BAD).card_
    right, single = card.score_one({"use": 0.7})["score"], np.float32(0.7)
    assert float(single) < 0.7 and right != card.score_one({"use": 0.699999})["score"]
    for value in (single, float(single), str(float(single))):
        assert card.score_one({"use": value})["score"] == right
        for column in (pd.Series([value]), pd.Series([value]).astype("category")):
            assert card.score(column.to_frame("use"))["score"][0] == right


def test_infinity_scores_as_it_was_fitted():
    table = pd.DataFrame({"ratio": np.where(STEP == 3, np.inf, STEP)})
    with pytest.warns(UserWarning, match="read as missing"):
        model = classifier().fit(table, BAD)
    chance = model.predict_proba(table)[STEP == 3, 1]
    assert chance.mean() == pytest.approx(BAD[STEP == 3].mean(), abs=0.03)
    assert model.card_.score_one({"ratio": np.inf})["pd"] == chance[0]


def test_special_missing_values_get_a_bin_each():
    table = pd.DataFrame({"late": np.array(["1", ".A", "2", ".B"])[STEP]})
    card = classifier().fit(table, BAD).card_
    chances = [card.score_one({"late": value})["pd"] for value in (".A", ".b")]
    assert chances == pytest.approx([BAD[STEP == 1].mean(), BAD[STEP == 3].mean()], abs=0.03)


@BOTH
def test_labels_that_merge_are_named(make):
    with pytest.warns(UserWarning, match=r"spellings of one: '1.1' and '1.10'; 'A' and 'a'"):
        make().fit(pd.DataFrame({"grade": np.array(["A", "a", "1.1", "1.10"])[STEP]}), BAD)


def test_rare_labels_that_merge_are_not_named():
    grade = np.array(["A", "B", "C", "D"], object)[STEP]
    grade[:2] = "Zeppelin", "ZEPPELIN"
    with pytest.warns(UserWarning, match=r"spellings of one: spellings of a rare category\."):
        classifier().fit(pd.DataFrame({"grade": grade}), BAD)


@pytest.mark.parametrize(
    "labels",
    [
        ("bad", "good"),
        ("Charged Off", "Fully Paid"),
        ("default", "ok"),
        ("Bad loan", "Good loan"),
        ("B", "G"),
        ("Insolvent", "Solvent"),
        ("Not repaid", "Repaid"),
    ],
)
def test_words_for_good_and_bad_never_invert_the_card(labels):
    y = np.where(BAD, *labels)
    with pytest.warns(UserWarning, match=f"Taking '{labels[0]}' as bad"):
        model = classifier().fit(X, y)
    assert model.card_ == classifier().fit(X, BAD).card_
    assert roc_auc_score(y == model.classes_[1], model.decision_function(X)) > 0.75


def test_an_outcome_named_for_the_goods_is_warned_of():
    with pytest.warns(UserWarning, match="Taking 1 as bad"):
        classifier().fit(X, pd.Series(np.where(BAD, 0, 1), name="is_good"))


@BOTH
def test_bytes_in_a_code_page_and_python_types_are_refused_by_name(make):
    with pytest.raises(InputError, match="'town' holds bytes that are not UTF-8"):
        make().fit(X.assign(town=[[b"a", b"\xe9", b"\xe8", None][n] for n in STEP]), BAD)
    with pytest.raises(InputError, match=r"'use'.*'number', 'category'"):
        make(types={"use": float}).fit(X, BAD)


def test_numbered_columns_score_by_their_numbers():
    table = X.set_axis([1, 0], axis=1)
    model = classifier().fit(table, BAD)
    right = model.predict_proba(table)[:, 1]
    assert (model.card_.score(table[[0, 1]])["pd"] == right).all()
    assert (model.predict_proba(table[[0, 1]])[:, 1] == right).all()


@BOTH
@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"use": {"method": "quantile", "min_gap": 0.1}}, "ignores min_gap"),
        ({"use": {"cuts": [0.5], "max_bins": 3}}, "ignores max_bins"),
        ({"home": {"groups": [["owned"], ["rent"]]}}, "no training row is in the group"),
        ({"use": {"cuts": 5}}, "use.cuts: Input should be a list"),
        ({"use": {"missing_as": [1]}}, "use.missing_as: Input should be a number"),
        ({"home": {"special": ["own"]}}, "special codes are numbers"),
    ],
)
def test_no_setting_is_ignored_in_silence(make, rules, words):
    given = {"characteristics": rules}
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises((UserWarning, InputError), match=words),
    ):
        (make(**given) if make is WoeBinner else make(model=given)).fit(X, BAD)


def test_a_model_setting_that_needs_another_says_so():
    with pytest.warns(UserWarning, match="crosses has no effect without joint"):
        ScorecardClassifier("classic", model={"crosses": 2}).fit(X, BAD)


def test_labels_and_indices_are_those_of_the_table():
    binner = WoeBinner().fit(X, BAD)
    woe, rows = binner.transform(X)[:, 0], binner.table().query("characteristic == 'use'")
    index = binner.set_params(output="index").transform(X)[:, 0]
    labels = binner.set_params(output="label").set_output(transform="pandas").transform(X)
    assert (rows["woe"].to_numpy()[index] == woe).all()
    assert rows["bin"].iloc[index].tolist() == labels["use"].tolist()


@BOTH
def test_the_table_and_psi_of_new_rows(make):
    model = make().fit(X[["home"]], BAD)
    again = model.table(X[["home"]], BAD)
    pd.testing.assert_frame_equal(again[["goods", "bads"]], model.table()[["goods", "bads"]])
    new, before = pd.DataFrame({"home": ["own"] * 80 + ["rent"] * 20}), (X["home"] == "own").mean()
    assert model.table(new).set_index("bin")["share"]["own"] == 0.8
    by_hand = (0.8 - before) * np.log(0.8 / before) + (before - 0.8) * np.log(0.2 / (1 - before))
    assert model.psi(new)["home"] == pytest.approx(by_hand)


def test_a_search_reaches_nested_keys_and_changes_no_dict():
    grid = {"model__binning__max_bins": [2, 4]}
    model = ScorecardClassifier(model=(given := QUICK | {"binning": {"trend": "none"}}))
    search = GridSearchCV(model, grid, scoring="roc_auc", cv=2).fit(X[["use"]], BAD)
    assert search.best_params_ == {"model__binning__max_bins": 4}
    assert given["binning"] == {"trend": "none"}


@pytest.mark.slow
def test_plots_and_html_show_the_card_and_keep_text_as_text():
    card = classifier().fit(X.rename(columns={"use": "<b>$a^$"}).drop(columns="home"), BAD).card_
    figure = card.plot()
    assert [bar.get_width() for bar in figure.axes[1].patches] == card.table()["points"].tolist()
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert "&lt;b&gt;" in card._repr_html_() and "<b>" not in card._repr_html_()
