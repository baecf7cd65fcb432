"""When a lasting condition alerts: as it starts, clearly worsens or clears, and once a month."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Literal

from pydantic import Field, model_validator

from scorecard.schema import Schema
from scorecard.store.interface import Store
from scorecard.store.records import seal, unseal

_WORSE = 1.5


class Episode(Schema):
    format_version: Literal[1, 2] = 2
    number: int = 0
    """How often the condition has been news."""
    as_of: date = date.min
    version: str = ""
    sizes: dict[str, float] = Field(default_factory=dict)
    """What people were last told of, and how large each was. Empty once it has cleared."""
    codes: dict[str, str] = Field(default_factory=dict)
    """The code of the finding behind each of those."""

    @model_validator(mode="before")
    @classmethod
    def _upgrade(cls, stored: dict[str, Any]) -> dict[str, Any]:
        """Format 1 had no codes. Only that of a protected group bears on when an alert clears."""
        groups = (each for each in stored.get("sizes", ()) if each.startswith("approval of "))
        upgraded = {"format_version": 2, "codes": dict.fromkeys(groups, "group_approval")}
        return stored | upgraded if stored.get("format_version") == 1 else stored


@dataclass
class Topic:
    """One condition of a model, such as its drift. Save it only once its alert is safe."""

    store: Store
    name: str
    told: Episode = field(init=False)

    def __post_init__(self) -> None:
        self._key = f"alerts/standing/{self.name}.json"
        blob = self.store.get(self._key)
        self._tag, where = blob.tag if blob else None, self.store.location(self._key)
        self.told = self._stored = unseal(Episode, blob.content, where) if blob else Episode()

    def holds(
        self,
        as_of: date,
        version: str,
        sizes: dict[str, float],
        codes: dict[str, str] | None = None,
    ) -> str:
        """Record that it holds, and return the alert's key, which changes only with real news."""
        told, month = self.told, f"{as_of:%Y-%m}"
        if self._looks_back(as_of) and month != f"{told.as_of:%Y-%m}":
            return f"{self.name} {version} {month} {sorted(sizes)}"
        known = told.sizes if (version, month) == (told.version, f"{told.as_of:%Y-%m}") else {}
        if any(name not in known or size > _WORSE * known[name] for name, size in sizes.items()):
            worst = {name: max(size, known.get(name, 0)) for name, size in (known | sizes).items()}
            codes = {name: told.codes[name] for name in known if name in told.codes} | (codes or {})
            self.told = Episode(
                number=told.number + 1, as_of=as_of, version=version, sizes=worst, codes=codes
            )
        return f"{self.name} {self.told.number}"

    def clears(self, as_of: date) -> str | None:
        """Record that it has cleared, and return that alert's key. None if it did not hold."""
        if not self.told.sizes or self._looks_back(as_of):
            return None
        self.told = self.told.model_copy(update={"sizes": {}, "codes": {}})
        return f"{self.name} {self.told.number}"

    def _looks_back(self, as_of: date) -> bool:
        """Whether the run is of an earlier date than the last alert, unless that was mistyped."""
        return as_of < self.told.as_of <= date.today() + timedelta(days=1)

    def save(self) -> None:
        if self.told != self._stored:
            self.store.put(self._key, seal(self.told), self._tag)
