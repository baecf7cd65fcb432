"""Time to bin and to fit, as ratios to optbinning measured in the same run.

    python -m benchmarks.fit_speed                  1,000,000 rows; wants two idle cores
    python -m benchmarks.fit_speed --rows 50000     a quick look

The rows are lending_club_2018, resampled with its amounts jittered. The exit status is 1 if a
ratio misses its target; the targets are set for the default size.
"""

import argparse
import sys
import time
import warnings

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.peers import DATA, as_objects, binning_process, boosting, load, toad
from scorecard import ScorecardClassifier, WoeBinner
from scorecard.fitting.regression.settings import TuningSettings


def resampled(X, y, rows):
    rng = np.random.default_rng(0)
    picks = rng.integers(0, len(y), rows)
    amounts = [name for name in X.select_dtypes("number") if X[name].nunique() > 200]
    X = X.iloc[picks].reset_index(drop=True)
    for name in amounts:
        X[name] = (X[name] * rng.normal(1, 0.01, rows)).round(2)
    return X, y[picks]


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def optbinning_seconds(X, y):
    """The time to bin, and to bin, transform and search five values of C on five folds."""
    objects = as_objects(X)
    binning_process(X).fit(objects[:500], y[:500])  # its imports are not part of its time
    binning, process = timed(lambda: binning_process(X, n_jobs=2).fit(objects, y))
    pipeline = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))
    grid = GridSearchCV(pipeline, {"logisticregression__C": TuningSettings().c}, cv=5)
    rest = timed(lambda: grid.fit(process.transform(objects, metric_missing="empirical"), y))[0]
    return binning, binning + rest


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--data", default=DATA, help="the folder of public credit data")
    parser.add_argument("--quick", action="store_true", help="leave out toad and boosting")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    loans = load("lending_club_2018", options.data)
    X, y = resampled(*loans, options.rows)
    tenth = resampled(*loans, options.rows // 10)
    ScorecardClassifier().fit(X[:500], y[:500])
    ours = [timed(lambda e=each: e.fit(X, y))[0] for each in (WoeBinner(), ScorecardClassifier())]
    small = [
        timed(lambda e=each: e.fit(*tenth))[0] for each in (WoeBinner(), ScorecardClassifier())
    ]
    theirs = optbinning_seconds(X, y)

    print(f"{len(X):,} rows × {X.shape[1]} columns\n")
    print("| fit | seconds | optbinning | times faster | target | growth from a tenth | target |")
    print("|---" * 7 + "|")
    failed = False
    for name, own, few, peer, target in zip(
        ("WoeBinner", "ScorecardClassifier"), ours, small, theirs, (15, 20), strict=True
    ):
        print(
            f"| {name} | {own:.2f} | {peer:.1f} | {peer / own:.1f} | ≥ {target} "
            f"| {own / few:.1f} | ≤ 12 |",
            flush=True,
        )
        failed = failed or peer / own < target or own / few > 12
    for name, peer in {} if options.quick else {"toad": toad, "boosting": boosting}.items():
        print(f"\n{name}, with no search: {timed(lambda p=peer: p(X, y, X[:1000]))[0]:.1f} s")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
