"""What is kept of an extract, to reconcile the next one with. It holds aggregates only."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Literal, Self

import numpy as np

from scorecard.data.loans.extract_counts import OTHER, ColumnCounts, ExtractCounts, Kind
from scorecard.evaluation.analysis.rare import FEWEST
from scorecard.evaluation.population import SMALLEST_SEGMENT
from scorecard.evaluation.rules import Figures
from scorecard.schema import Schema

Feed = Literal["loans", "applications", "outcomes", "file"]
"""Which of the spec's sources an extract is of, or `file` for one that was given by hand."""
_QUANTILES = 0.02, *np.arange(1, 10) / 10, 0.98
_NAMED_CATEGORIES, _FEW_COMMON = 15, 8
_COMMON, _WORSE = 0.05, 1.5


class DataProblem(Schema):
    """Something in an extract that a person must look at before anything is learnt from it."""

    code: str
    subject: str
    """A column, or else what is wrong."""
    text: str
    how: str = ""
    """Of a step: whether in `blanks`, `codes` or `values`."""
    month: int | None = None
    """When a break begins."""
    within: int = 2
    """The months by which that estimate may move as loans arrive."""
    since: str | None = None
    """The store's folder of the extract that this one differs from."""
    size: float = 0
    """Of a problem that can grow."""
    figures: Figures

    def repeats(self, earlier: "DataProblem") -> bool:
        """Whether accepting that one covers this."""
        same = [(each.code, each.subject, each.how) for each in (self, earlier)]
        if same[0] != same[1] or self.size > _WORSE * earlier.size:
            return False
        if self.month is None or earlier.month is None:
            return self.since == earlier.since
        against_same = self.since is not None and self.since == earlier.since
        return against_same or abs(self.month - earlier.month) <= max(self.within, earlier.within)


class ColumnSummary(Schema):
    kind: Kind
    cuts: tuple[float, ...] = ()
    categories: tuple[str, ...] = ()
    """The commonest, after which comes a bin for all others. The last bin is always missing."""
    loans: str = ""
    bads: str = ""
    """Each vintage's counts by bin, as in `4 9 0;5 8 1`, which keeps wide extracts small. A vintage
    of so few that they could be told apart has only 0."""

    @classmethod
    def of(cls, counts: ColumnCounts) -> Self:
        rows = counts.table[0].sum(0)[:-1]
        if counts.kind == "category":
            common = np.argsort(-rows * (counts.values != OTHER), kind="stable")[:_NAMED_CATEGORIES]
            named = counts.values[common[rows[common] >= SMALLEST_SEGMENT]]
            bins = cls(kind=counts.kind, categories=sorted(set(named) - {OTHER}))
        else:
            cuts = []
            if rows.sum() >= SMALLEST_SEGMENT:
                # None is so far out that it would be one applicant's value.
                places = np.multiply(_QUANTILES, rows.sum()).clip(FEWEST, rows.sum() - FEWEST)
                cuts = [*counts.values[rows.cumsum().searchsorted(places)]]
                # A common value, such as a flag or a weight, gets a bin to itself.
                common = counts.values[rows >= max(_COMMON * rows.sum(), SMALLEST_SEGMENT)]
                cuts += [*common, *(common - abs(common) / 200 - 1e-9)] * (
                    len(common) <= _FEW_COMMON
                )
            bins = cls(kind=counts.kind, cuts=np.unique(cuts))
        loans, bads = bins.binned(counts)
        loans[loans.sum(1) < SMALLEST_SEGMENT] = 0
        bads[(bads.sum(1) < FEWEST) | ~loans.any(1)] = 0
        texts = [";".join(" ".join(map(str, row)) for row in t.tolist()) for t in (loans, bads)]
        return bins.model_copy(update={"loans": texts[0], "bads": texts[1]})

    @property
    def table(self) -> np.ndarray:
        """Its loans and then its bads, by vintage and bin."""
        counts = f"{self.loans} {self.bads}".replace(";", " ").split()
        return np.array(counts, int).reshape(2, -1, len(self.values) + 1)

    @property
    def values(self) -> np.ndarray:
        """Each bin's category, or the number that its own exceed, but for the missing bin."""
        if self.kind == "category":
            return np.array([*self.categories, OTHER], object)
        return np.array([-np.inf, *self.cuts])

    def binned(self, counts: ColumnCounts) -> np.ndarray:
        """Any extract's loans and bads, by its vintages and on these bins."""
        size = len(self.values)
        if self.kind == "category":
            listed = {name: at for at, name in enumerate(self.categories)}
            bins = np.array([listed.get(each, size - 1) for each in counts.values], int)
        else:
            bins = np.searchsorted(self.cuts, counts.values)
        return (counts.table @ np.eye(size + 1)[np.append(bins, size)]).astype(int)


class ExtractSummary(Schema):
    format_version: Literal[1] = 1
    feed: Feed
    definition: str
    """A checksum of the settings that say which rows count and which are bad."""
    as_of: date
    created: datetime
    through: date | None
    """The last day on which anything is dated. Null if the loans have no date."""
    vintages: tuple[int, ...]
    """Months, counted from January 1970."""
    loans: tuple[int, ...]
    indeterminate: tuple[int, ...]
    defaults: tuple[tuple[int, ...], ...]
    """By vintage and month on book."""
    columns: dict[str, ColumnSummary]
    stalled_since: date | None = None
    """Where defaults are not dated, and next to none have come since an earlier `through`."""
    reconciled_with: date | None = None
    """The as-of date of the extract that it was compared with."""
    problems: tuple[DataProblem, ...] = ()
    """Those that nobody had accepted before."""

    @property
    def order(self) -> tuple[date, datetime]:
        return self.as_of, self.created

    @property
    def reconciled(self) -> str:
        """A phrase on what it was compared with."""
        if self.reconciled_with is None:
            return "not reconciled: no earlier one compares"
        how = "compared by vintage" if self.through else "undated, so only compared as a whole"
        return f"{how} with that of {self.reconciled_with}"

    def beside(self, counts: ExtractCounts) -> Iterator[tuple[str, ColumnSummary, np.ndarray]]:
        """Each column that another extract has too, with that one's table on its bins."""
        for name, column in self.columns.items():
            if (own := counts.columns.get(name)) and own.kind == column.kind:
                yield name, column, column.binned(own)

    def follows(self, other: "ExtractSummary") -> bool:
        """Whether it can be reconciled with that one, which is not this very extract."""
        own, theirs = ((e.as_of, e.loans, e.defaults, e.columns) for e in (self, other))
        comparable = self.definition == other.definition and bool(other.loans)
        return comparable and other.as_of <= self.as_of and own != theirs
