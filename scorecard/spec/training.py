"""The spec's `validation`, `split` and `dask` sections."""

from typing import Literal

from pydantic import Field

from scorecard.data.loans.settings import DataSettings
from scorecard.schema import Schema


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
