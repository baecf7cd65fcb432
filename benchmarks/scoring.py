"""Scoring speed beside optbinning's Scorecard.score, and the memory of scoring a file.

    python -m benchmarks.scoring [--rows N] [--simulated]

Both cards are fitted on the same columns of Give Me Some Credit; the rows to score are drawn
from it with replacement. Each time is the best of several.
"""

import argparse
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

from sklearn.linear_model import LogisticRegression

from benchmarks.peers import as_objects, binning_process, load
from scorecard import ScorecardClassifier
from scorecard.simulate import simulate

# VmHWM is this process's own peak. The usual ru_maxrss would start from its parent's.
SCORE_FILE = """
import re, sys, time
from scorecard import Card
from scorecard.batch.score import score_source
from scorecard.loans.settings import DataSettings
started = time.perf_counter()
score_source(Card.load(sys.argv[1]), DataSettings(source="-", target="-"), *sys.argv[2:])
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(f"{time.perf_counter() - started:.1f} s, peak {int(peak) // 1024} MB")
"""


def best(work, repeat, number=1):
    return min(timeit.repeat(work, repeat=repeat, number=number)) / number


def compare(what, ours, theirs, target):
    verdict = "met" if theirs / ours >= target else "MISSED"
    print(
        f"{what:<28} ours {ours * 1000:9.3f} ms   optbinning {theirs * 1000:9.1f} ms   "
        f"{theirs / ours:6.1f}x (target {target}x: {verdict})"
    )


def score_files(card, table):
    with tempfile.TemporaryDirectory() as name:
        folder, text = Path(name), table.to_csv(index=False)
        card.save(folder / "card.json")
        for copies in (1, 4):
            (folder / "in.csv").write_text(text + text.partition("\n")[2] * (copies - 1))
            for output in ("out.csv", "out.parquet"):
                print(f"{len(table) * copies:,} rows of CSV to {output}: ", end="", flush=True)
                paths = [folder / each for each in ("card.json", "in.csv", output)]
                subprocess.run([sys.executable, "-c", SCORE_FILE, *paths], check=True)


def main():
    from optbinning import Scorecard

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--simulated", action="store_true", help="use the simulated portfolio")
    options = parser.parse_args()
    if options.simulated:
        X = simulate(20_000).drop(columns=["loan_id", "issued", "true_pd"])
        y = X.pop("bad").to_numpy()
    else:
        X, y = load("give_me_some_credit")
    card = ScorecardClassifier().fit(X, y).card_
    X = X[[each.name for each in card.inputs]]
    peer = Scorecard(
        binning_process(X),
        LogisticRegression(),
        scaling_method="min_max",
        scaling_method_params={"min": 300, "max": 850},
    ).fit(as_objects(X), y)
    table = X.sample(options.rows, replace=True, random_state=0, ignore_index=True)
    plain = as_objects(table)
    print(f"{len(table):,} rows, {X.shape[1]} columns, {len(card.characteristics)} characteristics")

    theirs = best(lambda: peer.score(plain), 3)
    compare(
        "score, PD, grade, warnings", best(lambda: card.score(table, reasons=False), 3), theirs, 10
    )
    compare("with reasons", best(lambda: card.score(table), 3), theirs, 1)
    row, applicant = plain[:1], plain[:1].to_dict("records")[0]
    theirs = best(lambda: peer.score(row), 5, 10)
    compare(
        "score_one, with reasons", best(lambda: card.score_one(applicant), 5, 1000), theirs, 100
    )
    if sys.platform == "linux":
        score_files(card, table)


if __name__ == "__main__":
    main()
