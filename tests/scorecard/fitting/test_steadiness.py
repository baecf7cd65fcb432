import numpy as np
import pandas as pd
import pytest

from scorecard.fitting.binning.fine import fine_cuts
from scorecard.fitting.fit import bin_columns, class_columns, select, to_card, tune
from scorecard.fitting.regression.rows import canonical_rows
from scorecard.fitting.settings import ModelSettings, ScaleSettings
from tests.scorecard.fitting.fitting import fit


def folds(X, y):
    rows = canonical_rows(X, y.astype(np.uint8), None, None, False).sample(1000)
    return pd.Series(rows.folds(5), X.index[rows.index])


def test_one_row_less_moves_few_rows_between_samples_and_folds(portfolio):
    X, y, _ = portfolio(3000)
    before = folds(X, y)
    for row in range(10):
        after = folds(X.drop(index=row), np.delete(y, row))
        assert (after.reindex(before.index) != before).sum() <= 10


def test_rows_that_are_alike_are_spread_over_the_folds():
    X, y = pd.DataFrame({"x": np.arange(6000) % 2}), (np.arange(6000) % 5 == 0) * 1
    fold = folds(X, y)
    assert X.x[fold.index].groupby(fold).mean().between(0.35, 0.65).all()


def test_one_row_less_seldom_moves_a_fine_cut():
    values = np.random.default_rng(0).lognormal(size=3000)
    cuts = set(fine_cuts(values, None, 100))
    moved = [len(cuts - {*fine_cuts(np.delete(values, row), None, 100)}) for row in range(50)]
    assert np.mean(moved) < 0.5


@pytest.mark.slow
def test_one_row_less_changes_few_decisions(portfolio):
    X, y, _ = portfolio(5000)

    def approved(kept):
        scores = fit(X[kept], y[kept], tuning={}).card.score(X, reasons=False)["score"]
        return scores.rank(method="first", pct=True) > 0.2

    whole, rows = approved(slice(None)), np.arange(len(y))
    assert np.mean([approved(rows != row) != whole for row in range(6)]) < 0.005


def test_nothing_of_a_row_without_weight_reaches_a_card_from_shared_classes(portfolio):
    X, y, _ = portfolio(3000)
    rng, settings = (
        np.random.default_rng(0),
        ModelSettings(tuning={"c": [1, 0.01], "folds": 2}, selection={"keep": ["home"]}),
    )
    hidden = np.arange(len(y)) >= 2000
    X = X.assign(home=X.home.cat.add_categories("BOAT").mask(hidden, "BOAT"))
    weight, vintage = rng.uniform(0.2, 1, len(y)) * ~hidden, np.arange(len(y)) // 100

    def fitted(y):
        classes = class_columns(X, y, settings)
        binned = bin_columns(X, y, settings, weight=weight, vintage=vintage, classes=classes)
        return to_card(tune(select(binned)), ScaleSettings())

    first, second = fitted(y), fitted(np.where(hidden, 1 - y, y))
    assert (first.card, first.details) == (second.card, second.details)
    assert "home: unseen category" in first.card.score(X[-1:])["warnings"].item()
