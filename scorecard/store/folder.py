"""A store in a local folder: lock, write aside, fsync, rename."""

import os
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from filelock import FileLock

from scorecard.errors import InputError, UnavailableError
from scorecard.files import write_file
from scorecard.store.interface import Blob

_LOCK_SECONDS = 60


class FolderStore:
    def __init__(self, root: Path) -> None:
        self.root = root

    def get(self, key: str) -> Blob | None:
        try:
            content = (self.root / key).read_bytes()
        except FileNotFoundError:
            return None
        except NotADirectoryError:
            raise InputError(f"The store {self.root} is inside a file. Give a folder.") from None
        except OSError as error:
            raise UnavailableError(f"Cannot read {self.root / key}: {error.strerror}.") from None
        return Blob(content, sha256(content).hexdigest())

    def put(self, key: str, content: bytes, replacing: str | None = None) -> bool:
        path = self.root / key
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            with FileLock(self.root / ".lock", timeout=_LOCK_SECONDS):
                present = self.get(key)
                if (present and present.tag) != replacing:
                    return False
                write_file(path, content)
                for folder in path.relative_to(self.root).parents:
                    _sync(self.root / folder)
        except OSError as error:
            raise UnavailableError(f"Cannot write {path}: {error.strerror or error}.") from None
        return True

    def keys(self, prefix: str) -> Iterator[str]:
        return iter(self.stamps(prefix))

    def stamps(self, prefix: str, after: str = "") -> dict[str, str]:
        found: dict[str, str] = {}
        for entry in self._entries(prefix):
            key = f"{prefix}/{entry.name}".lstrip("/")
            if entry.is_dir(follow_symlinks=False):
                if f"{key}/" >= after[: len(key) + 1]:
                    found |= self.stamps(key, after)
            elif key > after:
                with suppress(OSError):  # deleted since it was listed, or a link to nowhere
                    if entry.is_file():
                        state = entry.stat()
                        found[key] = f"{state.st_ino} {state.st_size} {state.st_ctime_ns}"
        return dict(sorted(found.items()))

    def folders(self, prefix: str) -> list[str]:
        return sorted(e.name for e in self._entries(prefix) if e.is_dir(follow_symlinks=False))

    def _entries(self, prefix: str) -> list[os.DirEntry[str]]:
        try:
            with os.scandir(self.root / prefix) as entries:
                return [entry for entry in entries if not entry.name.startswith(".")]
        except (FileNotFoundError, NotADirectoryError):
            return []
        except OSError as error:
            raise UnavailableError(f"Cannot read {self.root / prefix}: {error.strerror}.") from None

    def location(self, key: str) -> str:
        return str(self.root / key)


def _sync(folder: Path) -> None:
    """Make a rename outlast a power cut. Windows cannot open a folder for this."""
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
