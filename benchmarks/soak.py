"""24 simulated months under `up`, with seeded kills and outages. It fails if anything is lost.

python -m benchmarks.soak [SEED] [MONTHS]

Each month a retrain and a monitoring run are due, and one fault strikes. The script is also the
on-call engineer: it starts `up` again, and retries a run that crashed or failed.
SIGTERM ends it after the month under way, with a verdict on the months so far.
"""

import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import psutil
import yaml

from benchmarks.commands import SCORECARD
from scorecard.network import free_port
from scorecard.simulate import simulate
from scorecard.store.verify import verify
from scorecard.store.workspace import Workspace

FAULTS = ("run", "server", "up", "store", "channel", "none")
DRIFTED = {3, 4, 10, 15, 16, 22}
"""The months whose applicants have moved."""


def wait_for(found, seconds=300):
    deadline = time.monotonic() + seconds
    while not (value := found()):
        if time.monotonic() > deadline:
            raise SystemExit("Gave up waiting.")
        time.sleep(0.5)
    return value


class Site:
    def __init__(self, folder: Path) -> None:
        self.folder, self.port = folder, free_port()
        self.api = f"http://127.0.0.1:{self.port}/api"
        self.received, self.down = {"/steady": [], "/flaky": []}, set()
        hook = self._webhook()
        self.env = {
            k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "SCORECARD_"))
        }
        self.env["PREFECT_HOME"] = str(folder / "prefect")
        self.env["SCORECARD_ALERT_URLS"] = f"{hook}/flaky {hook}/steady"
        spec = {
            "name": "loans",
            "store": "volume/store",
            "data": {"source": "loans-{month}.csv", "target": "bad"},
            "monitoring": {"source": "now-{month}.csv"},
            "schedule": {"retrain": None, "monitor": None},
            "approval": {"auto": True},
        }
        (folder / "volume").mkdir()
        (folder / "loans.yaml").write_text(yaml.safe_dump(spec))
        self.registry = Workspace.open(folder / "loans.yaml", str(folder / "volume/store")).registry

    def _webhook(self) -> str:
        site = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                if not (down := self.path in site.down):
                    site.received[self.path].append(f"{alert['title']}\n{alert['message']}")
                self.send_response(503 if down else 200)
                self.end_headers()

            def log_message(self, *_):
                pass

        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        return f"http://127.0.0.1:{server.server_port}"

    def start(self) -> None:
        log = self.folder / "up.log"
        command = [SCORECARD, "up", self.folder / "loans.yaml", "--port", str(self.port)]
        with log.open("w") as output:
            self.up = subprocess.Popen(command, env=self.env, stdout=output, stderr=output)
        wait_for(lambda: "Ready" in log.read_text() or self.up.poll() is not None)
        assert self.up.poll() is None, log.read_text()

    def ask(self, path: str, content: dict | None = None) -> dict:
        """A busy SQLite answers 503, and Prefect's own client also asks again."""

        def answered() -> httpx.Response | None:
            method = "POST" if content else "GET"
            answer = httpx.request(method, self.api + path, json=content, timeout=60, verify=False)
            return None if answer.status_code == 503 else answer

        return wait_for(answered).raise_for_status().json()

    def submit(self, verb: str, **parameters: str) -> str:
        deployment = self.ask(f"/deployments/name/scorecard-{verb}/loans")["id"]
        request = {"parameters": parameters, "idempotency_key": str(parameters)}
        request["state"] = {"type": "SCHEDULED"}
        return self.ask(f"/deployments/{deployment}/create_flow_run", request)["id"]

    def state(self, run: str) -> str:
        return self.ask(f"/flow_runs/{run}")["state_type"]

    def ended(self, run: str) -> str:
        wait_for(lambda: self.state(run) in ("COMPLETED", "FAILED", "CRASHED"))
        return self.state(run)

    def strike(self, fault: str, run: str) -> None:
        children = psutil.Process(self.up.pid).children(recursive=True)
        for child in children:
            with suppress(psutil.Error):
                ours = child.environ().get("PREFECT__FLOW_RUN_ID") == run
                if {"run": ours, "server": "flows.server_process" in child.cmdline()}.get(fault):
                    child.kill()
        if fault == "up":
            self.up.kill()
        if fault in ("server", "up"):
            self.up.wait(30)
            wait_for(lambda: not any(map(_alive, children)), 30)
            self.start()
        if fault == "store":  # as when a volume is lost: nothing can be read or written
            (volume := self.folder / "volume").rename(self.folder / "away")
            volume.touch()
        if fault == "channel":
            self.down.add("/flaky")

    def mend(self) -> None:
        self.down.clear()
        if (volume := self.folder / "volume").is_file():
            volume.unlink()
            (self.folder / "away").rename(volume)


def _alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def live_a_month(site: Site, n: int, fault: str, rng: random.Random) -> list[tuple[str, ...]]:
    """The alerts that fall due, each as the words that it must hold."""
    month, columns = f"{2025 + n // 12}-{n % 12 + 1:02}", ["utilisation", "income", "bad"]
    simulate(2500, n)[columns].to_csv(site.folder / f"loans-{month}.csv", index=False)
    now = simulate(500, 100 + n, shift=1.5 * (n in DRIFTED))[columns[:2]]
    now.to_csv(site.folder / f"now-{month}.csv", index=False)
    runs = {"retrain": site.submit("retrain", as_of=f"{month}-02", requested_by="soak")}
    if n:  # the first month has no champion yet
        runs["monitor"] = site.submit("monitor", as_of=f"{month}-02")
    target = rng.choice([*runs.values()])
    wait_for(lambda: site.state(target) not in ("SCHEDULED", "PENDING"))
    time.sleep(rng.uniform(0, 2))
    site.strike(fault, target)
    due: list[tuple[str, ...]] = [("the Prefect server stopped",)] * (fault == "server")
    states = {verb: site.ended(run) for verb, run in runs.items()}
    site.mend()
    for verb, state in states.items():
        if state == "CRASHED":
            due.append(("crashed", f"loans-{verb}-{month}"))
        if state == "FAILED" and fault != "channel":
            due.append((f"the {verb} for {month}",))
        if state != "COMPLETED":
            retry = {"state": {"type": "SCHEDULED", "name": "AwaitingRetry"}, "force": True}
            site.ask(f"/flow_runs/{runs[verb]}/set_state", retry)
    for verb, run in runs.items():
        assert site.ended(run) == "COMPLETED", (month, verb, site.ask(f"/flow_runs/{run}")["state"])
    if n in DRIFTED:
        due.append(("drift in", f"as of {month}-02"))
    elif n - 1 in DRIFTED:
        due.append(("drift alert has cleared", f"as of {month}-02"))
    print(month, fault, states, flush=True)
    return due


def main(seed: int = 0, months: int = 24) -> None:
    rng = random.Random(seed)
    faults = [
        fault for _ in range(0, months, len(FAULTS)) for fault in rng.sample(FAULTS, len(FAULTS))
    ]
    enough = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: enough.set())
    with tempfile.TemporaryDirectory() as folder:
        site = Site(Path(folder))
        site.start()
        try:
            due, lived = [], 0
            while lived < months and not enough.is_set():
                due += live_a_month(site, lived, faults[lived], rng)
                lived += 1
            log = site.registry.log(site.registry.pointer()[0])
            due += [(f"{entry.subject.version} is published",) for entry in log]

            def missing() -> list[tuple[str, ...]]:
                return [
                    (channel, *words)
                    for channel, received in site.received.items()
                    for words, times in Counter(due).items()
                    if sum(all(word in alert for word in words) for alert in received) < times
                ]

            with suppress(SystemExit):
                wait_for(lambda: not missing(), 60)
        finally:
            site.up.terminate()
            site.up.wait(90)
        versions = Counter(version.as_of for version in site.registry.versions())
        repeats = sum(
            n - 1
            for text, n in Counter(site.received["/steady"]).items()
            if "Prefect server" not in text
        )
        damage = verify(site.registry)
        print(f"{len(due)} alerts were due on each of two channels. Missing: {missing()}")
        print(f"{repeats} came twice. {versions.total()} versions in {lived} months.")
        print(f"verify: {damage or 'sound'}")
        if missing() or damage or not versions.total() == len(versions) == lived:
            raise SystemExit("The soak failed.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
