"""What `up` does between runs: it notices what no run can, and sends the alerts that wait."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from datetime import UTC, datetime, timedelta
from typing import NoReturn
from uuid import UUID

import httpx
from prefect.client.orchestration import get_client

from scorecard.errors import ScorecardError
from scorecard.monitoring.alerts.links import version_link
from scorecard.monitoring.alerts.messages import (
    IN_CONSOLE,
    IN_PREFECT,
    Alert,
    candidate_alert,
    decision_alert,
    service_alert,
)
from scorecard.monitoring.alerts.outbox import Outbox, channels_at, reaches, urls_in_environment
from scorecard.store.workspace import Workspace
from tasks.notify import notify, urls_in_block
from tasks.runs import (
    has_expired,
    lost_reviews,
    reopen_review,
    review_link,
    run_link,
    update_reviews,
)
from tasks.step import log, plainly

_ROUND_SECONDS, _PATIENCE_SECONDS = 15, 60
_NEWS_FOR = timedelta(days=7)


class ModelWatch:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        """As it last loaded, so that its channels are known when it no longer does."""
        self._block_urls: list[str] = []
        self._fault: str | None = None
        self._decided: str | None = None
        self._seen: set[UUID] = set()
        self._complaints: dict[str, str] = {}

    def round(self) -> None:
        for check in (self._spec, self._decisions, self._reviews, self._outbox):
            try:
                check()
                self._complaints.pop(check.__name__, None)
            except Exception as error:  # one check must not stop the others, nor the next round
                if self._complaints.get(check.__name__) != str(error):
                    log.warning("%s: %s", self.workspace.spec.name, error)
                self._complaints[check.__name__] = str(error)

    def report_lost_server(self, url: str) -> None:
        """Alert that the server is gone, using nothing that needs it."""
        spec = self.workspace.spec
        alert = service_alert("server-down", spec.name, f"{url} does not answer, so `up` stopped.")
        urls = urls_in_environment(spec.alerts) + self._block_urls
        Outbox(self.workspace).deliver([alert], channels_at(urls), more_channels=True)

    def _spec(self) -> None:
        model = self.workspace.spec.name
        try:
            loaded = Workspace.open(self.workspace.path, self.workspace.spec.store)
        except ScorecardError as error:
            if str(error) != self._fault:
                self._fault = str(error)
                self._post(service_alert("broken-spec", model, self._fault))
            return
        if loaded != self.workspace and loaded.spec.name == model:
            self.workspace = loaded
        if self._fault:
            self._fault = None
            self._post(service_alert("cleared", model, f"{loaded.path} loads again."))

    def _decisions(self) -> None:
        """Announce new decisions from the audit log, wherever they were made."""
        registry = self.workspace.registry
        pointer, tag = registry.pointer()
        if tag != self._decided:
            recent = [e for e in registry.log(pointer) if datetime.now(UTC) - e.at < _NEWS_FOR]
            self._post(*filter(None, (decision_alert(self.workspace, entry) for entry in recent)))
            plainly(update_reviews)(self.workspace)
            # A rejection can make a candidate of a superseded version, which nobody was told of.
            self._post(*(candidate_alert(self.workspace, each) for each in registry.candidates()))
            self._decided = tag

    def _reviews(self) -> None:
        if self._fault:  # a new review would fail as well
            return
        for run in (lost := lost_reviews(self.workspace)):
            if run.id not in self._seen:
                version, expired = run.parameters["version"], has_expired(run)
                # A review that fails every time is tried ever more slowly.
                failures = sum(each.parameters["version"] == version for each in lost)
                pause = timedelta(minutes=max(failures - 2, 0) ** 2)
                if run.state and not expired and datetime.now(UTC) - run.state.timestamp < pause:
                    continue
                if reopen_review(self.workspace, version) and expired:
                    message = f"Nobody decided on {version} in time. A new review is open."
                    model = self.workspace.spec.name
                    alert = service_alert("expired-review", model, message, str(run.id))
                    alert = alert.linked(IN_CONSOLE, version_link(model, version))
                    review = review_link(self.workspace, version) or run_link(run.id)
                    self._post(alert.linked(IN_PREFECT, review))
                self._seen.add(run.id)

    def _post(self, *alerts: Alert) -> None:
        Outbox(self.workspace).deliver(alerts, [], more_channels=True)

    def _outbox(self) -> None:
        with suppress(ScorecardError, httpx.HTTPError):
            self._block_urls = urls_in_block(self.workspace)
        plainly(notify)(self.workspace)


@contextmanager
def watching(
    workspaces: list[Workspace], url: str, died: Callable[[], bool], heartbeat: str | None
) -> Iterator[None]:
    """Watch the models and the server. A silent server gets a minute, unless it has `died`."""
    models, stop, healthy = [ModelWatch(each) for each in workspaces], threading.Event(), True

    def make_rounds() -> None:
        while True:
            for model in models:
                model.round()
            if heartbeat and healthy and not reaches("GET", heartbeat):
                log.warning("The heartbeat URL did not answer.")
            if stop.wait(_ROUND_SECONDS):
                return

    def guard_server() -> None:
        nonlocal healthy
        answered = time.monotonic()
        while not stop.wait(1):
            if died() or time.monotonic() - answered > _PATIENCE_SECONDS:
                _give_up(models, url)
            if time.monotonic() - answered > 5 and (healthy := _answers()):
                answered = time.monotonic()

    for job in (make_rounds, guard_server):
        threading.Thread(target=copy_context().run, args=[job], daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def _answers() -> bool:
    with get_client(httpx_settings={"timeout": 10}, sync_client=True) as client:
        return client.api_healthcheck() is None


def _give_up(models: list[ModelWatch], url: str) -> NoReturn:
    """Alert and exit at once, since an orderly stop would wait minutes for the server."""
    try:
        log.error("Error: The Prefect server at %s stopped answering. Start `up` again.", url)
        for model in models:
            model.report_lost_server(url)
    finally:
        os._exit(1)
