"""What orchestration adds to a retrain, and how monitoring grows.

python -m benchmarks.overhead
"""

import os
import tempfile
from pathlib import Path

from benchmarks.commands import SCORECARD, Run, publish, python, scratch_site, timed
from scorecard import read_table

DATA = Path(__file__).parents[2] / "shared" / "data" / "give_me_some_credit.csv.gz"
SMALL = DATA.with_name("credit_approval.csv")
TARGET, REPEATS = "SeriousDlqin2yrs", 3
IMPORTS = "import prefect.flows, great_expectations, sklearn.linear_model, sklearn.model_selection"
FIT = f"""
import time
from scorecard import ScorecardClassifier
from scorecard import read_table
X = read_table({str(DATA)!r}).iloc[:120_000, 1:]  # as many rows as a retrain fits on
y, start = X.pop({TARGET!r}), time.perf_counter()
ScorecardClassifier().fit(X, y)
print(time.perf_counter() - start)
"""


def quickest(runs: list[Run]) -> Run:
    return min(runs, key=lambda run: run.seconds)


def cold_start() -> None:
    """A small retrain with no server running. The first ever also makes Prefect's database."""
    with tempfile.TemporaryDirectory() as folder:
        for name in [name for name in os.environ if name.startswith(("PREFECT_", "SCORECARD_"))]:
            del os.environ[name]
        os.environ["PREFECT_HOME"] = f"{folder}/prefect"
        timed(
            SCORECARD,
            "init",
            SMALL,
            "--target",
            "A16",
            "--bad",
            "-",
            "-o",
            spec := f"{folder}/a.yaml",
        )
        imports, runs = [], []
        for i in range(REPEATS + 1):
            imports.append(python(IMPORTS))
            runs.append(timed(SCORECARD, "retrain", spec, "--store", f"{folder}/{i}"))
    base = quickest(imports).seconds
    for what, run in (("cold retrain", quickest(runs[1:])), ("the first ever", runs[0])):
        print(f"{what}: {run.seconds:.1f} s = {run.seconds / base:.2f} × imports of {base:.1f} s")


def main() -> None:
    cold_start()
    with scratch_site() as folder:
        spec = folder / "model.yaml"
        timed(SCORECARD, "init", DATA, "--target", TARGET, "-o", spec)
        imports = quickest([python(IMPORTS) for _ in range(REPEATS)]).seconds
        fit = min(python(FIT).json for _ in range(REPEATS))
        stores = [folder / "scorecard-store", *(folder / f"{i}" for i in range(1, REPEATS))]
        runs = [timed(SCORECARD, "retrain", spec, "--json", "--store", each) for each in stores]
        retrain = quickest(runs).seconds
        print(f"imports {imports:.1f} s + fit {fit:.1f} s; retrain {retrain:.1f} s")
        print(f"retrain = {retrain / (imports + fit):.2f} × (imports + fit)")

        publish(spec, runs[0])
        loans, seconds = read_table(DATA), []
        for rows in (100_000, 1_000_000):
            loans.sample(rows, replace=True, random_state=0).to_csv(folder / "now.csv", index=False)
            command = SCORECARD, "monitor", spec, folder / "now.csv"
            seconds.append(quickest([timed(*command) for _ in range(REPEATS)]).seconds)
            print(f"monitor on {rows:,} rows: {seconds[-1]:.1f} s")
        print(f"Ten times the rows: {seconds[1] / seconds[0]:.2f} × the time")


if __name__ == "__main__":
    main()
