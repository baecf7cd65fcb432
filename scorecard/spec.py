"""The spec: one YAML file that says how a model is retrained, approved and watched."""

from datetime import datetime
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field, model_validator

from scorecard.analysis.settings import CutoffSettings, FairnessSettings, RejectSettings
from scorecard.card.settings import ReasonSettings
from scorecard.compare.settings import CompareSettings
from scorecard.data.settings import DataSettings, Step
from scorecard.evaluation.settings import GateSettings
from scorecard.model.settings import ModelSettings, ScaleSettings
from scorecard.monitoring.settings import AlertSettings, MonitoringSettings
from scorecard.schema import Schema
from scorecard.training.settings import DaskSettings, SplitSettings, ValidationSettings


def _cron(text: str) -> str:
    try:
        CronSim(text, datetime(2000, 1, 1))
    except CronSimError as error:
        raise ValueError(f"not a cron schedule ({error}); write it like '0 6 2 * *'") from None
    return text


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("not a time zone; write it like Europe/Oslo") from None
    return name


Cron = Annotated[str, AfterValidator(_cron)]


class ScheduleSettings(Schema):
    """When `scorecard up` runs things. Null leaves a deployment to be started by hand."""

    retrain: Cron | None = "0 6 2 * *"
    """A cron schedule."""
    monitor: Cron | None = "0 7 * * 1"
    """A cron schedule."""
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    """The time zone of both, and of a run's as-of date."""


class ApprovalSettings(Schema):
    """How a candidate becomes the champion."""

    auto: bool = False
    """Publish, with no person, a candidate that passes every gate and uses no suspected leak."""
    not_leaks: tuple[str, ...] = ()
    """Columns that look like leaks, which you have checked are known at application."""
    wait_days: int = Field(45, ge=1)
    """How long a review run waits for an answer."""


class Spec(Schema):
    format_version: Literal[1] = 1
    """The version of this format."""
    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,59}$")
    """The model's name in the store and in Prefect: letters, digits, `_` and `-`."""
    store: str = "scorecard-store"
    """A folder or s3://bucket/prefix. Each model keeps to a folder of its name within it."""
    data: DataSettings
    preparation: tuple[Step, ...] = ()
    """Steps run in order on the typed columns. The card carries them, and scoring repeats them."""
    validation: ValidationSettings = ValidationSettings()
    split: SplitSettings = SplitSettings()
    model: ModelSettings = ModelSettings()
    scale: ScaleSettings = ScaleSettings()
    cutoff: CutoffSettings = CutoffSettings()
    fairness: FairnessSettings = FairnessSettings()
    reject_inference: RejectSettings | None = None
    """Declined applications to infer outcomes for. Off unless it is given."""
    reasons: ReasonSettings = ReasonSettings()
    gates: GateSettings = GateSettings()
    approval: ApprovalSettings = ApprovalSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    monitoring: MonitoringSettings = MonitoringSettings()
    alerts: AlertSettings = AlertSettings()
    dask: DaskSettings = DaskSettings()
    compare: CompareSettings = CompareSettings()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reject_inference and self.model.portfolio_bad_rate:
            raise ValueError(
                "reject_inference needs accepted loans in their true numbers, so undo the "
                "over-sampling with data.weight instead of model.portfolio_bad_rate"
            )
        if self.reasons.method == "cutoff" and not self.cutoff.chosen:
            raise ValueError("reasons.method is cutoff, so choose a cut-off in the cutoff section")
        return self
