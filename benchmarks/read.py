"""Reading a CSV of simulated loans, beside pandas.read_csv on the same file.

    python -m benchmarks.read                                # a clean 1,000,000 rows
    python -m benchmarks.read --rows 2260000 --columns 145   # the size of Lending Club, as exported

Each reader runs in a fresh process, so that its peak memory is its own. Imports are not timed.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from scorecard import read_table
from scorecard.data.loans.load import load_loans
from scorecard.data.loans.settings import DataSettings
from scorecard.simulate import as_exported, simulate

READERS = {
    "pandas.read_csv": pd.read_csv,
    "read_table": read_table,
    "load_loans": lambda path: load_loans(DataSettings(source=path, target="bad"), date.max).frame,
}


def write(path: str, rows: int, columns: int | None) -> None:
    loans = simulate(rows)
    if columns:
        loans = simulate(rows, extra_columns=max(columns - loans.shape[1] + 1, 0))
        loans = as_exported(loans).rename(columns={"status": "bad"})
    loans.to_csv(path, index=False)


def measure(reader: str, path: str) -> tuple[float, float, float, tuple[int, int]]:
    """Seconds, CPU seconds, peak gigabytes and the shape that was read."""
    start, cpu = time.perf_counter(), time.process_time()
    table = READERS[reader](path)
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, cpu, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024), table.shape


def apart(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--columns", type=int, help="widen to this many, with messy text")
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run counts")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "loans.csv"))
        apart(write, path, options.rows, options.columns)
        print(f"{Path(path).stat().st_size / 1e6:,.0f} MB of simulated loans\n")
        runs = [
            {name: apart(measure, name, path) for name in READERS} for _ in range(options.repeats)
        ]
    best = {name: min(run[name] for run in runs) for name in READERS}
    print("| reader | rows × columns | seconds | ratio | CPU seconds | peak GB |")
    print("|---|---|---|---|---|---|")
    for name, (seconds, cpu, peak, (rows, columns)) in best.items():
        ratio = seconds / best["pandas.read_csv"][0]
        figures = " | ".join(f"{figure:.2f}" for figure in (seconds, ratio, cpu, peak))
        print(f"| {name} | {rows:,} × {columns} | {figures} |")


if __name__ == "__main__":
    main()
