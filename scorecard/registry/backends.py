"""Which kind of store an address names."""

from pathlib import Path

from scorecard.errors import InputError
from scorecard.registry.store import Store


def open_store(location: str) -> Store:
    if location.startswith("s3://"):
        from scorecard.registry.s3 import S3Store

        return S3Store(location)
    if "://" in location:
        raise InputError(
            f"Cannot use {location!r} as a store. Give a folder or s3://bucket/prefix."
        )
    from scorecard.registry.folder import FolderStore

    return FolderStore(Path(location))
