"""The one owner of a version's status, for the command line, the flows, reminders and the console.

A status is never stored. It follows from the audit log, the recommendation and the later versions.
"""

from collections.abc import Sequence
from enum import StrEnum

from scorecard.store.records import Entry, Version, on_versions


class VersionStatus(StrEnum):
    CANDIDATE = "candidate"
    """It waits for a decision. No other status gets a review, a reminder or auto-approval."""
    FAILED_GATES = "failed_gates"
    NO_BETTER = "no_better"
    SUPERSEDED = "superseded"
    """The champion has changed since, or a later version answers the same question."""
    REJECTED = "rejected"
    CHAMPION = "champion"
    RETIRED = "retired"

    @property
    def decided(self) -> bool:
        """Whether a person, or auto-approval, has approved or rejected it."""
        return self in (self.REJECTED, self.CHAMPION, self.RETIRED)

    @property
    def words(self) -> str:
        return self.replace("_", " ")

    @property
    def level(self) -> str:
        """How to colour it."""
        return {"champion": "ok", "candidate": "neutral", "failed_gates": "warning"}.get(self, "")

    def as_released(self, version: Version) -> str:
        """The coarser value that the `status` key of `--json` has always had."""
        if self.decided:
            return "published" if self is self.CHAMPION else self.value
        return "failed_gates" if version.failed_gates else "candidate"


def status_of(version: Version, log: Sequence[Entry], versions: Sequence[Version]) -> VersionStatus:
    """`versions` are all of the model's. Only an undecided version's status depends on them."""
    champion = champion_in(log)
    if version.name == champion:
        return VersionStatus.CHAMPION
    if actions := {e.action for e in on_versions(log) if e.subject.version == version.name}:
        return VersionStatus.RETIRED if "approve" in actions else VersionStatus.REJECTED
    if version.recommendation == "keep_champion":
        return VersionStatus.NO_BETTER
    if version.compared_with != champion or successor(version, log, versions):
        return VersionStatus.SUPERSEDED
    return VersionStatus.FAILED_GATES if version.failed_gates else VersionStatus.CANDIDATE


def champion_in(log: Sequence[Entry]) -> str | None:
    return log[-1].champion.version if log and log[-1].champion else None


def successor(
    version: Version, log: Sequence[Entry], versions: Sequence[Version]
) -> Version | None:
    """The newest undecided version that supersedes this one against the same champion."""
    decided = {entry.subject.version for entry in on_versions(log)}
    others = (each for each in reversed(versions) if each.name not in decided)
    return next((each for each in others if _supersedes(each, version)), None)


def _supersedes(later: Version, version: Version) -> bool:
    """Whether `later` answers the same question from newer evidence."""
    if (later.as_of, later.created) <= (version.as_of, version.created):
        return False
    if (later.compared_with, later.imported) != (version.compared_with, version.imported):
        return False
    if (later.as_of - later.created.date()).days > 1:  # a mistyped date must silence nothing
        return False
    if later.data_problems and not version.data_problems:  # a broken extract is no evidence
        return False
    if version.failed_gates or version.data_problems:
        return True
    if later.recommendation == "keep_champion":
        return later.spec_fingerprint == version.spec_fingerprint
    return not later.failed_gates
