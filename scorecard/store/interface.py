"""The one interface to storage: whole objects under keys, written conditionally."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol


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

    def stamps(self, prefix: str, after: str = "") -> dict[str, str]:
        """The keys under `prefix` that sort after `after`, in order, each with a stamp that
        changes when the object does. It reads no object, and a stamp is no tag for `put`."""

    def folders(self, prefix: str) -> list[str]:
        """The names of the folders directly under `prefix`, in order."""

    def location(self, key: str) -> str:
        """Where a person finds the object."""
