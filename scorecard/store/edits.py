"""What a version's spec changes from the champion's, and who changed it.

The console records each edit that it saves. For an edit by hand, the evidence is the first named
requester of a version that carries it.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

import yaml

from scorecard.errors import DamagedStoreError
from scorecard.schema import Schema, digest, parse
from scorecard.spec.differences import (
    SUITE_KEY,
    Key,
    Settings,
    differing,
    setting_name,
    settings_of,
)
from scorecard.spec.spec import Spec
from scorecard.store.names import is_reserved
from scorecard.store.records import Identity, Version, seal, unseal
from scorecard.store.registry import EDITS, SPEC, SUITE, Registry

_MOST_NAMED = 5
_SUITE_UNKNOWN: Key = (*SUITE_KEY, "[not stored]")
# A stored spec spells out its defaults, and a new default is nobody's edit.
_NEW_DEFAULTS: dict[int, dict[Key, tuple[Any, Any]]] = {
    1: {("gates", "max_auc_loss"): (0.0, 0.005)},
}
"""By a manifest's format: each default of that release, and today's."""


class Author(NamedTuple):
    name: str
    identity: Identity | None


class SavedEdit(Schema):
    """An edit that the console saved to the spec."""

    format_version: Literal[1] = 1
    at: datetime
    by: str
    identity: Identity | None
    changes: tuple[tuple[Key, Any, Any], ...]
    """Each setting, with its value before and after."""


@dataclass(frozen=True)
class Edits:
    """The changes that a version carries and that no reviewer has approved."""

    settings: tuple[str, ...] = ()
    authors: tuple[Author, ...] = ()

    @property
    def need_a_person(self) -> bool:
        return bool(self.settings)

    @property
    def named(self) -> str:
        more = len(self.settings) - _MOST_NAMED
        return ", ".join(self.settings[:_MOST_NAMED]) + f" and {more} more" * (more > 0)

    @property
    def note(self) -> str | None:
        """Why the version waits, and who cannot approve it. It is one line."""
        if not self.need_a_person:
            return None
        note = f"It carries a change of the spec that a person must review: {self.named}."
        if names := " and ".join(dict.fromkeys(each.name for each in self.authors)):
            note += f" {names} made the change, so someone else must approve it."
        return " ".join(note.split())


def record_edit(registry: Registry, old: Spec, new: Spec, by: Author) -> None:
    before, after = settings_of(old), settings_of(new)
    changes = tuple((key, before.get(key), after.get(key)) for key in differing(before, after))
    edit = SavedEdit(at=datetime.now(UTC), by=by.name, identity=by.identity, changes=changes)
    content = seal(edit)
    registry.store.put(f"{EDITS}/{edit.at:%Y-%m-%d}-{digest(content)[:16]}.json", content)


def edits_in(registry: Registry, version: Version) -> Edits:
    champion = registry.version(version.compared_with) if version.compared_with else None
    since = _before_its_run(registry, champion)
    saved = sorted((e for e in _saved_edits(registry) if e.at > since), key=lambda e: e.at)
    now = stored_settings(registry, version)
    runs = [*_other_runs(registry, since, version), (version, now)]
    runs.sort(key=lambda run: run[0].created)
    if champion:
        then = stored_settings(registry, champion)
    else:  # the spec as it was first written
        then = dict(runs[0][1])
        for edit in reversed([each for each in saved if each.at < runs[0][0].created]):
            then |= {key: before for key, before, _ in edit.changes}
    for key, defaults in _NEW_DEFAULTS.get((champion or runs[0][0]).format_version, {}).items():
        if (then.get(key), now.get(key)) == defaults:
            then[key] = now[key]
    rivals = [settings for run, settings in runs if run.compared_with == version.compared_with]
    then = _with_suite(then, rivals)
    keys = differing(then, _with_suite(now, [then]))
    start = runs[0][1] if champion and runs[0][0].created <= champion.created else then
    found = (_authors(key, now.get(key), start.get(key), version, runs, saved) for key in keys)
    return Edits(
        tuple(dict.fromkeys(map(setting_name, keys))),
        tuple(dict.fromkeys(author for authors in found for author in authors)),
    )


def stored_settings(registry: Registry, version: Version) -> Settings:
    if SPEC not in version.checksums:
        return {("the spec",): version.spec_fingerprint}
    content = yaml.safe_load(registry.file(version, SPEC))
    spec = parse(Spec, content, registry.location(version, SPEC))
    if SUITE in version.checksums:
        return settings_of(spec, registry.file(version, SUITE))
    return settings_of(spec) | ({_SUITE_UNKNOWN: True} if spec.validation.suite else {})


def _with_suite(settings: Settings, others: list[Settings]) -> Settings:
    """Earlier releases stored no suite. It is taken to be the first that `others` know."""
    known = next((each for each in others if _SUITE_UNKNOWN not in each), None)
    if _SUITE_UNKNOWN not in settings or known is None or SUITE_KEY not in known:
        return settings
    suite = {key: value for key, value in known.items() if key[:2] == SUITE_KEY}
    return {key: value for key, value in settings.items() if key != _SUITE_UNKNOWN} | suite


def _authors(
    key: Key,
    value: Any,
    start: Any,
    version: Version,
    runs: list[tuple[Version, Settings]],
    saved: list[SavedEdit],
) -> list[Author]:
    """Who gave the setting its `value` in the version. Before `runs` and `saved` it was `start`."""
    events = [
        (run.created, Author(run.requested_by, run.requester_identity), False, settings.get(key))
        for run, settings in runs
    ] + [
        (edit.at, Author(edit.by, edit.identity), True, after)
        for edit in saved
        for changed, _, after in edit.changes
        if changed == key
    ]
    editors: list[Author] = []
    requesters: list[Author] = []
    carried = credited = start == value
    for at, author, in_console, seen in sorted(events, key=lambda event: event[0]):
        later, carries = at > version.created, seen == value
        if later and not carries:
            continue  # the version keeps the edit, whatever became of the spec
        if in_console:
            if not later:  # the same edit, saved again later, leads to this version again
                editors, requesters = [], []
            editors += [author] * carries
            credited = carries
        elif not carries:
            credited = False
        elif not credited and not is_reserved(author.name):
            # A run that lacked a saved edit may only have begun before it, so its editor stays.
            requesters = [*requesters, author] if carried else [author]
            credited = True
        carried = carries
    return editors + requesters


def _before_its_run(registry: Registry, champion: Version | None) -> datetime:
    """A time before the champion's run read the spec, since it lacks an edit made as it ran."""
    if champion and champion.compared_with:
        with suppress(DamagedStoreError):
            return registry.version(champion.compared_with).created
    return datetime.min.replace(tzinfo=UTC)


def _other_runs(
    registry: Registry, since: datetime, version: Version
) -> Iterator[tuple[Version, Settings]]:
    """Those before the version, and those after it that challenge the same champion."""
    for name in registry.names():
        with suppress(DamagedStoreError):  # it must not prevent a decision on a sound version
            run = registry.version(name)
            rival = run.compared_with == version.compared_with and name != version.name
            if rival or since <= run.created < version.created:
                yield run, stored_settings(registry, run)


def _saved_edits(registry: Registry) -> Iterator[SavedEdit]:
    for key in registry.store.keys(EDITS):
        if key.endswith(".json") and (blob := registry.store.get(key)):
            yield unseal(SavedEdit, blob.content, registry.store.location(key))
