"""The Prefect server: the configured one, the one that `up` runs, or one for a single command.

Prefect reads its settings when it is imported, so nothing here imports it at the top.
"""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path

import httpx
from filelock import FileLock

from scorecard.errors import InputError, UnavailableError
from scorecard.monitoring.alerts.links import CONSOLE_URL
from scorecard.network import free_port, http_url, is_loopback, listen

_QUIET = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_EXTRA_LOGGERS": "scorecard",
    "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
    "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
    "PYTHONSAFEPATH": "1",  # a user's own flows/ or tasks.py must not shadow ours in a subprocess
}
_TEMPORARY = {"PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false"}  # they are for the UI's forms
_ANNOUNCEMENT, _CONSOLE = "scorecard-server.url", "scorecard-console.url"
_START_SECONDS, _RECORD_SECONDS = 180, 30
_AUTH = "PREFECT_SERVER_API_AUTH_STRING"
_running: set[subprocess.Popen[bytes]] = set()


def configure() -> str | None:
    """Turn telemetry and console noise off, and return the configured server's URL, if any."""
    for name, value in _QUIET.items():
        os.environ.setdefault(name, value)
    if secret := os.environ.get(_AUTH):
        os.environ.setdefault("PREFECT_API_AUTH_STRING", secret)
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def has_died() -> bool:
    """Whether a server that this process started has ended before it was told to."""
    return any(process.poll() is not None for process in _running)


def home() -> Path:
    from prefect.settings import get_current_settings

    folder = get_current_settings().home.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def any_server(*modules: str) -> Iterator[None]:
    """Run flows against some server. `modules` are imported while a temporary one starts."""
    with ExitStack() as stack, ExitStack() as importing:
        importing.enter_context(_without_collecting())
        port = free_port()
        launch = partial(_launched, "127.0.0.1", port, _TEMPORARY, "temporary")
        # Prefect takes a second to say whether it has a server, and ours can load meanwhile.
        process = stack.enter_context(launch()) if _likely_alone() else None
        if (url := running_server()) is None:
            url = _start(process or stack.enter_context(launch()), "127.0.0.1", port, modules)
            stack.enter_context(_without_links())
        else:
            if process:
                process.kill()
            _import(modules)
        stack.enter_context(using(url))
        importing.close()
        yield


@contextmanager
def _without_links() -> Iterator[None]:
    from prefect.settings import PREFECT_UI_URL, temporary_settings

    with temporary_settings({PREFECT_UI_URL: ""}):
        yield


def running_server() -> str | None:
    """The configured server, or that of an `up` on this machine, whose console is then linked."""
    if url := configure():
        return url
    if url := _announced():
        with suppress(OSError):
            os.environ.setdefault(CONSOLE_URL, (home() / _CONSOLE).read_text())
    return url


@contextmanager
def announcing_console(address: str) -> Iterator[None]:
    """Have the runs of `up`, and other commands on this machine, link to its console."""
    os.environ[CONSOLE_URL] = address
    (home() / _CONSOLE).write_text(address)
    try:
        yield
    finally:
        (home() / _CONSOLE).unlink(missing_ok=True)


def _likely_alone() -> bool:
    usual = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    known = "prefect" in sys.modules or "PREFECT_API_URL" in os.environ
    return not (known or (usual / _ANNOUNCEMENT).exists())


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Pause garbage collection, which takes a third of the time of large imports."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def lasting_server(host: str, port: int, database: str | None) -> Iterator[str]:
    """A server with its UI and scheduler, which other commands on this machine will find."""
    if not is_loopback(host) and not os.environ.get(_AUTH):
        raise InputError(
            f"Anyone who reaches {host} could approve cards and run code. Set {_AUTH} to "
            "user:password, or leave --host at 127.0.0.1."
        )
    listen(host, port).close()
    settings = {"PREFECT_SERVER_UI_API_URL": "/api"}
    if database:
        address = database.replace("postgresql://", "postgresql+asyncpg://", 1)
        settings["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = address
    with _launched(host, port, settings, "lasting") as process:
        _announcement().write_text(url := _start(process, host, port))
        try:
            yield url
        finally:
            _announcement().unlink(missing_ok=True)


@contextmanager
def using(url: str) -> Iterator[None]:
    """Point Prefect at `url`, and on leaving wait until it has recorded every task."""
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: url}):
        try:
            with get_client(sync_client=True) as client:
                client.read_flows(limit=1)
        except httpx.HTTPError as error:
            raise UnavailableError(
                f"Cannot use the Prefect server at {url}: {str(error).splitlines()[0]}. Check "
                "PREFECT_API_URL and PREFECT_API_AUTH_STRING, or unset them to use a local server."
            ) from None
        try:
            yield
        finally:
            _drain()


def _drain() -> None:
    from prefect.client.orchestration import get_client
    from prefect.events.worker import EventsWorker
    from prefect.exceptions import ObjectNotFound
    from prefect.logging.handlers import APILogWorker

    from tasks.step import last_run

    def recorded() -> bool:
        with suppress(ObjectNotFound):
            state = client.read_task_run(last_run[0]).state
            return state is not None and state.is_final()
        return False

    APILogWorker.drain_all(timeout=_RECORD_SECONDS)
    EventsWorker.drain_all(timeout=_RECORD_SECONDS)
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        _wait(lambda: not last_run or recorded(), _RECORD_SECONDS)


@contextmanager
def _launched(
    host: str, port: int, settings: dict[str, str], mode: str
) -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen(
        [sys.executable, "-m", "flows.server_process", host, str(port), mode],
        env=_QUIET | os.environ | settings,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C is ours: it must outlive the runs that it records
    )
    _running.add(process)
    try:
        yield process
    finally:
        _stop(process)


def _start(
    process: subprocess.Popen[bytes], host: str, port: int, modules: Iterable[str] = ()
) -> str:
    url = http_url({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port) + "/api"
    log = home() / "scorecard-server.log"
    # One at a time: two servers that migrate a new database together both fail.
    with FileLock(home() / "scorecard-server.lock"):
        assert process.stdin
        with suppress(BrokenPipeError):
            os.write(process.stdin.fileno(), os.fsencode(f"{log}\n"))
        _import(modules)
        _wait(lambda: process.poll() is not None or _answers(url), _START_SECONDS)
    if not _answers(url):
        raise UnavailableError(f"The local Prefect server did not start. Its log is {log}.")
    return url


def _import(modules: Iterable[str]) -> None:
    for module in modules:
        import_module(module)


def _stop(process: subprocess.Popen[bytes]) -> None:
    _running.discard(process)
    try:
        process.communicate(timeout=15)  # closing its input tells it to stop
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _announcement() -> Path:
    return home() / _ANNOUNCEMENT


def _announced() -> str | None:
    with suppress(OSError):
        if _answers(url := _announcement().read_text()):
            return url
    return None


def _answers(url: str) -> bool:
    """Whether a local server answers. It speaks plain HTTP, so no certificates are loaded."""
    with suppress(httpx.HTTPError, httpx.InvalidURL):
        return httpx.get(f"{url}/health", timeout=10, trust_env=False, verify=False).is_success
    return False


def _wait(done: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not done() and time.monotonic() < deadline:
        time.sleep(0.03)
