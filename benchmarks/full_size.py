"""A whole retrain on a simulated CSV of Lending Club's shape, beside pandas.read_csv on it.

python -m benchmarks.full_size
"""

import argparse
from pathlib import Path

import yaml

from benchmarks.commands import SCORECARD, publish, python, scratch_site, timed

WRITE = """
import pyarrow as pa, pyarrow.csv
from scorecard.simulate import as_exported
from scorecard.simulate import simulate

options = dict(extra_columns=130, start="2018-01", months=60, window=12)
with open({path!r}, "wb") as file:
    for i in range(10):
        loans = as_exported(simulate({rows} // 10, i, first_id=i * 10**7, **options))
        dates = [name for name in loans if loans[name].dtype.kind == "M"]
        table = pa.Table.from_pandas(loans.astype(dict.fromkeys(dates, "date32[pyarrow]")))
        writing = pa.csv.WriteOptions(include_header=i == 0, quoting_style="none")
        pa.csv.write_csv(table, file, writing)
"""
READ = """
import time, pandas
start = time.perf_counter()
pandas.read_csv({path!r})
print(time.perf_counter() - start)
"""


def measure(folder: Path, rows: int) -> tuple[float, float]:
    path, spec = folder / f"{rows}.csv", folder / "model.yaml"
    python(WRITE.format(path=str(path), rows=rows))
    if not spec.exists():
        outcome = ["--target", "status", "--bad", "Charged Off", "--date", "issued"]
        timed(SCORECARD, "init", path, *outcome, "-o", spec)
        content = yaml.safe_load(spec.read_text())
        content["data"] |= {"window_months": 12, "default_date": "default_date"}
        spec.write_text(yaml.safe_dump(content))
    read = python(READ.format(path=str(path))).json
    run = timed(SCORECARD, "retrain", spec, "--data", path, "--as-of", "2022-12-31", "--json")
    print(
        f"{rows:>9,} × 145 ({path.stat().st_size / 1e9:.2f} GB): read_csv {read:.1f} s; "
        f"retrain {run} = {run.seconds / read:.2f} × read_csv; AUC {run.json['holdout_auc']:.4f}"
    )
    if rows > 10**6:  # and a monthly run, which also tests against the champion
        first = timed(SCORECARD, "retrain", spec, "--data", path, "--as-of", "2022-06-30", "--json")
        publish(spec, first)
        again = timed(SCORECARD, "retrain", spec, "--data", path, "--as-of", "2022-12-31", "--json")
        print(f"  against a champion: {again} = {again.seconds / read:.2f} × read_csv")
    return run.seconds, run.peak_gb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=2_260_000)
    rows = parser.parse_args().rows
    with scratch_site() as folder:
        small, large = (measure(folder, size) for size in (rows // 10, rows))
    time, memory = large[0] / small[0], large[1] / small[1]
    print(f"Ten times the rows: {time:.1f} × the time, {memory:.1f} × the memory")


if __name__ == "__main__":
    main()
