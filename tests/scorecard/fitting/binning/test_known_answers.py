"""WOE and IV as published in the studies that docs/fitting.md lists."""

import numpy as np
import pandas as pd
import pytest

from scorecard import WoeBinner, read_table
from scorecard.fitting.binning.woe import iv_band


def loans(goods, bads):
    classes = np.arange(len(goods))
    X = pd.DataFrame({"x": np.tile(classes, 2)})
    return X, np.repeat([0, 1], len(goods)), [*goods, *bads]


@pytest.mark.parametrize("kind", [float, "category"])
def test_study_c(kind):
    X, y, weight = loans([110, 210, 150, 30], [50, 35, 5, 10])
    X, y = X.loc[X.index.repeat(weight)], y.repeat(weight)
    X = X if kind is float else X.map("abcd".__getitem__)
    binner = WoeBinner().fit(X, y)
    woe = binner.transform(X.drop_duplicates())[:, 0]
    assert woe == pytest.approx([-0.821, 0.182, 1.792, -0.511], abs=5e-4)
    assert binner.iv_["x"] == pytest.approx(0.711, abs=5e-4)


def test_study_d():
    X, y, weight = loans(
        [5845, 21455, 78263, 207569, 446903, 486447, 334577],
        [3852, 12052, 30249, 51772, 72761, 44731, 12058],
    )
    binner = WoeBinner({"min_share": 0.005}).fit(X, y, weight)
    expected = [-1.521816, -1.362083, -0.988198, -0.550195, -0.123648, 0.447651, 1.384329]
    assert binner.transform(X[:7])[:, 0] == pytest.approx(expected, abs=5e-7)
    assert binner.iv_["x"] == pytest.approx(0.483175, abs=5e-7)


@pytest.mark.filterwarnings("ignore:.*set by hand")
def test_study_e(real_data):
    X = read_table(real_data / "credit_approval.csv").dropna()
    y = X.pop("A16")
    assert y.value_counts().to_dict() == {"-": 357, "+": 296}
    by_hand = {
        "A8": {"cuts": [1.21]},
        "A14": {"cuts": [100]},
        "A15": {"cuts": [500]},
        "A4": {"groups": [["u"], ["y"]]},
        "A6": {"groups": [["ff"], ["x"]]},
    }
    table = WoeBinner(characteristics=by_hand, bad="-").fit(X, y).table()
    woe = 100 * table.set_index(["characteristic", "bin"])["woe"]
    published = {
        ("A8", "< 1.21"): -79.608, ("A8", ">= 1.21"): 85.595,
        ("A9", "f"): -257.824, ("A9", "t"): 155.232,
        ("A10", "f"): -88.950, ("A10", "t"): 106.977,
        ("A14", "< 100"): 68.270,
        ("A15", "< 500"): -45.203, ("A15", ">= 500"): 157.367,
        ("A4", "u"): 18.337, ("A4", "y"): -67.879,
        ("A6", "ff"): -162.791, ("A6", "x"): 179.681,
    }  # fmt: skip
    assert {key: woe[key] for key in published} == pytest.approx(published, abs=1e-3)


def test_iv_bands():
    bands = [iv_band(iv) for iv in (0.019, 0.02, 0.099, 0.1, 0.3, 0.49, 0.51)]
    assert bands == ["useless", "weak", "weak", "medium", "strong", "strong", "suspicious"]
