"""One model's versions, champion and audit log. Whatever is read is checked."""

import json
import re
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

from scorecard.errors import InputError
from scorecard.schema import did_you_mean, digest
from scorecard.store.interface import Store
from scorecard.store.records import (
    Entry,
    Pointer,
    Published,
    VerifiedOnly,
    Version,
    damaged,
    on_versions,
    seal,
    unseal,
)
from scorecard.store.status import VersionStatus, status_of

if TYPE_CHECKING:
    from scorecard.card.card import Card

POINTER, MANIFEST, CARD = "champion.json", "version.json", "card.json"
METRICS, REPORT, SPEC = "metrics.json", "report.html", "spec.yaml"
HOLDOUT_MODEL, VERIFIED_ONLY = "test_card.json", "verified-only.json"
SUITE, EDITS = "suite.json", "edits"


class Registry:
    def __init__(self, store: Store, verified_only: bool = False) -> None:
        """`verified_only` is the spec's setting."""
        self.store, self._verified_only = store, verified_only

    def verified_only(self) -> bool:
        """Whether decisions need a verified name, by this spec or by any that used the store."""
        return self._verified_only or self.store.get(VERIFIED_ONLY) is not None

    def record_verified_only(self) -> None:
        """Note the setting in the store, where it also binds an edited copy of the spec."""
        if self._verified_only and self.store.get(VERIFIED_ONLY) is None:
            self.store.put(VERIFIED_ONLY, seal(VerifiedOnly()))

    def pointer(self) -> tuple[Pointer | None, str | None]:
        """The pointer, and the tag that a swap must name."""
        if (blob := self.store.get(POINTER)) is None:
            return None, None
        return unseal(Pointer, blob.content, self.store.location(POINTER)), blob.tag

    def champion(self) -> Version | None:
        pointer, _ = self.pointer()
        return self.published(pointer.champion) if pointer and pointer.champion else None

    def published(self, subject: Published) -> Version:
        """The version that a decision names, provided it is still what was decided on."""
        key = version_key(subject.version, MANIFEST)
        return unseal(Version, self._read(key, subject.manifest_sha256), self.store.location(key))

    def names(self) -> list[str]:
        keys = self.store.keys("versions")
        return [key.split("/")[1] for key in keys if key.endswith(f"/{MANIFEST}")]

    def versions(self) -> list[Version]:
        """Every version, oldest first."""
        return sorted(map(self.version, self.names()), key=lambda version: version.created)

    def version(self, name: str | None = None) -> Version:
        """The named version, or else the champion."""
        if name is not None:
            return self.published(self.subject(name))
        if champion := self.champion():
            return champion
        raise InputError(
            f"No card is published in {self.store.location('')}. "
            "Run `scorecard retrain`, then `scorecard approve`."
        )

    def subject(self, name: str) -> Published:
        """The named version's checksums, to which a decision binds."""
        key = version_key(name, MANIFEST)
        if not re.fullmatch(r"[\w-]{1,64}", name) or (blob := self.store.get(key)) is None:
            raise InputError(
                f"There is no version {name!r} in {self.store.location('')}."
                f"{did_you_mean(name, self.names())} `scorecard versions` lists them."
            )
        version = unseal(Version, blob.content, self.store.location(key))
        if version.name != name:
            raise damaged(self.store.location(key), f"belongs to version {version.name}")
        return Published(
            version=name, card_sha256=version.checksums[CARD], manifest_sha256=digest(blob.content)
        )

    def file(self, version: Version, name: str) -> bytes:
        return self._read(version_key(version.name, name), version.checksums[name])

    def card(self, version: Version, name: str = CARD) -> "Card":
        from scorecard.card.card import parse_card  # pandas, which listing versions does without

        return parse_card(self.file(version, name), self.location(version, name))

    def same_card(self, version: Version, card: bytes) -> bool:
        """Whether the version has this card, but for its name and the wording of bins' labels."""
        read = partial(json.loads, object_hook=lambda each: each | {"version": "", "label": ""})
        return bool(read(self.file(version, CARD)) == read(card))

    def location(self, version: Version, name: str) -> str:
        return self.store.location(version_key(version.name, name))

    def add(self, version: Version, files: Mapping[str, bytes]) -> Version:
        """Store a version. Files that a duplicate or interrupted run has written stay."""
        self.record_verified_only()
        checksums = {}
        for name, content in files.items():
            key = version_key(version.name, name)
            if not self.store.put(key, content):
                # The version's name derives from its card, so only a damaged card can differ.
                content = self._read(key, digest(content) if name == CARD else None)
            checksums[name] = digest(content)
        manifest = version.model_copy(update={"checksums": checksums})
        self.store.put(version_key(version.name, MANIFEST), seal(manifest))
        return self.version(version.name)

    def log(self, pointer: Pointer | None) -> list[Entry]:
        """The decisions that led to `pointer`, oldest first."""
        entries: list[Entry] = []
        link = pointer and pointer.last_entry
        while pointer and link:
            key = entry_key(pointer.sequence - len(entries), link)
            entries.append(unseal(Entry, self._read(key, link), self.store.location(key)))
            link = entries[-1].previous
        return entries[::-1]

    def audit_log(self) -> list[Entry]:
        """Every entry, oldest first."""
        return self.log(self.pointer()[0])

    def decisions(self) -> list[Entry]:
        """The approvals, rejections and rollbacks, oldest first."""
        return on_versions(self.audit_log())

    def status(self, version: Version) -> VersionStatus:
        # A damaged manifest of another version must not stand in the way of using the champion.
        status = status_of(version, log := self.decisions(), [])
        return status if status.decided else status_of(version, log, self.versions())

    def candidates(self) -> list[Version]:
        """The versions that wait for a decision, oldest first."""
        log, versions = self.decisions(), self.versions()
        return [v for v in versions if status_of(v, log, versions) is VersionStatus.CANDIDATE]

    def _read(self, key: str, checksum: str | None) -> bytes:
        if (blob := self.store.get(key)) is None:
            raise damaged(self.store.location(key), "is missing")
        if checksum and digest(blob.content) != checksum:
            raise damaged(self.store.location(key), "does not match its checksum")
        return blob.content


def version_key(version: str, name: str) -> str:
    return f"versions/{version}/{name}"


def entry_key(sequence: int, checksum: str) -> str:
    return f"log/{sequence:06}-{checksum[:16]}.json"
