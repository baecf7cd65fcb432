"""A spec in its place: its paths resolved, its store opened."""

import os
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

from scorecard.errors import InputError
from scorecard.schema import S, check_format, parse
from scorecard.spec.spec import Spec
from scorecard.spec.yaml_file import read_yaml
from scorecard.store.interface import Store
from scorecard.store.registry import Registry


@dataclass(frozen=True)
class Workspace:
    path: Path
    spec: Spec

    @classmethod
    def open(cls, path: str | Path, store: str | None = None) -> "Workspace":
        """Load a spec. The store is `store`, else SCORECARD_STORE, else the spec's."""
        content = read_yaml(Path(path), "spec")
        if not isinstance(content, dict):
            raise InputError(f"{path} is not a spec. `scorecard init` writes one from your data.")
        check_format(content, 1, str(path))
        spec, path = parse(Spec, content, str(path)), Path(path).absolute()
        folder, store = path.parent, store or os.environ.get("SCORECARD_STORE")
        resolved = {
            "store": locate(store) if store else locate(spec.store, folder),
            "data": _located(spec.data.relative_to(folder), folder, "applications"),
            "reject_inference": spec.reject_inference and spec.reject_inference.relative_to(folder),
            "validation": _located(spec.validation, folder, "suite"),
            "monitoring": _located(spec.monitoring, folder, "source", "outcomes"),
        }
        return cls(path, spec.model_copy(update=resolved))

    @cached_property
    def registry(self) -> Registry:
        return registry_of(self.spec)

    @property
    def local_folder(self) -> Path:
        """The folder for files that hold applicants' rows, which never go to the store."""
        return self.path.parent / "scorecard-runs" / self.spec.name

    def day_of(self, moment: datetime | None = None) -> date:
        """The date at `moment`, or now, in the spec's time zone."""
        return (
            (moment or datetime.now(UTC)).astimezone(ZoneInfo(self.spec.schedule.timezone)).date()
        )


def registry_of(spec: Spec) -> Registry:
    """The registry of a spec whose paths are resolved."""
    store = open_store(f"{spec.store.rstrip('/')}/{spec.name}")
    return Registry(store, spec.approval.verified_only)


def locate(place: str, folder: Path = Path()) -> str:
    """A URL as it is; a path made absolute from `folder`."""
    return (
        place if "://" in place else os.path.normpath(folder.absolute() / Path(place).expanduser())
    )


def _located(section: S, folder: Path, *keys: str) -> S:
    places = {key: locate(place, folder) for key in keys if (place := getattr(section, key))}
    return section.model_copy(update=places)


def open_store(location: str) -> Store:
    if location.startswith("s3://"):
        from scorecard.store.s3 import S3Store

        return S3Store(location)
    if "://" in location:
        raise InputError(
            f"Cannot use {location!r} as a store. Give a folder or s3://bucket/prefix."
        )
    from scorecard.store.folder import FolderStore

    return FolderStore(Path(location))
