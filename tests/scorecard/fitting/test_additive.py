import numpy as np
import pandas as pd
from scipy.special import expit

from scorecard.fitting.fit import bin_columns
from scorecard.fitting.regression.additive import Additive
from scorecard.fitting.settings import ModelSettings


def test_dropping_the_noise_does_not_flatter_the_luckiest_of_it():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(2000, 23)).round(1)).add_prefix("x")
    y = (rng.random(2000) < expit(0.5 * X.iloc[:, :3].sum(axis=1) - 2)).to_numpy(int)
    binned = bin_columns(X, y, ModelSettings())
    model = Additive([each.fine for each in binned.columns], binned.rows)
    for _ in range(4):
        model.sweep()
    *others, luckiest = sorted(X.columns[3:], key=lambda name: model.parts[name].strength)
    before = model.parts[luckiest].strength
    for name in others:
        model.remove(name)
    for _ in range(3):
        model.sweep()
    assert model.parts[luckiest].strength < 1.25 * before
