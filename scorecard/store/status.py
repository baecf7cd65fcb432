"""Where each version stands, and which of them wait for a person."""

from dataclasses import dataclass

from scorecard.monitoring.store_reader import StoreContents
from scorecard.store.decisions import UNDECIDED
from scorecard.store.records import Entry, Status, Version
from scorecard.store.registry import status_in

_WORDS = {
    "published": ("ok", "Champion"),
    "retired": ("", "Earlier champion"),
    "rejected": ("", "Rejected"),
    "waiting": ("neutral", "Waits for a decision"),
    "failed_gates": ("warning", "Failed its gates"),
    "kept": ("", "Champion kept"),
    "superseded": ("", "Superseded"),
}


@dataclass(frozen=True)
class Fate:
    version: Version
    state: str
    """The status, with candidates told apart: `waiting`, `kept` or `superseded`."""

    @property
    def level(self) -> str:
        return _WORDS[self.state][0]

    @property
    def imported(self) -> bool:
        return _imported(self.version)

    @property
    def words(self) -> str:
        return _WORDS[self.state][1]


def fates(held: StoreContents) -> dict[str, Fate]:
    """By version name, oldest first."""
    champion = held.champion and held.champion.name
    decided = {entry.subject.version for entry in held.log}
    status: dict[str, Status] = {
        each.name: status_in(held.log if each.name in decided else [], each)
        for each in held.versions
    }

    def state(version: Version) -> str:
        if status[version.name] not in UNDECIDED:
            return status[version.name]
        if version.recommendation == "keep_champion":
            return "kept"
        if version.compared_with != champion or replacement(version, held.versions, held.log):
            return "superseded"
        return "failed_gates" if version.failed_gates else "waiting"

    return {version.name: Fate(version, state(version)) for version in held.versions}


def replacement(version: Version, versions: list[Version], log: list[Entry]) -> Version | None:
    """The newest undecided version that supersedes this one against the same champion."""
    decided = {entry.subject.version for entry in log}
    rivals = (v for v in versions[::-1] if v.compared_with == version.compared_with)
    return next((v for v in rivals if v.name not in decided and _replaces(v, version)), None)


def _replaces(later: Version, version: Version) -> bool:
    """Whether `later` answers the same question from newer evidence."""
    if (later.as_of, later.created) <= (version.as_of, version.created):
        return False
    if _imported(later) != _imported(version):
        return False
    if version.failed_gates:
        return True
    if later.recommendation == "keep_champion":
        return later.spec_fingerprint == version.spec_fingerprint
    return not later.failed_gates


def _imported(version: Version) -> bool:
    return version.change == "import"
