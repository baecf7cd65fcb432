"""Accepting the data problems that a retrain or a monitoring run found."""

from typing import NamedTuple, Self

from scorecard.errors import InputError
from scorecard.extracts.summary import DataProblem
from scorecard.monitoring.history import RESULT, read_run
from scorecard.schema import did_you_mean
from scorecard.store import decisions
from scorecard.store.extracts import ExtractHistory
from scorecard.store.records import Entry
from scorecard.store.registry import Registry


class HeldRun(NamedTuple):
    """A version or a monitoring run whose extract has data problems."""

    folder: str
    version: str
    problems: list[DataProblem]

    @classmethod
    def named(cls, registry: Registry, run: str) -> Self:
        versions, runs = registry.names(), registry.store.folders("monitoring")
        if run in versions:
            folder, version = f"versions/{run}", run
        elif run in runs:
            folder = f"monitoring/{run}"
            version = read_run(registry.store, f"{folder}/{RESULT}").version
        else:
            raise InputError(
                f"There is no version or monitoring run {run!r} in {registry.store.location('')}."
                f"{did_you_mean(run, [*versions, *runs])} The alert of the data problem names it."
            )
        if not (problems := ExtractHistory(registry).problems_in(folder)):
            raise InputError(f"{run} found no data problem, so there is nothing to accept.")
        return cls(folder, version, problems)

    def accept(self, registry: Registry, by: str | decisions.Decider, reason: str) -> Entry:
        return decisions.accept(registry, self.version, self.folder, by, reason)
