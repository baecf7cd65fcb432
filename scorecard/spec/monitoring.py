"""The spec's `monitoring` section."""

from typing import Literal, Self

from pydantic import Field, NonNegativeInt, model_validator

from scorecard.data.loans.settings import Texts, status_key
from scorecard.schema import Schema


class OverrideSettings(Schema):
    """The lender's final decisions, to set beside the card's. A label in no list is refused."""

    column: str
    """The column of final decisions, in the monitored data or else in `outcomes`."""
    approved: Texts = Field(("approve", "approved", "accept", "accepted"), min_length=1)
    """The labels that mean approved, in any case."""
    declined: Texts = ("decline", "declined", "reject", "rejected")
    """The labels that mean declined."""
    undecided: Texts = ()
    """The labels that mean neither, such as `withdrawn`. They are counted apart, as blanks are."""
    max_rate: float | None = Field(0.10, ge=0, le=1)
    """A warning follows when clearly more of the card's declines are approved, or of its accepts
    declined. Null allows any."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        lists = [set(map(status_key, e)) for e in (self.approved, self.declined, self.undecided)]
        if sum(map(len, lists)) > len(set().union(*lists)) or any(None in e for e in lists):
            raise ValueError("a label is blank, or in two of approved, declined and undecided")
        return self


class MonitoringSettings(Schema):
    """What is watched between retrains. A finding must be both material and beyond noise."""

    source: str | None = None
    """The applications that a scheduled run checks; of a decision log, its latest 30 days. Else
    the latest month of `data.applications`, or of `data.source`."""
    outcomes: str | None = None
    """The loans whose outcomes a scheduled run checks. Else those of `source` if it has any, and
    else `data.source`."""
    overrides: OverrideSettings | None = None
    """Where the final decisions are. Overrides are watched only if it is given."""
    baseline: Literal["development", "year_before"] = "development"
    """What drift is measured from: the latest year when the card was made, or the same month a
    year before, for a seasonal lender."""
    segments: tuple[str, ...] = ()
    """Columns by whose values the results are broken down."""
    psi_warning: float = Field(0.10, gt=0)
    """The PSI that is worth a look."""
    psi_alert: float = Field(0.25, gt=0)
    """The PSI that raises an alert."""
    auc_drop: float = Field(0.05, gt=0)
    """The fall in AUC that raises an alert. Half of it is a warning."""
    pd_understatement: float = Field(0.25, ge=0)
    """How far the bad rate may exceed the mean PD, as a share of it."""
    significance: float = Field(0.05, gt=0, le=0.5)
    """The significance level of one run, divided among the tests of a kind. Outcomes are tested
    again every month, so for an alert of decay it is divided among a year's 36 tests."""
    max_unchanged_days: int | None = Field(62, ge=0)
    """A feed is stale once runs have found the same rows in it for longer. Null allows any."""
    max_age_days: NonNegativeInt | Literal["auto"] | None = "auto"
    """A feed is also stale once its latest month ended longer ago. `auto` gives applications 62
    days in a deployment and a year on the command line. Loans with outcomes get 62 days after
    `data.window_months`, or else after a year. Null allows any."""
    retrain_on_alert: bool = False
    """Start the retrain deployment on an alert. Its card always waits for a person."""
    cooldown_days: int = Field(14, ge=0)
    """The least time between two retrains started that way."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.psi_warning > self.psi_alert:
            raise ValueError("psi_warning must not exceed psi_alert")
        return self
