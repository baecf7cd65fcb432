"""Reading a model's store for a page.

Only records that never change are cached. Each reading asks the store for the pointer and for
what is new, so no decision or result is ever hidden.
"""

import re
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import Any

from scorecard.errors import DamagedStoreError, InputError
from scorecard.monitoring.alerts.episodes import Episode
from scorecard.monitoring.alerts.outbox import Delivery
from scorecard.monitoring.history import RESULT
from scorecard.monitoring.result import NOT_TESTED, Monitoring
from scorecard.schema import Schema
from scorecard.store.records import Entry, Pointer, Version, damaged, unseal
from scorecard.store.registry import CARD, MANIFEST, POINTER, Registry, version_key
from scorecard.store.status import VersionStatus, status_of

_SCHEMAS: dict[str, type[Schema]] = {
    "versions/": Version,
    "monitoring/": Monitoring,
    "alerts/standing/": Episode,
    "alerts/": Delivery,
}
_AT_ONCE = 8
_USUAL_GAP = timedelta(days=40)  # where the search for the latest result starts
_NAMED_BIN = re.compile(r"the bin '.*'(?= went from)", re.DOTALL)
RECENT = 4


@dataclass(frozen=True)
class RunSummary:
    """A monitoring run, cut down to its `RECENT` vintages, its worst characteristic and those
    that were not tested."""

    folder: str
    result: Monitoring

    @property
    def day(self) -> date:
        """Its as-of date, or the day that it ran if the as-of date was then in the future."""
        ran = self.result.created.date()
        return self.result.as_of if self.result.as_of <= ran + timedelta(days=1) else ran

    @property
    def order(self) -> tuple[date, datetime]:
        return self.day, self.result.created


@dataclass
class StoreContents:
    """What a store holds. Every list is oldest first."""

    read_at: datetime
    """When the reading began."""
    pointer: Pointer | None
    log: list[Entry]
    champion: Version | None
    versions: list[Version]
    runs: list[RunSummary]
    """Monitoring runs: all of them after a whole reading. Otherwise at least the latest and,
    after a rollback, the champion's last."""
    open_alerts: dict[str, Episode]
    """The alerts that have not cleared, by topic."""
    faults: list[str]
    """An error message for each record that cannot be read, and is left out."""
    deliveries: list[Delivery] = field(default_factory=list)
    pages: set[str] = field(default_factory=set)
    """The keys of monitoring's and comparisons' reports."""

    @cached_property
    def statuses(self) -> dict[str, VersionStatus]:
        """By version name, oldest first."""
        return {each.name: status_of(each, self.log, self.versions) for each in self.versions}

    @property
    def own_runs(self) -> list[RunSummary]:
        """Those of the champion."""
        return [e for e in self.runs if self.champion and e.result.version == self.champion.name]

    def having(self, status: VersionStatus) -> list[Version]:
        return [each for each in self.versions if self.statuses[each.name] is status]


class StoreReader:
    """Reads a store, and caches its records. It is not thread-safe."""

    def __init__(self, registry: Registry) -> None:
        self.registry, self._store = registry, registry.store
        self.remote = "://" in self._store.location("")
        self.last: StoreContents | None = None
        """The latest reading, unless it failed. Any thread may look at it."""
        self._records: dict[str, tuple[str | None, Any]] = {}
        self._faults: dict[str, str] = {}
        self._log: tuple[Pointer | None, dict[str, str] | None, list[Entry]] | None = None
        self._monitored_on = date.today() - _USUAL_GAP

    def read(self, whole: bool = False) -> StoreContents:
        """What the store holds now. `whole` adds the history of monitoring and alerts."""
        try:
            self.last = found = self._read(whole)
        except Exception:
            self.last = None
            raise
        return found

    def _read(self, whole: bool) -> StoreContents:
        store, began = self._store, datetime.now(UTC)
        # Listing every file shows damage to a cached one. On S3 that is slow.
        list_all = whole or not self.remote
        for key in [*self._faults]:
            self._load(key, None)
        pointer, _ = self.registry.pointer()
        log = self._decisions(pointer, list_all)
        champion = self.registry.published(log[-1].champion) if log and log[-1].champion else None
        if champion:
            self.registry.file(champion, CARD)
        alerts = self._cached(store.stamps("alerts" if whole else "alerts/standing"), ".json")
        stamps = {} if whole else store.stamps("monitoring", f"monitoring/{self._monitored_on}")
        if not (runs := self._latest(stamps)) or runs[-1].day < self._monitored_on:
            stamps = store.stamps("monitoring")
            runs = self._runs(stamps) if whole else self._latest(stamps)
        rolled_back = [e.action for e in log if e.changes_champion][-1:] == ["rollback"]
        of_another = champion and runs and runs[-1].result.version != champion.name
        if champion and rolled_back and of_another and not whole:
            runs = self._latest(store.stamps("monitoring"), champion.name)
        self._monitored_on = runs[-1].day if runs else self._monitored_on
        found = StoreContents(
            read_at=began,
            pointer=pointer,
            log=log,
            champion=champion,
            versions=self.versions(list_all),
            runs=runs,
            open_alerts={
                key.rpartition("/")[2].removesuffix(".json"): each
                for key, each in alerts.items()
                if isinstance(each, Episode) and each.sizes
            },
            faults=[*self._faults.values()],
        )
        names = {version.name for version in found.versions}
        for key in {version_key(e.subject.version, MANIFEST) for e in log} - self._faults.keys():
            if key.split("/")[1] not in names:
                found.faults.append(str(damaged(store.location(key), "is missing")))
        if whole:
            sent = (each for each in alerts.values() if isinstance(each, Delivery))
            found.deliveries = sorted(sent, key=lambda each: each.at)
            found.pages = {k for k in (*stamps, *store.keys("comparisons")) if k.endswith(".html")}
        return found

    def _decisions(self, pointer: Pointer | None, list_all: bool) -> list[Entry]:
        stamps = self._store.stamps("log") if list_all or pointer is None else None
        if self._log and self._log[0] == pointer and stamps in (None, self._log[1]):
            return self._log[2]
        self._log, log = None, self.registry.log(pointer)
        if stamps is None:
            stamps = self._store.stamps("log")
        # A decision that crashed or lost a race leaves an entry one past the log, never further.
        if any(key[4:10].isdecimal() and int(key[4:10]) > len(log) + 1 for key in stamps):
            raise damaged(self._store.location(POINTER), "is missing or older than the log")
        self._log = pointer, stamps, log
        return log

    def versions(self, list_all: bool = False) -> list[Version]:
        stamps: Mapping[str, str | None]
        if list_all:
            stamps = self._store.stamps("versions")
        else:
            stamps = {version_key(name, MANIFEST): None for name in self._store.folders("versions")}
        found = self._cached(stamps, f"/{MANIFEST}")
        return sorted(found.values(), key=lambda version: version.created)

    def _runs(self, stamps: Mapping[str, str]) -> list[RunSummary]:
        found = self._cached(stamps, f"/{RESULT}")
        runs = (RunSummary(key.rpartition("/")[0], each) for key, each in found.items())
        return sorted(runs, key=lambda each: each.order)

    def _latest(self, stamps: Mapping[str, str], version: str | None = None) -> list[RunSummary]:
        """The latest runs, back to the last of any `version`. Folders are named for their as-of
        date, so the search stops early."""
        found: list[RunSummary] = []
        for key in sorted(stamps, reverse=True):
            wanted = [each for each in found if version in (None, each.result.version)]
            if wanted and key < f"monitoring/{wanted[-1].day}":
                break
            found = sorted(found + self._runs({key: stamps[key]}), key=lambda each: each.order)
        return found

    def _cached(self, stamps: Mapping[str, str | None], ending: str) -> dict[str, Any]:
        """The readable records whose keys end so. With no stamp, a cached one is trusted."""
        stamps = {key: stamp for key, stamp in stamps.items() if key.endswith(ending)}
        new = [
            key
            for key, stamp in stamps.items()
            if key not in self._records or stamp not in (None, self._records[key][0])
        ]
        if len(new) > _AT_ONCE and self.remote:
            with ThreadPoolExecutor(_AT_ONCE) as pool:
                list(pool.map(self._load, new, map(stamps.get, new)))
        else:
            for key in new:
                self._load(key, stamps[key])
        return {key: self._records[key][1] for key in stamps if key in self._records}

    def _load(self, key: str, stamp: str | None) -> None:
        self._records.pop(key, None)
        blob = self._store.get(key)
        self._faults.pop(key, None)
        if blob is None:  # a version whose manifest is still to come
            return
        schema = next(each for start, each in _SCHEMAS.items() if key.startswith(start))
        try:
            record = unseal(schema, blob.content, self._store.location(key))
        except (DamagedStoreError, InputError) as error:
            self._faults[key] = error.public
        else:
            self._records[key] = stamp, _trim(record) if isinstance(record, Monitoring) else record


def _trim(result: Monitoring) -> Monitoring:
    """The part of a result that pages show. Years of whole results would fill the memory."""
    worst = max(result.characteristics, key=lambda drift: drift.psi)
    untested = (
        e for e in result.characteristics if e is not worst and result.verdict_on(e) == NOT_TESTED
    )
    if outcomes := result.outcomes:
        latest = tuple(e.model_copy(update={"curve": ()}) for e in outcomes.vintages[-RECENT:])
        kept = {"vintages": latest, "segments": (), "grades": outcomes.grades[-1:]}
        outcomes = outcomes.model_copy(update=kept)
    findings = result.findings
    if result.format_version == 1:  # its findings may name a rare category
        findings = tuple(
            each.model_copy(update={"text": _NAMED_BIN.sub("one bin", each.text)})
            for each in findings
        )
    return result.model_copy(
        update={
            "findings": findings,
            "score": result.score.model_copy(update={"bins": ()}),
            "characteristics": tuple(e.model_copy(update={"bins": ()}) for e in (worst, *untested)),
            "columns": (),
            "segments": (),
            "outcomes": outcomes,
            "overrides": result.overrides and result.overrides.model_copy(update={"months": ()}),
        }
    )
