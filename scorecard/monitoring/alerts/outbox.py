"""Delivering alerts. Each waits in a local folder until every channel has had it, just once."""

import logging
import os
import ssl
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Literal

import httpx
from filelock import FileLock

from scorecard.errors import ScorecardError
from scorecard.files import write_file
from scorecard.monitoring.alerts.links import model_link
from scorecard.monitoring.alerts.messages import GOOD_NEWS, IN_CONSOLE, Alert, decision_alert
from scorecard.schema import Schema, digest
from scorecard.spec.operations import AlertSettings
from scorecard.store.interface import Store
from scorecard.store.records import Entry, seal, unseal
from scorecard.store.workspace import Workspace

log = logging.getLogger("scorecard")
_SILENT_SECONDS = 3
EVENTS = "prefect events"
"""The address of the channel that every run has, and a command has not."""
_SECONDS = 10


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
        """What a channel is still owed, oldest first. An alert that only waits for a run to tell
        Prefect is not: a command has sent it to its own channels, or there are none."""
        settings = self.workspace.spec.alerts
        urls = set(map(_mark, urls_in_environment(settings)))
        waiting = sorted((item for _, item in self._read()), key=lambda item: item.since)
        return [
            item
            for item in waiting
            if (settings.block and not item.reached)
            or _mark(EVENTS) in item.reached
            or urls - set(item.reached)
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


class Delivery(Schema):
    format_version: Literal[1] = 1
    kind: str
    title: str
    at: datetime


def was_sent(store: Store, alert: Alert, channel: str) -> bool:
    return store.get(_key(alert, channel)) is not None


def mark_sent(store: Store, alert: Alert, channel: str) -> None:
    delivery = Delivery(kind=alert.kind, title=alert.title, at=datetime.now(UTC))
    store.put(_key(alert, channel), seal(delivery))


def _key(alert: Alert, channel: str) -> str:
    return f"alerts/{alert.kind}-{digest(f'{alert.finding} {channel}'.encode())[:24]}.json"


def urls_in_environment(settings: AlertSettings) -> list[str]:
    return os.environ.get(settings.urls_env, "").split()


def send(url: str, alert: Alert) -> bool:
    """Whether it arrived. A redirect is a failure: it leads to a login page, or drops the body."""
    import apprise

    kind = "info" if alert.kind in GOOD_NEWS else "warning"
    title = " ".join(alert.title.split())  # it becomes a mail header
    sender = apprise.Apprise(asset=apprise.AppriseAsset(http_redirects=False))
    if sender.add(url):
        return bool(sender.notify(alert.body, title, notify_type=kind, body_format="text"))
    # What Apprise's json:// would post, but to the address as it was given, signature and all.
    content = {"version": "1.0", "title": title, "message": alert.body, "attachments": []}
    return reaches("POST", url, content | {"type": kind})


def reaches(method: str, url: str, content: object = None) -> bool:
    try:
        # Apprise's channels take their authority from this variable, so webhooks do too.
        bundle = os.environ.get("REQUESTS_CA_BUNDLE")
        trusted = ssl.create_default_context(cafile=bundle) if bundle else True
        return httpx.request(method, url, json=content, timeout=_SECONDS, verify=trusted).is_success
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, OSError):
        return False
