"""Checking everything in a store against its checksum."""

from collections.abc import Iterator
from contextlib import contextmanager

from scorecard.errors import DamagedStoreError
from scorecard.store.records import Entry, damaged, sealed_body, unseal
from scorecard.store.registry import EDITS, POINTER, Registry


def verify(registry: Registry) -> list[str]:
    """Every fault found, in words. An empty list means that the store is sound."""
    faults: list[str] = []
    store = registry.store

    @contextmanager
    def noting() -> Iterator[None]:
        try:
            yield
        except DamagedStoreError as error:
            faults.append(str(error))

    newest = 0
    for key in store.keys("log"):
        with noting():
            blob = store.get(key)
            entry = unseal(Entry, blob.content if blob else b"", store.location(key))
            newest = max(newest, entry.sequence)
    with noting():
        pointer, _ = registry.pointer()
        log = registry.log(pointer)
        # A decision that crashed or lost a race leaves an entry one past the log, never further.
        if newest > len(log) + 1 or (pointer and pointer.champion != log[-1].champion):
            raise damaged(store.location(POINTER), "disagrees with the log")
        for entry in log:
            with noting():
                registry.published(entry.subject)
    for name in registry.names():
        with noting():
            version = registry.version(name)
            for file in version.checksums:
                with noting():
                    registry.file(version, file)
    for key in (
        key for folder in ("monitoring", "comparisons", EDITS) for key in store.keys(folder)
    ):
        if key.endswith(".json") and (blob := store.get(key)):
            with noting():
                sealed_body(blob.content, store.location(key))
    return list(dict.fromkeys(faults))
