"""Approving, rejecting and rolling back: the one rule for the command line, the UI and automation.

A decision writes its log entry and then swaps the pointer. The swap is the only moment of change:
an entry that no pointer reaches is not in the log, so a crash before it leaves nothing to undo.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import takewhile

from scorecard.errors import InputError, RefusedError, UnavailableError
from scorecard.schema import digest
from scorecard.spec.differences import differing
from scorecard.store.edits import Author, edits_in, stored_settings
from scorecard.store.names import AUTOMATIC, UNNAMED, same_name, stated
from scorecard.store.records import Action, Entry, Identity, Pointer, Version, on_versions, seal
from scorecard.store.registry import CARD, POINTER, VERIFIED_ONLY, Registry, entry_key
from scorecard.store.status import VersionStatus, champion_in, status_of

_ATTEMPTS = 5


@dataclass(frozen=True)
class Decider:
    name: str
    identity: Identity | None = None
    """Only the console gives one, once a provider has signed the person in."""
    aliases: tuple[str, ...] = ()
    """Other names that the provider knows, such as the login name that `retrain` records."""

    def is_the(self, author: Author) -> bool:
        known = author.identity
        names = (self.name,) if known else (self.name, *self.aliases)
        return bool(known and known == self.identity) or any(
            same_name(name, author.name) for name in names
        )


def approve(
    registry: Registry,
    name: str,
    by: str | Decider,
    reason: str,
    *,
    override: bool = False,
    card_sha256: str | None = None,
) -> Entry:
    """Publish a candidate. `card_sha256`, if given, is that of the card the approver was shown."""

    def check(version: Version, log: list[Entry]) -> None:
        check_approval(registry, version, log, _decider(by), override)

    return _decide(registry, "approve", name, _decider(by), reason, card_sha256, check)


def check_approval(
    registry: Registry, version: Version, log: list[Entry], by: Decider, override: bool
) -> None:
    """Raise whatever stands between this person and approving the version."""
    name = version.name
    _require_undecided(version, log)
    if by.is_the(Author(version.requested_by, version.requester_identity)):
        raise InputError(f"{by.name} requested {name}, so someone else must approve it.")
    if (champion := champion_in(log)) != version.compared_with:
        raise InputError(
            f"{name} was compared with {version.compared_with or 'no champion'}, but the "
            f"champion is now {champion}. Retrain, to compare with that one."
        )
    edits = edits_in(registry, version)
    if any(map(by.is_the, edits.authors)):
        raise InputError(
            f"{name} carries a change that {by.name} made to the spec, so someone else must "
            f"approve it. What changed: {edits.named}."
        )
    if version.failed_gates and not override:
        failures = "".join(f"\n  {gate.name}: {gate.message}" for gate in version.failed_gates)
        raise RefusedError(f"{name} failed a gate:{failures}\nTo publish it, add --override.")
    if _may_be_requester(by, version) and not override:
        raise RefusedError(
            f"The retrain of {name} was started by hand with no name in requested_by, so "
            "nothing shows that it was not yours. If someone else started it, add --override."
        )
    if version.recommendation != "approve" and by.name == AUTOMATIC:
        cautions = (each.message for each in version.checks if each.severity == "caution")
        raise RefusedError(f"{name} needs a person. {' '.join(cautions) or version.why}")
    if by.name == AUTOMATIC:
        _require_nobody_objected(registry, version, log, edits.need_a_person)
        if edits.need_a_person:
            raise RefusedError(f"{name} needs a person. {edits.note}")


def to_override(version: Version, by: Decider) -> list[str]:
    """What an approval would have to waive."""
    gates = [gate.name for gate in version.failed_gates]
    return gates + ["a named requester"] * _may_be_requester(by, version)


def reject(
    registry: Registry, name: str, by: str | Decider, reason: str, *, card_sha256: str | None = None
) -> Entry:
    return _decide(registry, "reject", name, _decider(by), reason, card_sha256, _require_undecided)


def rollback(
    registry: Registry, name: str, by: str | Decider, reason: str, *, replacing: str | None = None
) -> Entry:
    """Make an earlier champion the champion again. `replacing`, if given, is the champion that
    the person was shown."""

    def check(version: Version, log: list[Entry]) -> None:
        if (status := status_of(version, log, [])) is VersionStatus.CHAMPION:
            raise InputError(f"{name} is the champion already. Name the version to go back to.")
        if status is not VersionStatus.RETIRED:
            raise InputError(f"{name} was never published, so it needs `scorecard approve`.")
        if (champion := log[-1].champion) and replacing not in (None, champion.version):
            raise RefusedError(f"The champion has changed meanwhile, to {champion.version}.")

    return _decide(registry, "rollback", name, _decider(by), reason, None, check)


def accept(
    registry: Registry, version_name: str, extract: str, by: str | Decider, reason: str
) -> Entry:
    """Accept the data problems of the extract that a run read. `extract` is that run's folder in
    the store. The named version is neither approved nor rejected by it."""
    if _decider(by).name == AUTOMATIC:
        raise RefusedError("Only a person can accept an extract's data problems.")
    is_folder = re.fullmatch(r"(versions|monitoring)/[\w-]+", extract)
    if not (is_folder and any(registry.store.keys(extract))):
        raise InputError(
            f"There is no run {extract!r} in {registry.store.location('')}. "
            "Name a folder under versions/ or monitoring/."
        )

    def check(version: Version, log: list[Entry]) -> None:
        if log:
            raise InputError(f"{log[0].by} already accepted {extract}, on {_when(log[0])}.")

    return _decide(registry, "accept", version_name, _decider(by), reason, None, check, extract)


def _decide(
    registry: Registry,
    action: Action,
    name: str,
    by: Decider,
    reason: str,
    card_sha256: str | None,
    check: Callable[[Version, list[Entry]], None],
    extract: str | None = None,
) -> Entry:
    """`check` is given the entries about the same `extract`: with none, those on versions."""
    if not by.name or not (reason := "\n".join(reason.strip().splitlines())):
        raise InputError("A decision needs a name and a reason. Give both.")
    subject = registry.subject(name)
    registry.record_verified_only()
    _require_verified(registry, by)
    if (action, by) != ("approve", Decider(AUTOMATIC)):
        stated(by.name)
    if card_sha256 not in (None, subject.card_sha256):
        raise RefusedError(f"The card of {name} is not the one that was reviewed.")
    version = registry.published(subject)
    if changes_champion := action in ("approve", "rollback"):
        for file in version.checksums if action == "approve" else [CARD]:
            registry.file(version, file)
    decision = action, subject, by.name, by.identity, reason
    for _ in range(_ATTEMPTS):
        pointer, tag = registry.pointer()
        log = registry.log(pointer)
        alike = [entry for entry in log if entry.extract == extract]
        for last in alike[-1:]:
            if (last.action, last.subject, last.by, last.identity, last.reason) == decision:
                return last  # a rerun of a decision that went through
        check(version, alike)
        entry = Entry(
            format_version=3 if extract else 2,
            sequence=len(log) + 1,
            previous=pointer.last_entry if pointer else None,
            at=datetime.now(UTC),
            action=action,
            subject=subject,
            by=by.name,
            verified=by.identity is not None,
            identity=by.identity,
            reason=reason,
            overridden=tuple(to_override(version, by)) if action == "approve" else (),
            champion=subject if changes_champion else pointer.champion if pointer else None,
            extract=extract,
        )
        checksum = digest(content := seal(entry))
        moved = Pointer(champion=entry.champion, sequence=entry.sequence, last_entry=checksum)
        written = registry.store.put(entry_key(entry.sequence, checksum), content)
        if written and registry.store.put(POINTER, seal(moved), replacing=tag):
            return entry
    raise UnavailableError(f"Other decisions keep changing {registry.store.location(POINTER)}.")


def _require_verified(registry: Registry, by: Decider) -> None:
    if by.identity is None and registry.verified_only():
        raise RefusedError(
            "This model takes decisions only from someone who is signed in to `scorecard console`. "
            "To lift that, turn approval.verified_only off and have the store's administrator "
            f"delete {registry.store.location(VERIFIED_ONLY)}."
        )


def _decider(by: str | Decider) -> Decider:
    return Decider(by.strip()) if isinstance(by, str) else by


def _require_undecided(version: Version, log: list[Entry]) -> None:
    for entry in on_versions(log):
        if entry.subject.version == version.name:
            done = "approved" if entry.action == "approve" else "rejected"
            raise InputError(
                f"{entry.by} already {done} {version.name}, on {_when(entry)}. "
                "To change the champion, retrain or use `scorecard rollback`."
            )


def _require_nobody_objected(
    registry: Registry, version: Version, log: list[Entry], edited: bool
) -> None:
    """Refuse after a rollback, and refuse a rejected card or a rejected change of spec."""
    spec, edited = stored_settings(registry, version), edited or not version.compared_with
    for entry in takewhile(lambda each: each.action != "approve", reversed(log)):
        refusal = f"{version.name} needs a person: {entry.by}"
        if entry.action == "rollback":
            raise RefusedError(f"{refusal} rolled back to the champion.")
        rejected = registry.published(entry.subject)
        refusal += f" rejected {rejected.name}, which had the same"
        if registry.same_card(rejected, registry.file(version, CARD)):
            raise RefusedError(f"{refusal} card.")
        if edited and not differing(stored_settings(registry, rejected), spec):
            raise RefusedError(f"{refusal} spec, and that spec is not the champion's.")


def _when(entry: Entry) -> str:
    return f"{entry.at:%Y-%m-%d at %H:%M} UTC"


def _may_be_requester(by: Decider, version: Version) -> bool:
    return version.requested_by == UNNAMED and by.name != AUTOMATIC
