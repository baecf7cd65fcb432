"""The settings that shape or gate a card, one by one, so that two specs compare by value."""

import json
from collections.abc import Iterator
from typing import Any

from scorecard.spec.spec import Spec

Key = tuple[str, ...]
Settings = dict[Key, Any]
"""Each value by its path. A list's items have keys too, since each may have another author."""

SUITE_KEY: Key = ("validation", "suite")
_PLACE = {"source": True, "url_env": True}
_NEITHER_SHAPES_NOR_GATES: dict[str, Any] = {
    **dict.fromkeys(["name", "store", "purpose", "limits"], True),
    **dict.fromkeys(["schedule", "alerts", "monitoring", "compare"], True),
    "data": _PLACE | {"history": _PLACE},
    "reject_inference": _PLACE,
    "approval": {"auto", "wait_days", "verified_only"},
    "dask": {"scheduler", "workers", "memory_limit"},
}
_REMARKS = "id", "meta", "notes", "description"


def settings_of(spec: Spec, suite: bytes | None = None) -> Settings:
    content = spec.model_dump(mode="json", by_alias=True, exclude=_NEITHER_SHAPES_NOR_GATES)
    content["data"]["applications"] = bool(spec.data.applications)
    expectations = json.loads(suite)["expectations"] if suite else []
    content["validation"]["suite"] = sorted(
        json.dumps({key: each[key] for key in each if key not in _REMARKS}, sort_keys=True)
        for each in expectations
    )
    return dict(_flattened((), content))


def differing(old: Settings, new: Settings) -> list[Key]:
    """The innermost keys whose values differ."""
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    outer = {key[:length] for key in keys for length in range(len(key))}
    # A file in place of a query, as `--data` gives, is only another place.
    moved = {key for key in keys if key[-1:] == ("query",) and (key in old) != (key in new)}
    return [key for key in keys if key not in outer and key not in moved]


def setting_name(key: Key) -> str:
    return ".".join(part for part in key if not part.startswith("["))


def _flattened(key: Key, value: Any) -> Iterator[tuple[Key, Any]]:
    if isinstance(value, dict):
        yield key, True
        for name, inner in value.items():
            yield from _flattened((*key, name), inner)
    elif value not in (None, []):
        yield key, value
        for item in value if isinstance(value, list) else ():
            yield (*key, json.dumps([item], sort_keys=True)), True
