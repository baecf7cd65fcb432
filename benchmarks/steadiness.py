"""The share of decisions that change when the default card is refitted with one row fewer.

    python -m benchmarks.steadiness                 every file, ten draws each
    python -m benchmarks.steadiness --draws 30 --file credit_risk

Each draw leaves out one random row; read backwards, it adds one. Both cards approve the same share
of the file's rows. The exit status is 1 if a file's mean misses the target.
"""

import argparse
import sys

import numpy as np

from benchmarks.peers import DATA, FILES, load
from scorecard import ScorecardClassifier

TARGET = 0.005


def approved(card, X, rate):
    """The best `rate` of the rows. Equal scores go by position, so the rate is exact."""
    scores = card.score(X, reasons=False)["score"].to_numpy()
    return np.argsort(-scores, kind="stable").argsort() < rate * len(X)


def changes(X, y, draws, rate, seed=0):
    whole = approved(ScorecardClassifier().fit(X, y).card_, X, rate)
    for row in np.random.default_rng(seed).choice(len(y), draws, replace=False):
        kept = np.arange(len(y)) != row
        card = ScorecardClassifier().fit(X[kept], y[kept]).card_
        yield np.mean(approved(card, X, rate) != whole)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--file", action="append", choices=FILES, help="only this file")
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--approve", type=float, default=0.8, help="the share of rows approved")
    parser.add_argument("--seed", type=int, default=0, help="of the rows left out")
    parser.add_argument("--data", default=DATA, help="the folder of public credit data")
    options = parser.parse_args()
    print(
        "| file | decisions changed, mean | worst draw | target for the mean |\n" + "|---" * 4 + "|"
    )
    failed = False
    for name in options.file or FILES:
        moved = [*changes(*load(name, options.data), options.draws, options.approve, options.seed)]
        print(f"| {name} | {np.mean(moved):.2%} | {max(moved):.2%} | < {TARGET:.1%} |", flush=True)
        failed = failed or np.mean(moved) >= TARGET
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
