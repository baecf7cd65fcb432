"""The spec's `gates` section."""

from pydantic import Field

from scorecard.schema import Schema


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
