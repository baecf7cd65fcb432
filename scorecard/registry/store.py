"""The one interface to storage: whole objects under keys, written conditionally."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

from scorecard.errors import InputError


class Blob(NamedTuple):
    content: bytes
    tag: str
    """Changes whenever the content does."""


class Store(Protocol):
    def get(self, key: str) -> Blob | None:
        """The whole object, or None if there is none."""

    def put(self, key: str, content: bytes, replacing: str | None = None) -> bool:
        """Create `key`, or replace the object tagged `replacing`. False if someone got in first."""

    def keys(self, prefix: str) -> Iterator[str]:
        """Every key under the folder `prefix`, in order."""

    def location(self, key: str) -> str:
        """Where a person finds the object."""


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
