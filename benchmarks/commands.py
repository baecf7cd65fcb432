"""Running our commands in fresh processes against a server of their own, for the benchmarks."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from flows.server import configure, lasting_server
from scorecard.network import free_port

SCORECARD = str(Path(sys.executable).with_name("scorecard"))


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_gb: float
    output: str

    @property
    def json(self) -> dict:
        return json.loads(self.output)

    def __str__(self) -> str:
        return f"{self.seconds:6.1f} s, peak {self.peak_gb:.2f} GB"


def timed(*command: object) -> Run:
    """The whole life of a process, imports included."""
    start = time.perf_counter()
    process = subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE, text=True)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed:\n{output}")
    return Run(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9, output)


def python(code: str) -> Run:
    return timed(sys.executable, "-W", "ignore", "-c", code)


def publish(spec: Path, retrained: Run) -> None:
    timed(
        SCORECARD, "approve", spec, retrained.json["version"], "--by", "b", "--reason", "benchmark"
    )


@contextmanager
def scratch_site() -> Iterator[Path]:
    """A scratch folder, with a running Prefect server that every command will use."""
    with tempfile.TemporaryDirectory() as folder:
        for name in [name for name in os.environ if name.startswith(("PREFECT_", "SCORECARD_"))]:
            del os.environ[name]
        os.environ["PREFECT_HOME"] = f"{folder}/prefect"
        configure()
        with lasting_server("127.0.0.1", free_port(), None):
            yield Path(folder)
