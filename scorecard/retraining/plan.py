"""What one retrain or import is asked to do, and whether an earlier run has already done it."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from scorecard.card.card import Card
from scorecard.evaluation.champion import Champion
from scorecard.files import read_file
from scorecard.samples.validation import ValidatedLoans
from scorecard.schema import digest
from scorecard.spec.operations import MonitoringSettings
from scorecard.spec.spec import Spec
from scorecard.store.champion import read_champion
from scorecard.store.records import Version
from scorecard.store.workspace import Workspace, locate

_METHOD = b"2"  # so that a version made by an earlier method is no duplicate

# Where things are kept, and when and to whom they are said, changes no card.
_NOT_FINGERPRINTED: dict[str, Any] = {
    "store": True,
    "schedule": True,
    "alerts": True,
    "compare": True,
    "reject_inference": {"source"},
    "approval": {"auto", "wait_days", "verified_only"},
    "data": {"source": True, "applications": True, "history": {"source"}},
    "validation": {"suite"},
    "monitoring": set(MonitoringSettings.model_fields) - {"segments"},
    "dask": {"scheduler", "workers", "memory_limit"},
}


@dataclass(frozen=True)
class Plan:
    spec: Spec
    as_of: date
    requested_by: str
    champion: Champion | None
    spec_fingerprint: str
    suite: bytes = b""

    @classmethod
    def of(cls, workspace: Workspace, as_of: date, requested_by: str, data: str | None) -> "Plan":
        spec, registry = workspace.spec, workspace.registry
        spec = spec.model_copy(update={"data": spec.data.read_from(data and locate(data))})
        champion = registry.champion()
        content = spec.model_dump_json(exclude=_NOT_FINGERPRINTED, exclude_defaults=True).encode()
        suite = read_file(spec.validation.suite, "suite") if spec.validation.suite else b""
        current = read_champion(registry, champion, spec, suite) if champion else None
        return cls(spec, as_of, requested_by, current, digest(_METHOD + content + suite), suite)

    @property
    def champion_card(self) -> Card | None:
        return self.champion.card if self.champion else None

    @property
    def compared_with(self) -> str | None:
        return self.champion.card.version if self.champion else None

    def duplicate(
        self, validated: ValidatedLoans, versions: list[Version], retried: bool = False
    ) -> Version | None:
        """The version made from the same rows, spec and champion. If the run is being `retried`,
        that may be the champion itself, published by an attempt that then failed."""
        same = validated.rows_fingerprint, self.spec_fingerprint
        for each in (v for v in versions if (v.rows_fingerprint, v.spec_fingerprint) == same):
            if retried and (each.name, each.as_of) == (self.compared_with, self.as_of):
                return each
            # Applications may be new, and only the card's own name will tell.
            if each.compared_with == self.compared_with and not self.spec.data.applications:
                return each
        return None

    def staleness(self, validated: ValidatedLoans, versions: list[Version]) -> str | None:
        """What to say if these very rows were already retrained on in an earlier month."""
        for version in versions:
            earlier = version.as_of < self.as_of.replace(day=1)
            if earlier and version.rows_fingerprint == validated.rows_fingerprint:
                return (
                    f"The data for {self.as_of:%Y-%m} is stale: {validated.files[0]} holds the "
                    f"same loans that {version.name} was made from in {version.as_of:%Y-%m}. "
                    "To use them on purpose, retrain as of that month."
                )
        return None
