"""The spec: one YAML file that says how a model is retrained, approved and watched."""

from typing import Literal, Self

from pydantic import Field, model_validator

from scorecard.card.settings import ReasonSettings
from scorecard.data.loans.settings import DataSettings
from scorecard.data.preparation.steps import Step
from scorecard.fitting.settings import ModelSettings, ScaleSettings
from scorecard.schema import Schema
from scorecard.spec.compare import CompareSettings
from scorecard.spec.lending import CutoffSettings, FairnessSettings, RejectSettings
from scorecard.spec.operations import (
    AlertSettings,
    ApprovalSettings,
    MonitoringSettings,
    ScheduleSettings,
)
from scorecard.spec.retraining import (
    DaskSettings,
    GateSettings,
    RetrainingSettings,
    SplitSettings,
    ValidationSettings,
)


class Spec(Schema):
    format_version: Literal[1] = 1
    """The version of this format."""
    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,59}$")
    """The model's name in the store and in Prefect: letters, digits, `_` and `-`."""
    store: str = "scorecard-store"
    """A folder or s3://bucket/prefix. Each model keeps to a folder of its name within it."""
    purpose: str | None = None
    """What the card is for: the product, the applicants and the decision. The report shows it."""
    limits: str | tuple[str, ...] = ()
    """Where the card must not be relied on: a text, or a list of them. The report shows them."""
    data: DataSettings
    preparation: tuple[Step, ...] = ()
    """Steps run in order on the typed columns. The card carries them, and scoring repeats them."""
    validation: ValidationSettings = ValidationSettings()
    split: SplitSettings = SplitSettings()
    model: ModelSettings = ModelSettings()
    retraining: RetrainingSettings = RetrainingSettings()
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
        if self.data.panel and self.dask.scheduler:
            raise ValueError(
                "a panel's loans span files, so it is read on one machine. Remove dask"
            )
        if self.reasons.method == "cutoff" and not self.cutoff.chosen:
            raise ValueError("reasons.method is cutoff, so choose a cut-off in the cutoff section")
        retraining = self.retraining
        if not self.data.date and (
            retraining.rolling_months or isinstance(retraining.half_life_months, float)
        ):
            raise ValueError("to weigh loans by their age, retraining needs data.date")
        if retraining.long_run_bad_rate and (
            self.model.portfolio_bad_rate or self.reject_inference
        ):
            raise ValueError(
                "retraining.long_run_bad_rate sets the PD level, and so would "
                "model.portfolio_bad_rate or reject_inference. Keep one"
            )
        return self

    @property
    def derived_from(self) -> frozenset[str]:
        """The columns that preparation reads, which reach the card even if they are excluded."""
        return frozenset(name for step in self.preparation for name in step.reads)

    @property
    def rows_are_loans(self) -> bool:
        """Whether a row is the evidence of one loan whatever its weight, as a row with an id is."""
        return self.model.weights == "sampling" or self.data.id is not None
