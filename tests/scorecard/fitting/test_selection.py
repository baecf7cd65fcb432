import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import chi2_contingency
from sklearn.feature_selection import f_classif
from sklearn.metrics import roc_auc_score
from statsmodels.stats.outliers_influence import variance_inflation_factor

from scorecard import InputError, WoeBinner, read_table
from scorecard.fitting.selection import anova
from tests.scorecard.fitting.fitting import PLAIN, fit, outcome, reasons

ROWS = 3000
BINNING = {"max_bins": 4, "method": "quantile"}


@pytest.fixture(scope="module")
def loans():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(ROWS, 4)), columns=["strong", "weak", "noise", "static"])
    X["twin"] = X.strong + 0.3 * rng.normal(size=ROWS)
    X["sparse"] = np.where(rng.random(ROWS) < 0.85, np.nan, rng.normal(size=ROWS))
    X["flag"] = (rng.random(ROWS) < 0.06) * 1.0
    X["static"] += 100
    X["home"] = pd.Categorical(rng.choice(["own", "rent"], ROWS))
    X["colour"] = pd.Categorical(rng.choice(["red", "green", "blue"], ROWS))
    X["name"] = pd.Categorical([f"n{i}" for i in range(ROWS)])
    X["constant"] = 1.0
    return X, outcome(X.strong + 0.3 * X.weak + X.flag + 0.6 * (X.home == "rent") - 1.5)


def select(X, y, **selection):
    selection = {"method": "all"} | selection
    return fit(X, y, joint=False, binning=BINNING, tuning=PLAIN, selection=selection)


@pytest.fixture(scope="module")
def woe(loans):
    X, y = loans
    X = X.drop(columns=["name", "constant"])
    return WoeBinner(BINNING).set_output(transform="pandas").fit_transform(X, y)


@pytest.mark.parametrize(
    ("setting", "why", "leavers"),
    [
        ({"drop": ["strong"]}, "forced out", {"strong"}),
        ({"max_missing": 0.8}, "max_missing", {"sparse"}),
        ({"max_dominant": 0.9}, "max_dominant", {"flag", "constant"}),
        ({}, "max_distinct", {"name"}),
        ({}, "nothing to bin", {"constant"}),
        ({"min_variation": 0.1}, "min_variation", {"static"}),
        ({"max_association_p": 0.01}, "association", {"noise", "static", "sparse", "colour"}),
        ({"top_chi_square": 1}, "chi-square", {"colour"}),
        ({"top_anova": 4}, "ANOVA", {"noise", "static", "sparse"}),
        ({"min_iv": 0.02}, "min_iv", {"noise", "static", "sparse", "colour"}),
        ({"max_iv": 0.5}, "max_iv", {"strong", "twin"}),
        ({"max_iv": 0.5, "keep": ["twin"]}, "max_iv", {"strong"}),
        ({"max_correlation": 0.8}, "with strong", {"twin"}),
        ({"max_correlation": 0.8, "keep": ["twin"]}, "with twin", {"strong"}),
        ({"max_correlation": 0.93}, "correlation", set()),
        ({"max_correlation": 0.93, "correlation_of": "values"}, "with strong", {"twin"}),
        ({"max_vif": 3}, "VIF", {"twin"}),
    ],
)
def test_each_filter_removes_its_columns_and_says_why(loans, setting, why, leavers):
    left = reasons(select(*loans, **setting))
    assert {name for name, reason in left.items() if why in reason} == leavers


def test_filter_statistics_match_other_libraries(loans, woe):
    X, y = loans
    f, p = f_classif(X[["weak"]], y)
    assert anova(X.weak.to_numpy(), y, np.ones(ROWS)) == pytest.approx((f[0], p[0]))
    chi = chi2_contingency(pd.crosstab(X.home, y), correction=False).statistic
    assert f"chi-square {chi:.1f}," in reasons(select(X, y, top_chi_square=0))["home"]
    design = sm.add_constant(woe)
    vif = variance_inflation_factor(design.to_numpy(), design.columns.get_loc("twin"))
    assert f"VIF {vif:.1f}," in reasons(select(X, y, max_vif=3))["twin"]


def test_each_column_reports_its_own_iv_and_auc(loans, woe):
    X, y = loans
    columns = select(X, y).details.columns
    assert {each.name for each in columns} == set(X)
    first = columns[0]
    assert (first.name, first.iv_band, first.selected) == ("strong", "suspicious", True)
    assert first.auc == pytest.approx(roc_auc_score(y, -woe.strong))
    assert first.iv == pytest.approx(woe.strong[y == 0].mean() - woe.strong[y == 1].mean())


def logistic(woe, y, names):
    return sm.Logit(y, sm.add_constant(woe[names])).fit(disp=0)


def test_forward_by_aic_takes_the_steps_that_statsmodels_would(loans, woe):
    X, y = loans
    chosen, aic = [], np.inf
    while True:
        fits = {n: logistic(woe, y, [*chosen, n]) for n in woe if n not in chosen}
        best = min((n for n in fits if fits[n].params[n] < 0), key=lambda n: fits[n].aic)
        if fits[best].aic >= aic:
            break
        chosen, aic = [*chosen, best], fits[best].aic
    assert set(select(X, y, method="forward_aic").card.columns) == set(chosen)


def test_backward_by_p_takes_the_steps_that_statsmodels_would(loans, woe):
    X, y = loans
    chosen = list(woe)
    while (p := logistic(woe, y, chosen).pvalues[chosen]).max() > 0.05:
        chosen.remove(p.idxmax())
    fitted = select(X, y, method="backward_p")
    assert set(fitted.card.columns) == set(chosen)
    assert max(each.p for each in fitted.details.coefficients[1:]) <= 0.05


@pytest.mark.parametrize(("method", "word"), [("forward_auc", "AUC"), ("forward_recall", "recall")])
def test_study_b_forward_selection_by_cross_validation(loans, method, word):
    X, y = loans
    options = {"joint": False, "binning": BINNING, "tuning": PLAIN, "balance": "weights"}
    fitted = fit(
        X[["strong", "weak", "home"]].assign(twin=X.strong),
        y,
        selection={"method": method},
        **options,
    )
    assert "strong" in fitted.card.columns
    assert f"cross-validated {word}" in reasons(fitted)["twin"]


@pytest.mark.parametrize("method", ["gain", "forward_aic", "forward_auc", "backward_p", "all"])
@pytest.mark.parametrize("joint", [True, False])
def test_every_method_keeps_forced_columns_and_the_limits(loans, method, joint):
    X, y = loans
    selection = {"method": method, "keep": ["noise"]}
    X = X[["strong", "weak", "home", "flag", "noise"]]
    card = fit(X, y, joint=joint, selection=selection, max_characteristics=3, max_rows=10).card
    assert len(card.characteristics) == 3 and len(card.table()) <= 10
    assert {"strong", "noise"} <= set(card.columns)


def test_study_e_filters(real_data):
    X = read_table(real_data / "credit_approval.csv").dropna()
    y = (X.pop("A16") == "-").to_numpy()
    left = reasons(select(X, y, max_dominant=0.9, min_variation=0.1, max_association_p=0.05))
    assert [name for name, why in left.items() if "max_dominant" in why] == ["A13"]
    assert {name for name, why in left.items() if "association" in why} == {"A1", "A12"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"selection": {"keep": ["strnog"]}}, "Did you mean 'strong'"),
        ({"selection": {"min_iv": 50}}, "No column passed.*under min_iv"),
        ({"selection": {"keep": ["strong", "weak"]}, "max_rows": 4}, r"Raise model\.max_rows"),
    ],
)
def test_impossible_selections_are_explained(loans, options, message):
    X, y = loans
    with pytest.raises(InputError, match=message):
        fit(X[["strong", "weak"]], y, **options)
