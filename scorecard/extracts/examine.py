"""Running every rule on an extract, and summarising it for the next."""

from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Protocol

from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.extracts import (  # noqa: F401  # rules
    column_breaks,
    default_timing,
    joins,
    outcome_breaks,
    restatements,
    undated,
)
from scorecard.extracts.evidence import DATA, Accepted, Evidence
from scorecard.extracts.summary import ColumnSummary, DataProblem, ExtractSummary, Feed
from scorecard.schema import digest
from scorecard.spec.spec import Spec

_DEFINITION = {
    *("target", "bad", "good", "indeterminate", "days_past_due", "window_months", "default_date"),
    *("date", "filters", "complete_rows", "duplicates", "panel"),
}


class History(Protocol):
    """What a store knows of earlier extracts."""

    def before(self, summary: ExtractSummary) -> tuple[Accepted, ...]: ...

    def champions(self) -> Accepted | None: ...

    def unaccepted(self, problems: list[DataProblem]) -> list[DataProblem]: ...


def examine(
    counts: ExtractCounts,
    spec: Spec,
    as_of: date,
    feed: Feed,
    scored: Collection[str],
    history: History,
    pd_ratio: float = 1,
) -> ExtractSummary:
    """The extract's summary, with the problems that nobody has accepted yet."""
    data = spec.data
    columns = {
        name: own
        for name, own in counts.columns.items()
        if name in scored or name == data.weight or not spec.validation.ignores(name, data)
    }
    counts = replace(counts, columns=columns)
    summary = ExtractSummary(
        feed=feed,
        definition=digest(data.model_dump_json(include=_DEFINITION).encode())[:16],
        as_of=as_of,
        created=datetime.now(UTC),
        through=counts.through if counts.dated else None,
        vintages=counts.vintages.tolist(),
        loans=counts.loans.tolist(),
        indeterminate=counts.indeterminate.tolist(),
        defaults=counts.defaults.tolist(),
        columns={name: ColumnSummary.of(own) for name, own in columns.items()},
    )
    champions = history.champions() if feed != "loans" else None
    earlier: tuple[Accepted, ...] = ()
    if summary.loans and feed != "file":
        earlier = history.before(summary)
    elif summary.loans and champions and restatements.is_same_book(counts, champions):
        earlier = history.before(summary.model_copy(update={"feed": "loans"}))
    watched = frozenset([*scored, *filter(None, [data.weight])])
    evidence = Evidence(counts, data, watched, earlier, champions, pd_ratio)
    found = [DataProblem(code=r.code, **fields) for r in DATA for fields in r.run(evidence)]
    new = history.unaccepted(found)
    then = earlier[0].summary.as_of if earlier else None
    stalled = outcome_breaks.stalled_since(counts, earlier)
    return summary.model_copy(
        update={"problems": tuple(new), "reconciled_with": then, "stalled_since": stalled}
    )
