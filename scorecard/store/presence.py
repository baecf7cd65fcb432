"""Telling a store that has vanished from a new one, by a note that is kept beside the spec."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

from scorecard.errors import DamagedStoreError, ScorecardError
from scorecard.files import write_file
from scorecard.schema import Schema, digest
from scorecard.store.records import seal, unseal
from scorecard.store.registry import POINTER
from scorecard.store.workspace import Workspace


class UsedStore(Schema):
    """A store that has held a version."""

    format_version: Literal[1] = 1
    location: str
    had_pointer: bool


def note_store(workspace: Workspace) -> None:
    """Note that the store is in use. A folder that cannot be written goes without."""
    registry = workspace.registry
    with suppress(ScorecardError, OSError):
        if (known := _noted(workspace)) and known.had_pointer:
            return
        has_pointer = registry.store.get(POINTER) is not None
        if has_pointer or (not known and registry.names()):
            used = UsedStore(location=registry.store.location(""), had_pointer=has_pointer)
            write_file(_note_path(workspace), seal(used))


def require_present(workspace: Workspace) -> None:
    """Refuse to begin a second history in a store that has lost its first."""
    registry, known = workspace.registry, _noted(workspace)
    if registry.store.get(POINTER) is not None:
        return
    place, versions = registry.store.location(""), registry.versions()
    entries = [*registry.store.keys("log")]
    delete = f"delete {_note_path(workspace)}"
    if (
        entries
        or any(v.compared_with for v in versions)
        or (versions and known and known.had_pointer)
    ):
        fault = f"{registry.store.location(POINTER)} is missing, though decisions were made."
        mend = "Restore it from a backup or the bucket's history."
        mend += " If the first decision was interrupted, make it again." * (len(entries) == 1)
        afresh = f"move {place} aside" + f" and {delete}" * bool(known)
    elif known and not versions:
        fault = f"The store {place} held this model's versions, and is now missing or empty."
        mend, afresh = "Mount or restore it.", delete
    else:
        return
    raise DamagedStoreError(
        f"{fault} {mend} To start afresh on purpose, name a new store, or {afresh}"
    )


def _noted(workspace: Workspace) -> UsedStore | None:
    path = _note_path(workspace)
    try:
        return unseal(UsedStore, path.read_bytes(), str(path))
    except OSError:
        return None
    except DamagedStoreError:  # it still shows that the store was used
        return UsedStore(location="", had_pointer=False)


def _note_path(workspace: Workspace) -> Path:
    place = digest(workspace.registry.store.location("").encode())[:12]
    return workspace.path.parent / ".scorecard-stores" / f"{workspace.spec.name}-{place}.json"
