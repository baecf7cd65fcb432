"""The engine for Dask. It runs, on each part of the data, what one machine runs on the whole."""

import logging
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from functools import cached_property, reduce
from operator import add
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from scorecard.card.card import Card
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.loans.load import Loans
from scorecard.data.loans.settings import DataSettings
from scorecard.data.sources.locations import find_parts
from scorecard.data.tables.decision_log import is_log
from scorecard.data.values.inputs import Input
from scorecard.errors import InputError, UnavailableError
from scorecard.evaluation import counts
from scorecard.evaluation.counts import AggregationPlan
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.observation import Observation
from scorecard.retraining.plan import Plan
from scorecard.samples import parts
from scorecard.samples.split import DevelopmentSample, Split, divide
from scorecard.samples.validation import ValidatedLoans
from scorecard.scoring.batch import Summary, score_source
from scorecard.scoring.output import write_batches
from scorecard.spec.retraining import DaskSettings
from tasks.engines.one_machine import Book, Engine
from tasks.fit import split
from tasks.ingest import find_data, read_loans
from tasks.step import log, step

R = TypeVar("R")


@dataclass(frozen=True)
class Cluster:
    settings: DaskSettings
    stack: ExitStack
    """Closing it lets the cluster go."""

    @cached_property
    def runner(self) -> Any:
        """The task runner, connected on first use so that missing data is reported at once."""
        return _connect(self.settings, self.stack)

    def map(
        self, work: Callable[..., R], each: Iterable[dict[str, Any]], **shared: Any
    ) -> Iterator[R]:
        """Run `work` as a task for each part, and yield the results in order.

        Few are asked for ahead, so they never pile up in memory. The work only reads and returns,
        so when a worker dies Dask can redo its parts, and each result still arrives once.
        """

        # Prefect walks every argument of a task several times, which for a card takes seconds.
        def on_part(own: dict[str, Any]) -> R:
            return work(**shared, **own)

        on_part.__name__ = work.__name__
        task = step(on_part)
        ahead = 2 * max(sum(self.runner.client.nthreads().values()), 1)
        pending: deque[Any] = deque()
        for own in each:
            pending.append(self.runner.submit(task, {"own": own}))
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _connect(settings: DaskSettings, stack: ExitStack) -> Any:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError("dask.scheduler needs Dask. Run `pip install prefect-dask`.") from None
    if settings.scheduler == "local":
        local = {
            "n_workers": settings.workers,
            "threads_per_worker": 1,
            "memory_limit": settings.memory_limit,
            "processes": True,
            "host": "127.0.0.1",
            "dashboard_address": "127.0.0.1:0",
            "silence_logs": logging.ERROR,
        }
        runner = DaskTaskRunner(cluster_kwargs=local)
    else:
        runner = DaskTaskRunner(address=settings.scheduler)
    stack.enter_context(runner)
    try:
        workers = len(runner.client.nthreads())
    except (OSError, ValueError) as error:
        raise UnavailableError(
            f"Cannot use Dask at {settings.scheduler}: {error}. Start the scheduler, correct "
            "`dask.scheduler`, or set it to `local`."
        ) from None
    log.info(f"Working with {workers} Dask workers")
    return runner


@dataclass(frozen=True)
class BookInParts(Book):
    """Validated loans that stay where they are, and are read again for each pass."""

    cluster: Cluster
    summaries: dict[str, parts.PartSummary]

    def split(self) -> DevelopmentSample:
        rates = parts.keep_rates(self.validated.accounting, self.plan.spec.dask.sample_rows)
        drawn = parts.gather(self.validated, list(self._each(sample_part, rates=rates)))
        log.info(f"Drew {len(drawn.rows):,} rows: {rates[1]:.0%} of bads, {rates[0]:.1%} of goods")
        borrowers = [summary.borrowers for summary in self.summaries.values()]
        return split(self.plan, drawn, pd.concat(borrowers, ignore_index=True))

    def count(self, aggregation: AggregationPlan, sample: DevelopmentSample) -> counts.Counts:
        return reduce(add, self._each(count_part, aggregation=aggregation, rule=sample.rule))

    def _each(self, work: Callable[..., Any], **shared: Any) -> Iterator[Any]:
        each = ({"file": file, "validated_part": s.validated} for file, s in self.summaries.items())
        return self.cluster.map(work, each, plan=self.plan, **shared)


@dataclass(frozen=True)
class DaskEngine(Engine):
    cluster: Cluster

    def _read(self, plan: Plan) -> BookInParts:
        files = _files(plan.spec.data, plan.as_of)
        if plan.spec.data.duplicates != "keep":
            raise InputError(
                "data.duplicates cannot look across parts, so it cannot be used with Dask. "
                "Remove the duplicates when the parts are written."
            )
        first, *others = ({"file": file} for file in files)
        # The first part settles any type that the spec leaves open.
        summaries = [*self.cluster.map(summarise_part, [first], plan=plan, inputs=())]
        inputs = summaries[0].validated.inputs
        summaries += self.cluster.map(summarise_part, others, plan=plan, inputs=inputs)
        whole = parts.merge([each.validated for each in summaries])
        return BookInParts(plan, whole, self.cluster, dict(zip(files, summaries, strict=True)))

    def observe(
        self, monitored: MonitoredCard, data: DataSettings, latest_only: bool
    ) -> Observation:
        files = [{"file": file} for file in _files(data, monitored.as_of)]
        if _is_log(files[0]["file"]):
            return super().observe(monitored, data, latest_only)
        if latest_only:
            months = self.cluster.map(latest_month_of_part, files, monitored=monitored, data=data)
            monitored = monitored.in_month(
                max((each for each in months if each is not None), default=None)
            )
        return reduce(add, self.cluster.map(observe_part, files, monitored=monitored, data=data))

    def score(
        self, card: Card, data: DataSettings, output: str, as_of: date, **options: Any
    ) -> Summary:
        """Score the parts. Only this process writes, so a part that is redone is written once."""
        files, total = _files(data, as_of), Summary()
        if _is_log(files[0]):
            return super().score(card, data, output, as_of, **options)
        if output in files:
            raise InputError(
                f"{output} is among the files to be scored. Write the scores elsewhere."
            )

        def in_order() -> Iterator[pa.Table]:
            nonlocal total
            each = ({"file": file} for file in files)
            shared = {"card": card, "data": data, "as_of": as_of, "options": options}
            for table, summary in self.cluster.map(score_part, each, **shared):
                if table.column_names[0] == "row" != data.id:  # each part numbers its rows from 1
                    table = table.set_column(0, "row", pc.add(table["row"], total.rows))
                total += summary
                yield table

        write_batches(in_order(), output)
        return total


def summarise_part(plan: Plan, file: str, inputs: tuple[Input, ...]) -> parts.PartSummary:
    from expectations.validate import validate_loans  # seconds to import, so only when needed

    loans = _read(plan.spec.data, plan.as_of, file, inputs)
    return parts.PartSummary.of(
        validate_loans(loans, plan.spec, plan.as_of), plan.spec.data, plan.spec.split.seed
    )


def sample_part(
    plan: Plan, file: str, validated_part: ValidatedLoans, rates: tuple[float, float]
) -> LabelledLoans:
    return parts.draw(_refill(plan, file, validated_part), rates)


def count_part(
    plan: Plan, file: str, validated_part: ValidatedLoans, aggregation: AggregationPlan, rule: Split
) -> counts.Counts:
    return aggregation.count(divide(_refill(plan, file, validated_part), rule))


def latest_month_of_part(monitored: MonitoredCard, data: DataSettings, file: str) -> int | None:
    return monitored.latest_month(_read(data, monitored.as_of, file))


def observe_part(monitored: MonitoredCard, data: DataSettings, file: str) -> Observation:
    return monitored.observe(_read(data, monitored.as_of, file))


def score_part(
    card: Card, data: DataSettings, file: str, as_of: date, options: dict[str, Any]
) -> tuple[pa.Table, Summary]:
    with tempfile.TemporaryDirectory() as scratch:
        scores = Path(scratch) / "scores.parquet"
        summary = score_source(card, data, file, scores, as_of=as_of, **options)
        return pq.read_table(scores), summary


def _files(data: DataSettings, as_of: date) -> list[str]:
    if not (files := find_data(data, as_of)):
        raise InputError("Dask works on files, not on a query. Export partitioned Parquet first.")
    return files


def _is_log(file: str) -> bool:
    """Whether it is a decision log, whose many small, differing files are read right here."""
    return is_log(find_parts(file))


def _refill(plan: Plan, file: str, validated_part: ValidatedLoans) -> ValidatedLoans:
    return parts.refill(
        validated_part,
        _read(plan.spec.data, plan.as_of, file, validated_part.inputs),
        plan.spec.data.weight,
        plan.spec.rows_are_loans,
    )


def _read(data: DataSettings, as_of: date, file: str, inputs: tuple[Input, ...] = ()) -> Loans:
    loans = read_loans(data.model_copy(update={"source": file}), as_of, inputs)
    if inputs and (odd := {each.name for each in inputs} ^ set(loans.frame)):
        raise InputError(
            f"{file} and the first part differ in the column {min(odd)!r}. Align them."
        )
    return loans
