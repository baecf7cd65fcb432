"""The console's first page and a model's page, beside reading the stores' records once.

    python -m benchmarks.console [--models 20] [--versions 60] [--results 250]

The stores are simulated. They lie in a folder, and then on moto, which runs in a process of its own
on the same machine. Unlike S3, moto walks every key of a bucket for each listing, so it is measured
with a bucket for each model, and with one for them all.
"""

import argparse
import logging
import multiprocessing
import os
import tempfile
import time
from pathlib import Path
from statistics import median

import httpx

from flows.console.access.settings import ConsoleSettings
from flows.console.app import serving
from scorecard.monitoring.result import Monitoring
from scorecard.network import free_port, listen
from scorecard.store.records import unseal
from tests.flows.console.pages.stores import add_result, add_version, new_model, rows_of


def history(folder, versions, results):
    """One model's files: a version a month, each approved, and a result a week."""
    registry = new_model(folder, "pattern").registry
    made = [(30 * month, 1) for month in range(versions)]
    for days, is_version in sorted(made + [(7 * week, 0) for week in range(results)])[::-1]:
        if is_version:
            add_version(registry, f"v{10_000 - days}", days, approve=True)
        elif registry.champion():
            add_result(registry, days)
    return {key: registry.store.get(key).content for key in registry.store.keys("")}


def serve_buckets(port, buckets, files, ready):
    from moto.core import DEFAULT_ACCOUNT_ID
    from moto.s3.models import s3_backends
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    ThreadedMotoServer("127.0.0.1", port, verbose=False).start()
    backend = s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
    for bucket in set(buckets.values()):
        backend.create_bucket(bucket, "us-east-1")
    for name, bucket in buckets.items():
        for key, content in files.items():
            backend.put_object(bucket, f"{name}/{key}", content, disable_notification=True)
    ready.set()
    time.sleep(3600)


def read_records(registry):
    registry.versions(), registry.log(registry.pointer()[0])
    for key in registry.store.keys("monitoring"):
        if key.endswith(".json"):
            unseal(Monitoring, registry.store.get(key).content, key)


def timed(work, *arguments):
    """The seconds, and this process's seconds of CPU."""
    start, cpu = time.perf_counter(), time.process_time()
    work(*arguments)
    return time.perf_counter() - start, time.process_time() - cpu


def measure(title, workspaces):
    with listen("127.0.0.1", 0) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        client = httpx.Client(base_url=address, timeout=600, trust_env=False)
        late = []

        def first_page():
            rows = rows_of(client.get("/")).values()
            assert sum("Healthy" in row for row in rows) == len(workspaces), rows
            late.append(sum("As read at" in row for row in rows))

        def model_page():
            client.get(f"/models/{workspaces[0].spec.name}").raise_for_status()

        with serving(workspaces, ConsoleSettings(address), listener):
            pages = {
                page.__name__.replace("_", " "): [timed(page) for _ in range(6)]
                for page in (first_page, model_page)
            }
    baselines = [timed(read_records, each.registry)[0] for each in workspaces]
    for (name, (cold, *runs)), base in zip(
        pages.items(), (sum(baselines), baselines[0]), strict=True
    ):
        warm, cpu = map(median, zip(*runs, strict=True))
        print(
            f"{title}, {name}: {warm:.2f} s warm ({cpu:.2f} s of the console's CPU), "
            f"{cold[0]:.2f} s cold; reading its records takes {base:.2f} s, "
            f"{base / warm:.1f} times as long"
        )
    print(f"{title}, rows that showed an earlier reading, by load: {late}")


def on_moto(title, folder, files, buckets):
    spawning, port = multiprocessing.get_context("spawn"), free_port()
    ready, os.environ["AWS_ENDPOINT_URL"] = spawning.Event(), f"http://127.0.0.1:{port}"
    moto = spawning.Process(target=serve_buckets, args=(port, buckets, files, ready), daemon=True)
    moto.start()
    assert ready.wait(600), "moto did not start"
    models = [new_model(folder, name, store=f"s3://{bucket}") for name, bucket in buckets.items()]
    measure(f"On moto with {title}", models)
    moto.terminate()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for option, default in (("models", 20), ("versions", 60), ("results", 250)):
        parser.add_argument(f"--{option}", type=int, default=default)
    size = parser.parse_args()
    names = [f"model-{number}" for number in range(size.models)]
    for name in [name for name in os.environ if name.startswith(("AWS_", "SCORECARD_"))]:
        del os.environ[name]
    os.environ.update(
        AWS_ACCESS_KEY_ID="testing",
        AWS_SECRET_ACCESS_KEY="testing",
        AWS_DEFAULT_REGION="us-east-1",
        AWS_EC2_METADATA_DISABLED="true",
    )
    with tempfile.TemporaryDirectory() as folder:
        files = history(folder, size.versions, size.results)
        for name in names:
            for key, content in files.items():
                (path := Path(folder, "store", name, key)).parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
        measure("In a folder", [new_model(folder, name, store="store") for name in names])
        on_moto("a bucket each", folder, files, {name: name for name in names})
        on_moto("one bucket", folder, files, dict.fromkeys(names, "cards"))
