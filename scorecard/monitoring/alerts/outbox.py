"""Alerts wait in a local folder until every channel has had them.

The folder outlasts an outage of the store or of a channel. The store's record of deliveries keeps
another run, on any machine, from sending the same news again.
"""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Literal

from filelock import FileLock

from scorecard.errors import ScorecardError
from scorecard.files import write_file
from scorecard.monitoring.alerts.channels import send, urls_in_environment
from scorecard.monitoring.alerts.deliveries import mark_sent, was_sent
from scorecard.monitoring.alerts.links import model_link
from scorecard.monitoring.alerts.messages import IN_CONSOLE, Alert, decision_alert
from scorecard.schema import Schema, digest
from scorecard.store.records import Entry, seal, unseal
from scorecard.store.workspace import Workspace

log = logging.getLogger("scorecard")
_SILENT_SECONDS = 3
EVENTS = "prefect events"
"""The address of the channel that every run has, and a command has not."""


@dataclass(frozen=True)
class Channel:
    name: str
    address: str
    """Often a secret, so it is never shown or stored."""
    send: Callable[[Alert], bool]
    recorded: bool = True
    """Whether the store is told of its deliveries."""


def channels_at(urls: Iterable[str]) -> list[Channel]:
    return [
        Channel(f"channel {position} ({url.partition(':')[0]:.12})", url, partial(send, url))
        for position, url in enumerate(dict.fromkeys(urls), 1)
    ]


class Waiting(Schema):
    format_version: Literal[1] = 1
    alert: Alert
    since: datetime
    reached: tuple[str, ...] = ()
    """Digests of the addresses that have had it."""


class Outbox:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        name = f"{workspace.spec.name}-{digest(workspace.spec.store.encode())[:8]}"
        self.folder = workspace.path.parent / ".scorecard-outbox" / name
        self._store_answers = True
        self._silent: set[str] = set()

    def deliver(
        self, alerts: Sequence[Alert], channels: list[Channel], more_channels: bool = False
    ) -> list[str]:
        """Try what waits, and then `alerts`, on every channel. Says what did not get through.

        With `more_channels`, the alerts wait on for a caller who knows them all.
        """
        failures: list[str] = []
        if not (alerts or any(self.folder.glob("*.json"))):
            return failures
        with self._locked():
            waiting = dict(sorted(self._read(), key=lambda each: each[1].since))
            for alert in alerts:
                alert = alert.linked(IN_CONSOLE, model_link(self.workspace.spec.name))
                name = digest(f"{alert.kind} {alert.finding}".encode())[:24]
                if (path := self.folder / f"{name}.json") not in waiting:
                    waiting[path] = Waiting(alert=alert, since=datetime.now(UTC))
                    _keep(path, waiting[path])
            for path, item in waiting.items():
                failed = []
                for channel in channels:
                    if (mark := _mark(channel.address)) in item.reached:
                        continue
                    if self._reach(channel, item.alert):
                        item = item.model_copy(update={"reached": (*item.reached, mark)})
                        _keep(path, item)
                    else:
                        failed.append(channel.name)
                if failed:
                    failures.append(f"'{item.alert.title}' to {', '.join(failed)}")
                elif not more_channels:
                    with suppress(OSError):
                        path.unlink()
        return failures

    def undelivered(self) -> list[Waiting]:
        """What a channel is still owed, oldest first. An alert that a command sent to its own
        channels, and that only waits for a run to tell Prefect, is not."""
        urls = set(map(_mark, urls_in_environment(self.workspace.spec.alerts)))
        waiting = sorted((item for _, item in self._read()), key=lambda item: item.since)
        return [
            item
            for item in waiting
            if not item.reached or _mark(EVENTS) in item.reached or urls - set(item.reached)
        ]

    def _reach(self, channel: Channel, alert: Alert) -> bool:
        if self._ask_store(was_sent, alert, channel):
            return True
        if channel.address in self._silent:
            return False
        started = time.monotonic()
        if sent := channel.send(alert):
            if "://" in channel.address:
                log.info("Sent '%s' to %s", alert.title, channel.name)
            if channel.recorded:
                self._ask_store(mark_sent, alert, channel)
        elif time.monotonic() - started > _SILENT_SECONDS:
            # Timing out on each alert that waits for it would hold up the other channels.
            self._silent.add(channel.address)
        return sent

    def _ask_store(self, ask: Callable[..., object], alert: Alert, channel: Channel) -> object:
        """Ask the store, but go on if it is down: an alert is better sent twice than never."""
        try:
            if self._store_answers:
                return ask(self.workspace.registry.store, alert, channel.address)
        except ScorecardError as error:
            self._store_answers = False
            log.warning("Alerts cannot be recorded, so they may be sent again: %s", error)
        return None

    def _read(self) -> Iterator[tuple[Path, Waiting]]:
        for path in self.folder.glob("*.json"):
            try:
                yield path, unseal(Waiting, path.read_bytes(), str(path))
            except (ScorecardError, OSError) as error:
                log.warning("A waiting alert cannot be read: %s", error)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with ExitStack() as stack:
            with suppress(OSError):  # a folder that cannot be written must not stop the alert
                self.folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(self.folder / ".lock", timeout=120))
            yield


def tell_of_decision(workspace: Workspace, entry: Entry) -> None:
    """Send a decision to this process's channels. `up` finds it in the log, for the others."""
    urls, alert = urls_in_environment(workspace.spec.alerts), decision_alert(workspace, entry)
    if urls and alert:
        for failure in Outbox(workspace).deliver([alert], channels_at(urls), more_channels=True):
            log.warning("The decision stands, but could not deliver %s.", failure)


def _mark(address: str) -> str:
    return digest(address.encode())[:16]


def _keep(path: Path, item: Waiting) -> None:
    with suppress(ScorecardError, OSError):
        write_file(path, seal(item))
