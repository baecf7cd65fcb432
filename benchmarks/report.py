"""What the review report adds to a retrain, with a champion: time, memory and size.

    python -m benchmarks.report [--rows 2260000]

It runs Give Me Some Credit, and a simulated table of 145 columns.
"""

import argparse
import tempfile
import time
import tracemalloc
from pathlib import Path

import yaml

from scorecard.reporting.review import review_report
from scorecard.simulate import simulate
from scorecard.store.workspace import Workspace
from tests.pipeline import make_candidate, store
from tests.support import DATA


def measure(title, folder, **data):
    (path := folder / "spec.yaml").write_text(yaml.safe_dump({"name": title, "data": data}))
    workspace = Workspace.open(path, str(folder / "store"))
    store(workspace, make_candidate(workspace), publish=True)
    start = time.perf_counter()
    candidate = make_candidate(workspace)
    fitted, cpu = time.perf_counter(), time.process_time()
    page = review_report(candidate)
    report, cpu = time.perf_counter() - fitted, time.process_time() - cpu
    tracemalloc.start()
    review_report(candidate)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    sides = candidate.sample.train, candidate.sample.holdout
    table = sum(rows.frame.memory_usage().sum() for rows in sides)
    print(
        f"{title}: {report:.2f} s ({cpu:.2f} s of CPU), {report / (fitted - start):.0%} of the "
        f"steps before it; {peak / 1e6:.0f} MB at peak, {peak / table:.0%} of the table; "
        f"a file of {len(page.encode()) / 1e6:.2f} MB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=2_260_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as name:
        source = str(DATA / "give_me_some_credit.csv.gz")
        measure("give_me_some_credit", Path(name), source=source, target="SeriousDlqin2yrs")
        simulate(rows, extra_columns=131).drop(columns="true_pd").to_parquet(f"{name}/a.parquet")
        roles = {"target": "bad", "id": "loan_id", "date": "issued"}
        measure("simulated", Path(name), source="a.parquet", **roles)
