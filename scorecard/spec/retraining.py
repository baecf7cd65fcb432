"""The spec's sections on a retrain: `validation`, `split`, `retraining`, `gates` and `dask`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scorecard.data.loans.settings import DataSettings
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


class GateSettings(Schema):
    """The tests that a challenger must pass to be put up for approval. Null turns a gate off."""

    min_auc: float | None = Field(0.6, ge=0, le=1)
    """The lowest holdout AUC."""
    max_auc_loss: float | None = Field(0.005, ge=0)
    """How much AUC it may lose against the champion, beyond noise (paired DeLong test)."""
    max_auc_gap: float | None = Field(0.05, ge=0)
    """How far training AUC may exceed holdout AUC, beyond noise."""
    max_pd_understatement: float | None = Field(0.25, ge=0)
    """How far the holdout's bad rate may exceed its mean PD after intercept calibration, as a share
    of that PD, beyond noise and the variation between vintages."""
    max_pd_overstatement: float | None = Field(None, ge=0, le=1)
    """The same for a bad rate below the mean PD. Off, as a cautious PD harms no lender."""
    points_follow_trends: bool = True
    """Every applicant's total, crosses included, must follow each characteristic's trend."""
    max_flips: float | None = Field(0.15, ge=0, le=1)
    """The swap set: the share of recent decisions that may differ from the champion's. Needs a
    cut-off. Swaps due to intercept calibration do not fail it, but are a caution if this is set."""
    significance: float = Field(0.05, gt=0, le=0.5)
    """The one-sided level at which a shortfall counts as beyond noise."""


class ValidationSettings(Schema):
    """What stops a retrain, and what only sets rows aside."""

    suite: str | None = None
    """A Great Expectations suite (JSON) to run beside the checks that follow from the spec."""
    max_failing_share: float = Field(0.02, ge=0, le=1)
    """Failing rows are set aside up to this share. More than that stops the run."""
    min_bads: int = Field(20, ge=1)
    """The fewest bads, and the fewest goods, to retrain on."""
    max_age_days: int | None = Field(None, ge=0)
    """Stop if the source was last written more than this long before the as-of date."""
    new_columns: Literal["use", "ignore"] = "use"
    """Whether a column that `data.columns` does not list may enter the card."""

    def ignores(self, column: str, data: DataSettings) -> bool:
        listed = column in data.columns or (data.history and column in data.history.made)
        return self.new_columns == "ignore" and not listed


class SplitSettings(Schema):
    """The train and test split. The published card is then fitted on the holdout too."""

    method: Literal["auto", "time", "hash", "stratified"] = "auto"
    """`time`: the latest months. `hash`: by a stable hash of the borrower, id or row.
    `stratified`: the same, with equal bad rates. `auto`: time if there is a date, else hash."""
    holdout: float = Field(0.2, gt=0, lt=1)
    """The share to hold out."""
    seed: int = Field(0, ge=0, lt=2**32)
    """Changes the hash. The next champion–challenger test then has only the loans that both hashes
    hold out."""


class DaskSettings(Schema):
    """Working part by part, for data beyond one machine's memory."""

    scheduler: str | None = None
    """A Dask scheduler's address, such as tcp://host:8786, or `local` to start a cluster here."""
    workers: int = Field(2, ge=1)
    """The processes of a local cluster."""
    memory_limit: str = "auto"
    """The memory of each of those, such as 2GB."""
    sample_rows: int = Field(1_000_000, ge=1000)
    """The size of the weighted sample for the steps that need rows in memory."""
