"""Stored reports and files. A stored page runs in a sandbox, where it can reach nothing."""

import re
from pathlib import PurePosixPath

from fastapi import APIRouter, Depends, HTTPException, Response

from flows.console.models import NamedModel
from flows.console.pages.stores import require_store
from scorecard.store.folder import FolderStore
from scorecard.store.interface import Store
from scorecard.store.registry import CARD, HOLDOUT_MODEL, MANIFEST, Registry

router = APIRouter(dependencies=[Depends(require_store)])

# Only these folders are served, so whatever else is put in a store stays there.
_KEY = re.compile(r"(versions|monitoring|comparisons)(/\w[\w.-]{0,99}){1,3}", re.ASCII)
_SANDBOX = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; "
    "form-action 'none'; base-uri 'none'; frame-ancestors 'self'; sandbox"
)
_SCRIPTED = f"script-src 'unsafe-inline' 'unsafe-eval'; {_SANDBOX} allow-scripts"


@router.get("/models/{model}/files/{key:path}")
def stored_file(workspace: NamedModel, key: str) -> Response:
    if not _KEY.fullmatch(key) or (content := _read(workspace.registry, key)) is None:
        raise HTTPException(404, f"The store of {workspace.spec.name} has no such file.")
    path = PurePosixPath(key)
    # Evidently draws with script. Our own reports have none.
    headers = {"Content-Security-Policy": _SCRIPTED if path.name == "evidently.html" else _SANDBOX}
    if path.suffix == ".html":
        return Response(content, headers=headers, media_type="text/html")
    parts = [workspace.spec.name, path.parent.name, path.name]
    if path.name in (CARD, HOLDOUT_MODEL) and not _is_champion(workspace.registry, parts[1]):
        parts.insert(2, "not-champion")
    name = "-".join(parts)
    headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return Response(content, headers=headers, media_type="application/octet-stream")


def _is_champion(registry: Registry, version: str) -> bool:
    pointer, _ = registry.pointer()
    return bool(pointer and pointer.champion and pointer.champion.version == version)


def _read(registry: Registry, key: str) -> bytes | None:
    folder, _, name = key.rpartition("/")
    # An extract's summary has small counts, which pages suppress.
    if name.startswith("extract") or _is_linked_outside(registry.store, key):
        return None
    if key not in (listed := set(registry.store.keys(folder))):
        return None
    if key.startswith("versions/") and name != MANIFEST:
        if f"{folder}/{MANIFEST}" not in listed:  # half written, and so not yet a version
            return None
        version = registry.version(folder.removeprefix("versions/"))
        return registry.file(version, name) if name in version.checksums else None
    blob = registry.store.get(key)
    return blob.content if blob else None


def _is_linked_outside(store: Store, key: str) -> bool:
    if not isinstance(store, FolderStore):
        return False
    return not (store.root / key).resolve().is_relative_to(store.root.resolve())
