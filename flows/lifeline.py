"""A run ends with the `up` that started it, even one that was killed, so none is left an orphan."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_VARIABLE = "SCORECARD_LIFELINE"


@contextmanager
def held(folder: str) -> Iterator[None]:
    """Hold a lock for the runs to watch. The system frees it however this process dies."""
    with FileLock(path := Path(folder, "lifeline")):
        os.environ[_VARIABLE] = str(path)
        yield


def follow() -> None:
    def wait(path: str) -> None:
        with suppress(OSError):
            FileLock(path).acquire(poll_interval=0.2)
        os._exit(1)

    if "PREFECT__FLOW_RUN_ID" in os.environ and (path := os.environ.get(_VARIABLE)):
        threading.Thread(target=wait, args=[path], daemon=True).start()
