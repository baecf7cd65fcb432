"""The steps that run part by part on Dask. Each calls what a run on one machine calls."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import reduce
from operator import add
from typing import Any

import pandas as pd

from scorecard.card.card import Card
from scorecard.data.inputs import Input
from scorecard.data.loans import Loans
from scorecard.data.settings import DataSettings
from scorecard.errors import InputError
from scorecard.monitoring.observation import Observation
from scorecard.monitoring.watch import Watch
from scorecard.training import counts, sample
from scorecard.training.intake import Intake, Rows
from scorecard.training.plan import Plan
from scorecard.training.split import Split, divide
from tasks.cluster import Cluster
from tasks.ingest import read_loans
from tasks.step import log


@dataclass(frozen=True)
class Parts:
    """Validated loans that stay where they are, and are read again for each pass."""

    cluster: Cluster
    plan: Plan
    intakes: list[Intake]
    borrowers: pd.DataFrame

    @classmethod
    def survey(cls, cluster: Cluster, plan: Plan) -> "Parts":
        if plan.spec.data.duplicates != "keep":
            raise InputError(
                "data.duplicates cannot look across parts, so it cannot be used with Dask. "
                "Remove the duplicates when the parts are written."
            )
        first, *others = ({"file": file} for file in cluster.files)
        # The first part settles any type that the spec leaves open.
        surveys = [*cluster.map(survey_part, [first], plan=plan, inputs=())]
        surveys += cluster.map(survey_part, others, plan=plan, inputs=surveys[0].intake.inputs)
        borrowers = pd.concat([survey.borrowers for survey in surveys], ignore_index=True)
        return cls(cluster, plan, [survey.intake for survey in surveys], borrowers)

    def sample(self, whole: Intake) -> Intake:
        rates = sample.keep_rates(whole.accounting, self.plan.spec.dask.sample_rows)
        drawn = sample.gather(whole, list(self._each(sample_part, rates=rates)))
        log.info(f"Drew {len(drawn.rows):,} rows: {rates[1]:.0%} of bads, {rates[0]:.1%} of goods")
        return drawn

    def count(self, card: Card, rule: Split) -> counts.Counts:
        return reduce(add, self._each(count_part, card=card, rule=rule))

    def _each(self, work: Callable[..., Any], **shared: Any) -> Iterator[Any]:
        pairs = zip(self.cluster.files, self.intakes, strict=True)
        each = ({"file": file, "hollow": intake} for file, intake in pairs)
        return self.cluster.map(work, each, plan=self.plan, **shared)


def survey_part(plan: Plan, file: str, inputs: tuple[Input, ...]) -> sample.Survey:
    from expectations.validate import validate_loans  # seconds to import, so only when needed

    loans = _read(plan.spec.data, plan.as_of, file, inputs)
    return sample.Survey.of(validate_loans(loans, plan.spec, plan.as_of), plan.spec)


def sample_part(plan: Plan, file: str, hollow: Intake, rates: tuple[float, float]) -> Rows:
    return sample.draw(_refill(plan, file, hollow), rates)


def count_part(plan: Plan, file: str, hollow: Intake, card: Card, rule: Split) -> counts.Counts:
    return counts.count(card, plan.champion, divide(_refill(plan, file, hollow), rule))


def latest_month_of_part(watch: Watch, data: DataSettings, file: str) -> int | None:
    return watch.latest_month(_read(data, watch.as_of, file))


def observe_part(watch: Watch, data: DataSettings, file: str, month: int | None) -> Observation:
    return watch.observe(_read(data, watch.as_of, file), month)


def _refill(plan: Plan, file: str, hollow: Intake) -> Intake:
    return sample.refill(hollow, _read(plan.spec.data, plan.as_of, file, hollow.inputs), plan.spec)


def _read(data: DataSettings, as_of: date, file: str, inputs: tuple[Input, ...] = ()) -> Loans:
    loans = read_loans(data.model_copy(update={"source": file}), as_of, inputs)
    if inputs and (odd := {each.name for each in inputs} ^ set(loans.frame)):
        raise InputError(
            f"{file} and the first part differ in the column {min(odd)!r}. Align them."
        )
    return loans
