"""Approving, rejecting and rolling back: the one rule for the command line, the UI and automation.

A decision writes its log entry and then swaps the pointer. The swap is the only moment of change:
an entry that no pointer reaches is not in the log, so a crash before it leaves nothing to undo.
"""

from collections.abc import Callable
from datetime import UTC, datetime

from scorecard.errors import InputError, RefusedError, UnavailableError
from scorecard.registry.records import Action, Entry, Pointer, Version, digest, seal
from scorecard.registry.registry import CARD, POINTER, Registry, entry_key, status_in

AUTOMATIC = "auto-approval"
UNNAMED = "someone unnamed"
"""The requester of a retrain that was started by hand with no name."""
UNDECIDED = ("candidate", "failed_gates")
_ATTEMPTS = 5


def approve(
    registry: Registry,
    name: str,
    by: str,
    reason: str,
    *,
    override: bool = False,
    card_sha256: str | None = None,
) -> Entry:
    """Publish a candidate. `card_sha256`, if given, is that of the card the approver was shown."""

    def check(version: Version, log: list[Entry]) -> None:
        _require_undecided(version, log)
        if card_sha256 not in (None, version.checksums[CARD]):
            raise RefusedError(f"The card of {name} is not the one that was reviewed.")
        if _same_person(by, version.requested_by):
            raise InputError(f"{by} requested {name}, so someone else must approve it.")
        champion = log[-1].champion.version if log and log[-1].champion else None
        if champion != version.compared_with:
            raise InputError(
                f"{name} was compared with {version.compared_with or 'no champion'}, but the "
                f"champion is now {champion}. Retrain, to compare with that one."
            )
        if version.failed_gates and not override:
            failures = "".join(f"\n  {gate.name}: {gate.detail}" for gate in version.failed_gates)
            raise RefusedError(f"{name} failed a gate:{failures}\nTo publish it, add --override.")
        if _may_be_requester(by, version) and not override:
            raise RefusedError(
                f"The retrain of {name} was started by hand with no name in requested_by, so "
                "nothing shows that it was not yours. If someone else started it, add --override."
            )
        if version.leaks and by == AUTOMATIC:
            columns = ", ".join(leak.column for leak in version.leaks)
            raise RefusedError(f"{name} uses a suspected leak ({columns}): a person must decide.")
        if version.recommendation != "approve" and by == AUTOMATIC:
            raise RefusedError(
                f"{name} needs a person. {' '.join(version.cautions) or version.why}"
            )

    return _decide(registry, "approve", name, by, reason, check)


def reject(registry: Registry, name: str, by: str, reason: str) -> Entry:
    return _decide(registry, "reject", name, by, reason, _require_undecided)


def rollback(registry: Registry, name: str, by: str, reason: str) -> Entry:
    """Make an earlier champion the champion again."""

    def check(version: Version, log: list[Entry]) -> None:
        if (status := status_in(log, version)) == "published":
            raise InputError(f"{name} is the champion already. Name the version to go back to.")
        if status != "retired":
            raise InputError(f"{name} was never published, so it needs `scorecard approve`.")

    return _decide(registry, "rollback", name, by, reason, check)


def _decide(
    registry: Registry,
    action: Action,
    name: str,
    by: str,
    reason: str,
    check: Callable[[Version, list[Entry]], None],
) -> Entry:
    by, reason = by.strip(), reason.strip()
    if not by or not reason:
        raise InputError("A decision needs a name and a reason. Give both.")
    subject = registry.subject(name)
    version = registry.published(subject)
    if action != "reject":
        for file in version.checksums if action == "approve" else [CARD]:
            registry.file(version, file)
    waived = [gate.name for gate in version.failed_gates]
    waived += ["a named requester"] * _may_be_requester(by, version)
    for _ in range(_ATTEMPTS):
        pointer, tag = registry.pointer()
        log = registry.log(pointer)
        if log and (log[-1].action, log[-1].subject, log[-1].by) == (action, subject, by):
            return log[-1]  # a rerun of a decision that went through
        check(version, log)
        entry = Entry(
            sequence=len(log) + 1,
            previous=pointer.last_entry if pointer else None,
            at=datetime.now(UTC),
            action=action,
            subject=subject,
            by=by,
            reason=reason,
            overridden=tuple(waived) if action == "approve" else (),
            champion=subject if action != "reject" else pointer.champion if pointer else None,
        )
        checksum = digest(content := seal(entry))
        moved = Pointer(champion=entry.champion, sequence=entry.sequence, last_entry=checksum)
        written = registry.store.put(entry_key(entry.sequence, checksum), content)
        if written and registry.store.put(POINTER, seal(moved), replacing=tag):
            return entry
    raise UnavailableError(f"Other decisions keep changing {registry.store.location(POINTER)}.")


def _require_undecided(version: Version, log: list[Entry]) -> None:
    for entry in log:
        if entry.subject.version == version.name:
            done = "approved" if entry.action == "approve" else "rejected"
            raise InputError(
                f"{entry.by} already {done} {version.name}, on {entry.at:%Y-%m-%d at %H:%M} UTC. "
                "To change the champion, retrain or use `scorecard rollback`."
            )


def _may_be_requester(by: str, version: Version) -> bool:
    return version.requested_by == UNNAMED and by != AUTOMATIC


def _same_person(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()
