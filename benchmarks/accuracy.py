"""Cross-validated AUC and Brier score of the default card, its peers and gradient boosting.

    python -m benchmarks.accuracy                  every file, whole
    python -m benchmarks.accuracy --rows 2000      train on 2,000 rows of each fold

All methods see the same folds in the same run. The exit status is 1 if the card misses a target,
trails a peer or breaks its limits. The two boosters are there for scale, and are no scorecards.
"""

import argparse
import sys
import warnings

import numpy as np
from sklearn.metrics import brier_score_loss, roc_auc_score
from sklearn.model_selection import StratifiedKFold, train_test_split

from benchmarks.peers import DATA, FILES, PEERS, YARDSTICKS, load
from scorecard import ScorecardClassifier

# The files that have none are reported, and decide nothing.
TARGETS = dict(zip(FILES, (0.861, 0.915, 0.929, 0.677, 0.703, 0.730), strict=False))
MOST_CHARACTERISTICS, MOST_ROWS = 25, 150


def folds(X, y, seed, rows):
    for train, test in StratifiedKFold(5, shuffle=True, random_state=seed).split(X, y):
        if rows and rows < len(train) - 1:
            train = train_test_split(train, train_size=rows, stratify=y[train], random_state=seed)[
                0
            ]
        yield X.iloc[train], y[train], X.iloc[test], y[test]


def compare(X, y, seed, rows, others):
    """Each method's mean AUC and Brier score, and the size of the largest card."""
    sizes = []

    def card(train, y_train, test):
        model = ScorecardClassifier().fit(train, y_train)
        sizes.append((len(model.card_.characteristics), len(model.card_.table())))
        return model.predict_proba(test)[:, 1]

    scores = {name: [] for name in ("scorecard", *others)}
    for train, y_train, test, y_test in folds(X, y, seed, rows):
        for name, method in ({"scorecard": card} | others).items():
            pd = method(train, y_train, test)
            scores[name].append((roc_auc_score(y_test, pd), brier_score_loss(y_test, pd)))
    return {name: np.mean(each, axis=0) for name, each in scores.items()}, np.max(sizes, axis=0)


def misses(scores, size, target):
    auc, brier = scores["scorecard"]
    rivals = [score for name, score in scores.items() if name in PEERS]
    checks = {
        "target": auc >= target,
        "AUC": all(auc >= score[0] for score in rivals),
        "Brier": all(brier <= score[1] for score in rivals),
        "size": size[0] <= MOST_CHARACTERISTICS and size[1] <= MOST_ROWS,
    }
    return [name for name, met in checks.items() if not met]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--file", action="append", choices=FILES, help="only this file")
    parser.add_argument("--rows", type=int, help="train on this many rows of each fold")
    parser.add_argument("--seed", type=int, default=0, help="of the folds; targets are for 0")
    parser.add_argument("--data", default=DATA, help="the folder of public credit data")
    parser.add_argument("--quick", action="store_true", help="leave out the two boosters")
    options = parser.parse_args()
    others = PEERS if options.quick else PEERS | YARDSTICKS
    warnings.simplefilter("ignore")
    print("Mean AUC / Brier score over five folds; size is the most characteristics / rows.\n")
    print("| file | target | scorecard |", " | ".join(others), "| size | missed |")
    print("|---" * (len(others) + 5) + "|")
    failed = False
    for name in options.file or FILES:
        scores, size = compare(*load(name, options.data), options.seed, options.rows, others)
        target = 0 if options.rows or options.seed else TARGETS.get(name, 0)
        missed = misses(scores, size, target)
        cells = [f"{auc:.4f} / {brier:.5f}" for auc, brier in scores.values()]
        cells = [name, f"{target:.3f}" if target else "", *cells, f"{size[0]} / {size[1]}"]
        print("|", " | ".join(cells), "|", ", ".join(missed), "|", flush=True)
        failed = failed or (bool(missed) and name in TARGETS)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
