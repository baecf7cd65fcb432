"""Simulated loans on a Dask scheduler with two workers of 2 GB, one of which is killed midway.

python -m benchmarks.cluster                              # 20 million rows
python -m benchmarks.cluster --rows 3000000 --compare     # and the same on one machine
"""

import argparse
import logging
import os
import signal
import threading
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from distributed import Client, LocalCluster

from benchmarks.commands import SCORECARD, publish, scratch_site, timed
from scorecard.simulate import simulate

PART = 500_000
SPEC = """\
name: loans
data: {source: parts, target: bad, id: loan_id, date: issued}
model: {characteristics: {late_payments: {special: [98]}}}
"""


def on_cluster(folder: Path, client: Client, rows: int) -> tuple[float, dict]:
    spec = folder / "spread.yaml"
    spec.write_text(f"{SPEC}dask: {{scheduler: '{client.scheduler.address}'}}\n")
    retrained = timed(SCORECARD, "retrain", spec, "--json")
    print(f"retrain {retrained}; holdout AUC {retrained.json['holdout_auc']:.4f}")
    publish(spec, retrained)
    monitored = timed(SCORECARD, "monitor", spec, folder / "parts", "--json")
    print(f"monitor {monitored}")
    workers = client.run(os.getpid)
    print(f"The workers' peaks: {[round(gb, 2) for gb in client.run(peak_gb).values()]} GB")

    scoring = threading.Thread(target=kill_midway, args=[client, *workers.popitem()])
    scoring.start()
    print(
        "score  ",
        timed(SCORECARD, "score", spec, folder / "parts", "-o", folder / "spread.parquet"),
    )
    scoring.join()
    ids = pq.read_table(folder / "spread.parquet", columns=["loan_id"])["loan_id"].cast("int64")
    print(f"Every row once and in order: {np.array_equal(ids, np.arange(1, rows + 1))}")
    return retrained.json["holdout_auc"], monitored.json


def kill_midway(client: Client, address: str, pid: int) -> None:
    def progress() -> tuple[int, int]:
        state = client.run(
            lambda dask_worker: (
                dask_worker.state.executed_count,
                dask_worker.state.executing_count,
            ),
            workers=[address],
        )
        return state[address]

    before, pause = progress()[0], threading.Event()
    while not ((now := progress())[0] > before and now[1]):
        pause.wait(0.1)
    os.kill(pid, signal.SIGKILL)
    print(f"Killed a worker in the middle of its part number {now[0] - before + 1}")


def peak_gb() -> float:
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def on_one_machine(folder: Path, spread_auc: float, spread: dict) -> None:
    (spec := folder / "alone.yaml").write_text(SPEC)
    timed(SCORECARD, "score", spec, folder / "parts", "-o", folder / "alone.parquet")
    ours, theirs = (pq.read_table(folder / f"{name}.parquet") for name in ("alone", "spread"))
    print(f"Scores equal: {ours.to_pandas().equals(theirs.to_pandas())}")
    alone = timed(SCORECARD, "monitor", spec, folder / "parts", "--json").json
    print(f"PSI equal: {all(alone[key] == spread[key] for key in ('psi', 'score_psi'))}")
    auc = timed(SCORECARD, "retrain", spec, "--json", "--store", folder / "alone").json[
        "holdout_auc"
    ]
    print(f"AUC {auc:.5f} on one machine, {spread_auc - auc:+.5f} on the cluster")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=20_000_000)
    parser.add_argument("--compare", action="store_true", help="also run on one machine")
    options = parser.parse_args()
    with scratch_site() as folder:
        (folder / "parts").mkdir()
        for i, first in enumerate(range(0, options.rows, PART)):
            loans = simulate(min(PART, options.rows - first), i, first_id=first + 1)
            loans.drop(columns="true_pd").to_parquet(folder / "parts" / f"{i:03}.parquet")
        limits = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "2GB"}
        local = {
            "host": "127.0.0.1",
            "dashboard_address": "127.0.0.1:0",
            "silence_logs": logging.ERROR,
        }
        with LocalCluster(**limits, **local) as cluster, Client(cluster) as client:
            found = on_cluster(folder, client, options.rows)
        if options.compare:
            on_one_machine(folder, *found)


if __name__ == "__main__":
    main()
