"""The spec's `monitoring` section."""

from typing import Literal, Self

from pydantic import Field, NonNegativeInt, model_validator

from scorecard.schema import Schema


class MonitoringSettings(Schema):
    """What is watched between retrains. A finding must be both material and beyond noise."""

    source: str | None = None
    """The applications that a scheduled run checks. Else the latest month of
    `data.applications`, or of `data.source`."""
    outcomes: str | None = None
    """The loans whose outcomes a scheduled run checks. Else those of `source` if it has any, and
    else `data.source`."""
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
    """The chance of a false finding in one run, shared among the tests of a kind. Outcomes are
    looked at again every month, so an alert of decay needs a 36th of it."""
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
