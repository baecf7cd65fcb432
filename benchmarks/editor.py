"""How long an edit in the console's bin editor takes, beside fitting the card again.

    python -m benchmarks.editor [--rows 1000000] [--extra-columns 0]

`--rows` is the training side of a simulated table. An edit is timed from its form to the end of
its page, on a console that has read the loans. Each is new to the console, and follows the last.
"""

import argparse
import re
import tempfile
import time
from html import unescape
from pathlib import Path

import httpx
import yaml

from flows.console.access.settings import ConsoleSettings
from flows.console.app import serving
from scorecard.network import listen
from scorecard.simulate import simulate
from scorecard.store.workspace import Workspace
from tests.pipeline import development_of, take_in

EDITS = [
    ("utilisation", {"do": "merge:0"}),
    ("utilisation", {"do": "split:1"}),
    ("income", {"do": "cuts", "cut": ["25000", "40000", "60000", "90000"]}),
    ("age", {"do": "trend", "trend": "descending"}),
    ("debt_ratio", {"do": "merge:1"}),
    ("purpose", {"do": "regroup", "category": ["car", "home"], "to": "new"}),
    ("branch", {"do": "add"}),
    ("employment", {"do": "drop"}),
    ("home", {"do": "fix", "bin": 0, "points": 40, "reason": "policy"}),
    ("age", {"do": "merge:0"}),
]


def time_edits(client):
    started, token, times = time.perf_counter(), "", []
    while (page := client.get("/models/loans/bins")).status_code == 202:
        pass
    page.raise_for_status()
    print(f"reading the loans, once: {time.perf_counter() - started:.1f} s")
    for column, form in EDITS:
        started, cpu = time.perf_counter(), time.process_time()
        page = client.get(
            "/models/loans/bins/edit", params=form | {"column": column, "edits": token}
        )
        times.append(time.perf_counter() - started)
        assert page.status_code == 200, unescape(re.search('role="alert">([^<]*)', page.text)[1])
        token, cpu = page.url.params["edits"], time.process_time() - cpu
        print(f"  {form['do'].split(':')[0]} {column}: {times[-1]:.2f} s ({cpu:.2f} s of CPU)")
    return sorted(times)


def measure(folder, rows, extra_columns):
    loans = simulate(rows * 5 // 4, months=20, extra_columns=extra_columns)
    loans.drop(columns="true_pd").to_parquet(folder / "loans.parquet")
    del loans
    data = {"source": "loans.parquet", "target": "bad", "id": "loan_id", "date": "issued"}
    (folder / "loans.yaml").write_text(yaml.safe_dump({"name": "loans", "data": data}))
    workspace = Workspace.open(folder / "loans.yaml", str(folder / "store"))
    with listen("127.0.0.1", 0) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        with (
            serving([workspace], ConsoleSettings(address), listener),
            httpx.Client(base_url=address, follow_redirects=True, timeout=60) as client,
        ):
            times = time_edits(client)
    development = development_of(*take_in(workspace, workspace.day_of()))
    started = time.perf_counter()
    development.fit_holdout_model()
    refit = time.perf_counter() - started
    print(
        f"{len(development.sample.train):,} training rows: "
        f"an edit takes {times[len(times) // 2]:.2f} s, "
        f"and at most {times[-1]:.2f} s (target: 1 s). Fitting the card on them takes "
        f"{refit:.1f} s, {refit / times[-1]:.0f} times the slowest edit."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--extra-columns", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        measure(Path(name), options.rows, options.extra_columns)
