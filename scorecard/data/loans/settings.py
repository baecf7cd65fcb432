"""The spec's `data` section: where the loans are, how to read them, and which of them train."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from scorecard.data.sources.settings import Source
from scorecard.data.values.inputs import Column, category_key
from scorecard.schema import Schema

_FLAGS = {"yes": "true", "no": "false"}


def status_key(value: Any) -> str | None:
    """`category_key`, with yes as true and no as false, since YAML cannot tell them apart."""
    key = category_key(value)
    return _FLAGS.get(key or "", key)


def _listed(values: Any) -> Any:
    values = values if isinstance(values, list | tuple | set) else [values]
    return [str(each).lower() if isinstance(each, bool) else each for each in values]


def _long_form(column: Any) -> Any:
    return {"type": column} if isinstance(column, str) else column


Texts = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Statistic = Literal["mean", "sd", "count", "sum", "min", "max"]


class Filter(Schema):
    """A condition that training rows must meet. A missing value fails `required` and `only`."""

    column: str
    """The column to test, before preparation."""
    min: float | datetime.date | None = None
    """The lowest number or earliest date that is kept."""
    max: float | datetime.date | None = None
    """The highest number or latest date that is kept."""
    only: Texts = ()
    """Keep only these values."""
    without: Texts = ()
    """Leave out these values."""
    required: bool = False
    """Leave out rows where the column is missing."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        bounded = self.min is not None or self.max is not None
        if not (bounded or self.only or self.without or self.required):
            raise ValueError("a filter needs min, max, only, without or required")
        return self


class DaysPastDue(Schema):
    """Defines bad by arrears within the window. `target` names the 0/1 column that is made."""

    over: int = Field(90, ge=0)
    """A loan is bad once it is more than this many days past due."""
    columns: Texts = ()
    """Days past due in each month after the snapshot, in order; or one column with the worst."""
    history_column: str | None = None
    """Instead, the column of days past due in the `history` table."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.columns) == bool(self.history_column):
            raise ValueError("days_past_due needs either columns or history_column")
        return self


class History(Source):
    """A second table, with many dated rows for each id, summarised up to each loan's date."""

    id: str | None = None
    """Its column of ids. By default it has the name of `data.id`."""
    date: str
    """Its column of dates."""
    months: int = Field(3, ge=1, le=1200)
    """How many months before the loan's date count. Nothing after that date ever does."""
    aggregates: dict[str, Annotated[tuple[Statistic, ...], BeforeValidator(_listed)]] = Field(
        default_factory=dict
    )
    """Column: statistics. `balance: [mean, sd]` makes `balance_mean_3m` and `balance_sd_3m`."""

    @property
    def made(self) -> dict[str, tuple[str, Statistic]]:
        """The column and statistic behind each new column."""
        return {
            f"{column}_{statistic}_{self.months}m": (column, statistic)
            for column, statistics in self.aggregates.items()
            for statistic in statistics
        }


class DataSettings(Source):
    """The loans to learn from."""

    target: str
    """The column of outcomes."""
    bad: Texts = ()
    """The statuses that are bad. It may be left out when the outcomes are 0 and 1."""
    good: Texts = ()
    """The statuses that are good. If left out, every other status is; if given, a status in no
    list is unreadable."""
    indeterminate: Texts = ()
    """Statuses that are neither. Their rows are left out and counted."""
    days_past_due: DaysPastDue | None = None
    """Work the outcome out from arrears, instead of reading a status."""
    window_months: int | None = Field(None, ge=1, le=1200)
    """The performance window. With `default_date` or monthly arrears, bad means within it, and
    younger loans get a maturity weight. With only a status they are left out."""
    default_date: str | None = None
    """The column with the date on which a loan went bad, empty for the others. If there is no
    column of statuses, name this one as `target` too."""
    id: str | None = None
    """The column that identifies a loan."""
    borrower: str | None = None
    """The column that identifies a borrower, whose loans are all in training or all held out."""
    date: str | None = None
    """The column with the date of the application or snapshot."""
    weight: str | None = None
    """The column of sample weights."""
    exclude: Texts = ()
    """Columns that may not enter the card."""
    columns: dict[str, Annotated[Column, BeforeValidator(_long_form)]] = Field(default_factory=dict)
    """Each column's type: `number`, `category`, `date` or `id`, or a mapping with `type` and how
    it is written. Types that are not declared are inferred."""
    filters: tuple[Filter, ...] = ()
    """Conditions that training rows must meet. Scoring ignores them."""
    complete_rows: bool = False
    """Train only on rows where no candidate characteristic is missing."""
    duplicates: Literal["keep", "drop", "first", "last", "refuse"] = "keep"
    """`drop` leaves out exact copies of a row; `first` and `last` keep one row for each id, by
    date and then position; `refuse` stops at a repeated id, or row if there is no id."""
    panel: bool = False
    """There is one row a loan and month, named by `id` and `date`. A loan's characteristics come
    from its first month, and it is bad from the first month in which its status is."""
    history: History | None = None
    """A second table, such as daily balances, joined by id."""
    applications: str | None = None
    """Every application, booked or not: a path or s3:// address, with the loans' columns. Approval
    rates and the baseline for drift then come from these, and not from booked loans."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        lists = [set(map(status_key, each)) for each in (self.bad, self.good, self.indeterminate)]
        arrears = self.days_past_due
        faults = {
            "a status is in more than one of bad, good and indeterminate": (
                sum(map(len, lists)) > len(set().union(*lists))
            ),
            "a status is blank": any(None in each for each in lists),
            "good needs bad too": self.good and not self.bad,
            "days_past_due replaces bad, good and indeterminate": arrears and any(lists),
            "window_months needs date": self.window_months and not self.date,
            "default_date needs date and window_months": (
                self.default_date and not self.window_months
            ),
            "days_past_due says when a loan went bad, so remove default_date": (
                arrears and self.default_date
            ),
            "default_date cannot also be the id, borrower, date or weight": (
                self.default_date
                and self.default_date in (self.id, self.borrower, self.date, self.weight)
            ),
            "the target is the default date, so remove bad, good and indeterminate": (
                self.default_date == self.target and any(lists)
            ),
            "panel needs id and date": self.panel and not (self.id and self.date),
            "panel replaces days_past_due and default_date": (
                self.panel and (arrears or self.default_date)
            ),
            "history needs id and date": self.history and not (self.id and self.date),
            "history_column needs history and window_months": (
                arrears and arrears.history_column and not (self.history and self.window_months)
            ),
            f"duplicates: {self.duplicates} needs id": (
                self.duplicates in ("first", "last") and not self.id
            ),
            "the target cannot also be the id, borrower, date or weight": (
                self.target in (self.id, self.borrower, self.date, self.weight)
            ),
        }
        if fault := next((text for text, found in faults.items() if found), None):
            raise ValueError(fault)
        return self

    @property
    def went_bad(self) -> str | None:
        """The column of default dates, given or made from arrears. None if outcomes are undated."""
        arrears, months = self.days_past_due, self.window_months
        if arrears and months and (arrears.history_column or len(arrears.columns) >= months):
            return f"{self.target} date"
        return f"{self.target} date" if self.panel and months else self.default_date

    @property
    def reserved(self) -> set[str]:
        """The columns that can never be characteristics."""
        arrears = self.days_past_due.columns if self.days_past_due else ()
        names = (self.target, self.id, self.borrower, self.date, self.weight, self.went_bad)
        return {name for name in (*names, *arrears, *self.exclude) if name}

    def relative_to(self, folder: Path) -> Self:
        history = self.history and self.history.relative_to(folder)
        return super().relative_to(folder).model_copy(update={"history": history})
