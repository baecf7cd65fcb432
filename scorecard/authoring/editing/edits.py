"""The modeller's edits, as plain data that travels with the page, and the settings they make."""

import base64
import zlib
from typing import Any, Literal, Self

from pydantic import Field

from scorecard.errors import InputError
from scorecard.fitting.binning.settings import ColumnSettings
from scorecard.fitting.settings import ModelSettings
from scorecard.schema import Schema, parse

ColumnKey = Literal["cuts", "groups", "trend", "judgement"]

_MOST_EDITS, _MOST_BYTES, _LONGEST_TOKEN = 200, 2_000_000, 12_000


class Edit(Schema):
    """One change to a column, as its new rules, so that it means the same on any month's loans."""

    column: str
    said: str = Field(max_length=500)
    rules: dict[ColumnKey, Any] = Field(default_factory=dict)
    """The new value of each rule. None removes it."""
    drop: bool = False
    """Whether the column is forced out. If not it is forced in, so the retrain keeps the edit."""


class EditList(Schema):
    spec: str
    """The digest of the spec file that the first edit was made on."""
    edits: tuple[Edit, ...] = ()

    @classmethod
    def read(cls, token: str) -> Self:
        try:
            content = zlib.decompressobj().decompress(base64.urlsafe_b64decode(token), _MOST_BYTES)
            return cls.model_validate_json(content)
        except (ValueError, zlib.error):
            raise InputError("The edits in this link are damaged. Copy the whole link.") from None

    @property
    def token(self) -> str | None:
        content = self.model_dump_json(exclude_defaults=True).encode()
        return base64.urlsafe_b64encode(zlib.compress(content, 9)).decode() if self.edits else None

    def then(self, edit: Edit) -> Self:
        longer = self.model_copy(update={"edits": (*self.edits, edit)})
        if len(longer.edits) > _MOST_EDITS or len(longer.token or "") > _LONGEST_TOKEN:
            raise InputError("A link cannot hold more edits. Save these first, or undo some.")
        return longer

    @property
    def undone(self) -> Self:
        return self.model_copy(update={"edits": self.edits[:-1]})

    @property
    def columns(self) -> list[str]:
        return [*dict.fromkeys(edit.column for edit in self.edits)]

    def applied(self, settings: ModelSettings) -> ModelSettings:
        content = settings.model_dump()
        columns, selection = content["characteristics"], content["selection"]
        for edit in self.edits:
            own = columns.get(edit.column, {}) | edit.rules
            columns[edit.column] = {key: value for key, value in own.items() if value is not None}
            joins, leaves = ("drop", "keep") if edit.drop else ("keep", "drop")
            selection[joins] = [*dict.fromkeys([*selection[joins], edit.column])]
            selection[leaves] = [name for name in selection[leaves] if name != edit.column]
        found = parse(ModelSettings, content, "The spec cannot hold this edit")
        idle = {name for name in self.columns if found.column(name) == ColumnSettings()}
        own = {name: rules for name, rules in found.characteristics.items() if name not in idle}
        return found.model_copy(update={"characteristics": own})


def differences(old: ModelSettings, new: ModelSettings) -> dict[tuple[str, ...], Any]:
    """What edits changed, by its path in the spec. None is a key that is gone."""
    before, after = (
        {name: own.model_dump(exclude_defaults=True) for name, own in each.characteristics.items()}
        for each in (old, new)
    )
    found: dict[tuple[str, ...], Any] = {}
    for name in before | after:
        was, path = before.get(name, {}), ("model", "characteristics", name)
        if (now := after.get(name)) is None:
            found[path] = None
        else:
            found |= {(*path, k): now.get(k) for k in was | now if was.get(k) != now.get(k)}
    for key in ("keep", "drop"):
        if (names := getattr(new.selection, key)) != getattr(old.selection, key):
            found["model", "selection", key] = names or None
    return found
