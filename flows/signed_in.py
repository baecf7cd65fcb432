"""Handing a sign-in from the console to the one run that it starts.

Anyone can type a flow's parameters or copy a run. So the console leaves the identity in a file
beside the spec, named by a tag of the run, and the first run to present that tag takes the file.
"""

import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from scorecard.files import write_file
from scorecard.store.decisions import Decider
from scorecard.store.records import Identity
from scorecard.store.workspace import Workspace

_TAG = "signed-in-"


def vouch_for(workspace: Workspace, person: Decider) -> list[str]:
    """The tags for a run that this person asks for."""
    if person.identity is None:
        return []
    tag = f"{_TAG}{uuid.uuid4().hex}"
    write_file(_folder(workspace) / tag, _content(person.name, person.identity))
    return [tag]


def vouched(
    workspace: Workspace, name: str, identity: Identity | None, tags: Iterable[str], run: str
) -> Identity | None:
    """The identity, if the console started this run for that person."""
    for tag in tags:
        if identity and tag.startswith(_TAG) and tag.removeprefix(_TAG).isalnum():
            taken = _folder(workspace) / f"{tag}-{run}"  # a retry finds it there
            with suppress(OSError):
                (_folder(workspace) / tag).rename(taken)
            with suppress(OSError):
                if taken.read_bytes() == _content(name, identity):
                    return identity
    return None


def _folder(workspace: Workspace) -> Path:
    return workspace.local_folder / ".sign-ins"


def _content(name: str, identity: Identity) -> bytes:
    return f"{' '.join(name.split())}\n{identity.model_dump_json()}\n".encode()
