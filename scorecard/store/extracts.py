"""The summaries of extracts that versions and monitoring runs keep, and which are accepted."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import groupby

from scorecard.extracts.evidence import Accepted
from scorecard.extracts.summary import DataProblem, ExtractSummary, Feed
from scorecard.store.records import Entry, Version, unseal
from scorecard.store.registry import Registry


def extract_file(feed: Feed) -> str:
    return "extract.json" if feed == "loans" else f"extract-{feed}.json"


def accepted_extracts(log: Iterable[Entry]) -> dict[str, Entry]:
    """The folders that the audit log vouches for, oldest first, each with its entry."""
    return {_folder(each): each for each in log if each.action in ("approve", "accept")}


class ExtractHistory:
    """An extract is accepted if it had no problem, or a person accepted it or approved its card."""

    def __init__(self, registry: Registry) -> None:
        self.registry, self._store = registry, registry.store

    def before(self, summary: ExtractSummary) -> tuple[Accepted, ...]:
        """The last accepted extract of the same feed, and the last that the audit log names."""
        rejected = {_folder(each) for each in self._log if each.action == "reject"}
        usable = (
            each
            for each in self._newest_first(summary.feed, f"{summary.as_of:%Y-%m}")
            if each.folder not in rejected and summary.follows(each.summary)
        )
        sound = (each for each in usable if not each.summary.problems or each.folder in self._named)
        if (last := next(sound, None)) is None:
            return ()
        for folder in reversed(self._named):
            if named := self._read(folder, summary.feed):
                older = named.folder != last.folder and summary.follows(named.summary)
                return (last, named) if older else (last,)
        return (last,)

    def champions(self) -> Accepted | None:
        champion = self.registry.champion()
        return self._read(champion.folder, "loans") if champion else None

    def unaccepted(self, problems: list[DataProblem]) -> list[DataProblem]:
        """Those that nobody has accepted, in any run."""
        folders = self._named if problems else []
        accepted = [each for folder in folders for each in self.problems_in(folder)]
        return [each for each in problems if not any(map(each.repeats, accepted))]

    def problems_in(self, folder: str) -> list[DataProblem]:
        """Those of every extract that the run read."""
        keys = (key for key in self._store.keys(folder) if "/extract" in key)
        return [problem for key in keys if (own := self._at(key)) for problem in own.problems]

    def open_problems(self, folder: str) -> list[DataProblem]:
        return self.unaccepted(self.problems_in(folder))

    def outdates(self, version: Version) -> bool:
        """Whether a person has accepted what held the version, so that a rerun makes a new one."""
        return bool(version.data_problems) and not self.open_problems(version.folder)

    @cached_property
    def _log(self) -> list[Entry]:
        return self.registry.audit_log()

    @cached_property
    def _named(self) -> list[str]:
        return [*accepted_extracts(self._log)]

    def _newest_first(self, feed: Feed, until: str) -> Iterator[Accepted]:
        keys = (key for top in ("versions", "monitoring") for key in self._store.keys(top))
        folders = (key.rpartition("/")[0] for key in keys if key.endswith(f"/{extract_file(feed)}"))
        # A folder's name starts with its month, so few summaries need reading.
        for month, own in groupby(sorted(folders, key=_month, reverse=True), _month):
            if month <= until:
                found = filter(None, (self._read(folder, feed) for folder in own))
                yield from sorted(found, key=lambda each: each.summary.order, reverse=True)

    def _read(self, folder: str, feed: Feed) -> Accepted | None:
        summary = self._at(f"{folder}/{extract_file(feed)}")
        return Accepted(folder, summary) if summary else None

    def _at(self, key: str) -> ExtractSummary | None:
        blob = self._store.get(key)
        return unseal(ExtractSummary, blob.content, self._store.location(key)) if blob else None


def _folder(entry: Entry) -> str:
    return entry.extract or f"versions/{entry.subject.version}"


def _month(folder: str) -> str:
    return folder.partition("/")[2][:7]
