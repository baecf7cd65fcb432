"""Writing edits to the spec: shown first, proved by reading it back, and never over a change."""

import os
import shutil
import threading
from dataclasses import dataclass
from difflib import unified_diff
from pathlib import Path
from typing import Self

from ruamel.yaml import YAMLError

from scorecard.authoring.editing.edits import EditList, differences
from scorecard.authoring.editing.rewriting import fragment, rewritten
from scorecard.errors import InputError, RefusedError
from scorecard.files import read_file, replacing
from scorecard.schema import digest, parse
from scorecard.spec.spec import Spec
from scorecard.spec.yaml_file import parse_yaml

_writing = threading.Lock()


def spec_digest(path: Path) -> str:
    return digest(read_file(path, "spec"))


@dataclass(frozen=True)
class SpecChange:
    path: Path
    old: bytes
    new: bytes | None
    """The edited file, or None where it cannot be changed safely."""
    by_hand: str
    """The new values alone, as YAML to copy into the spec."""

    @classmethod
    def of(cls, path: Path, edits: EditList) -> Self:
        if digest(old := read_file(path, "spec")) != edits.spec:
            raise _changed(path)
        spec = _parsed(old, path)
        meant = spec.model_copy(update={"model": edits.applied(spec.model)})
        if not (changes := differences(spec.model, meant.model)):
            raise InputError("These edits leave the spec as it is, so there is nothing to save.")
        try:
            new = rewritten(old.decode(), changes).encode()
            # An anchor may carry a change elsewhere, and a merge key may hide one.
            faithful = _parsed(new, path).model_dump() == meant.model_dump()
        except (YAMLError, ValueError):
            new, faithful = b"", False
        removed = [
            f"# Remove {'.'.join(keys)}\n" for keys, value in changes.items() if value is None
        ]
        return cls(path, old, new if faithful else None, "".join(removed) + fragment(changes))

    @property
    def diff(self) -> list[str]:
        """The change as the lines of a unified diff."""
        old, new = (
            [f"{line}\n" for line in each.decode().removesuffix("\n").split("\n")]
            for each in (self.old, self.new or self.old)
        )
        return [*unified_diff(old, new, self.path.name, self.path.name)]

    @property
    def obstacle(self) -> str | None:
        """Why the change has to be made by hand."""
        if self.new is None:
            return (
                f"{self.path} is written in a way that the editor cannot change safely, such as "
                "with an anchor that these settings share, or with comments inside brackets."
            )
        real = self.path.resolve()
        # The superuser may write to anything, and a file without write bits is still meant to stay.
        allowed = all(os.access(each, os.W_OK) for each in (real, real.parent))
        return (
            None if allowed and real.stat().st_mode & 0o222 else f"{self.path} is read-only here."
        )

    def write(self) -> None:
        if obstacle := self.obstacle:
            raise RefusedError(f"Nothing was saved. {obstacle}")
        real = self.path.resolve()
        try:
            with _writing, replacing(real) as scratch:
                scratch.write_bytes(self.new or b"")
                shutil.copymode(real, scratch)
                if real.read_bytes() != self.old:
                    raise _changed(self.path)
        except OSError as error:  # as when the file itself is a container's mount
            raise RefusedError(
                f"Nothing was saved. {self.path} cannot be replaced: {error.strerror}."
            ) from None


def _parsed(content: bytes, path: Path) -> Spec:
    return parse(Spec, parse_yaml(content, path, "spec"), str(path))


def _changed(path: Path) -> RefusedError:
    return RefusedError(f"Nothing was saved: {path} has changed since these edits were begun.")
