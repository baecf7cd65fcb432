"""The spec's `retraining` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scorecard.schema import Schema


class RetrainingSettings(Schema):
    """Recency weighting, intercept calibration, and when a new card replaces the champion."""

    half_life_months: Literal["auto", "none"] | Annotated[float, Field(ge=1)] = "auto"
    """A loan this many months older counts half as much. `auto` chooses by backtest, and `none`
    counts every month alike."""
    rolling_months: int | None = Field(None, ge=1)
    """Instead, learn only from the latest vintages that hold so many months' worth of outcomes."""
    follow_level: bool = True
    """Calibrate the intercept to recent vintages, once they differ beyond the usual variation."""
    long_run_bad_rate: float | None = Field(None, gt=0, lt=1)
    """Instead, set the mean PD of all the loans to this."""
    min_auc_gain: float = Field(0.002, ge=0)
    """The least gain in AUC, beyond noise, that is worth new points."""
    min_level_change: float = Field(0.05, gt=0)
    """The least change in the mean PD, as a share of it, that is worth moving every score."""
    every_card: bool = False
    """Put every rebuilt card up for approval, also when it is no better than the champion."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rolling_months and isinstance(self.half_life_months, float):
            raise ValueError("set half_life_months or rolling_months, but not both")
        return self
