"""The tools that scorecard is compared with, and the public files that it is compared on.

Install the peers with `uv pip install --group peers`. Each is a function of training rows, their
outcomes and test rows, and returns the test rows' PDs. All get the same typed columns.
"""

import warnings
from functools import partial
from pathlib import Path

import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression

from scorecard import read_table

DATA = Path(__file__).parents[2] / "shared" / "data"

# name: the outcome, its bad label, and the columns left out
FILES = {
    "give_me_some_credit": ("SeriousDlqin2yrs", 1, ["unnamed_1"]),
    "credit_risk": ("loan_status", 1, []),
    "credit_approval": ("A16", "-", []),
    "lending_club_2007_2011": ("loan_status", "Charged Off", ["zip_code"]),
    "lending_club_2007_2014": ("loan_status", 1, ["total_pymnt"]),
    "lending_club_2018": ("loan_status", 1, ["id", "issue_d"]),
    "german": ("column_21", 2, []),
    "polish_bankruptcy": ("bankruptcy", 1, []),
    "auto_accepts": ("bad", 1, ["app_id", "weight"]),
}


def load(name, folder=DATA):
    """A file's numbers and categories, and whether each loan went bad."""
    target, bad, left_out = FILES[name]
    table = read_table(next(Path(folder).rglob(f"{name}.*")))
    y = (table.pop(target) == bad).to_numpy(int)
    X = table.drop(columns=left_out)
    return X.astype(dict.fromkeys(X.select_dtypes(exclude="number"), "category")), y


def categories(X):
    return list(X.select_dtypes("category"))


def as_objects(X):
    """optbinning and toad expect categories as plain objects."""
    return X.astype(dict.fromkeys(categories(X), object))


def binning_process(X, **options):
    from optbinning import BinningProcess

    return BinningProcess(list(X), categorical_variables=categories(X), **options)


def optbinning(train, y, test, **options):
    process = binning_process(train, **options).fit(as_objects(train), y)
    woe = [process.transform(as_objects(X), metric_missing="empirical") for X in (train, test)]
    return _regress(woe[0], y, woe[1])


def toad(train, y, test):
    from toad.transform import Combiner, WOETransformer

    train, test = (
        as_objects(X).fillna(dict.fromkeys(categories(X), "missing")).reset_index(drop=True)
        for X in (train, test)
    )
    combiner, woe, y = Combiner(), WOETransformer(), pd.Series(y)
    # Its chi-merge takes minutes on a long column, so this is its decision-tree method.
    combiner.fit(train, y, method="dt", min_samples=0.05, empty_separate=True)
    fitted = woe.fit_transform(combiner.transform(train), y)
    return _regress(fitted, y, woe.transform(combiner.transform(test)))


def boosting(train, y, test):
    # It takes at most 255 categories, and stops early only on more than 10,000 rows.
    wide = [name for name in categories(train) if len(train[name].cat.categories) > 255]
    model = HistGradientBoostingClassifier(random_state=0).fit(train.drop(columns=wide), y)
    return model.predict_proba(test.drop(columns=wide))[:, 1]


def explainable_boosting(train, y, test):
    from interpret.glassbox import ExplainableBoostingClassifier

    # Two bags, not its default of 14, so that the long files finish.
    model = ExplainableBoostingClassifier(outer_bags=2, n_jobs=2, random_state=0)
    return model.fit(train, y).predict_proba(test)[:, 1]


def _regress(train, y, test):
    with warnings.catch_warnings(action="ignore"):
        return LogisticRegression(max_iter=1000).fit(train, y).predict_proba(test)[:, 1]


PEERS = {
    "optbinning": optbinning,
    "optbinning 1%": partial(optbinning, min_prebin_size=0.01),
    "toad": toad,
}
YARDSTICKS = {"boosting": boosting, "explainable boosting": explainable_boosting}
