"""The spec's `reasons` section, which the card carries."""

from typing import Literal

from scorecard.schema import Schema


class ReasonSettings(Schema):
    """How the reasons for a low score are chosen and worded."""

    method: Literal["average", "cutoff"] = "average"
    """Compare an applicant's points with those of all applicants, or of those at the cut-off."""
