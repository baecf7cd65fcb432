"""The analyses that a version stores in its metrics. They hold aggregates only."""

from typing import Literal

from scorecard.analysis.settings import Rule
from scorecard.schema import Schema


class Outlook(Schema):
    """What accepting a score and above gives."""

    approval_rate: float
    bad_rate: float | None
    """Of those accepted; null if nobody is."""
    profit: float
    """For each applicant, accepted or not."""


class Cutoff(Schema):
    score: int
    train: Outlook
    holdout: Outlook


class Strategy(Schema):
    options: dict[Rule, Cutoff]
    """The cut-off that each rule gives on the training rows."""
    chosen: Rule | None
    curve: tuple[Cutoff, ...]
    """Every score, but for those with too few loans since the one before. Lowest first."""
    notes: tuple[str, ...]

    @property
    def working(self) -> Cutoff:
        """The card's cut-off. Analyses of a card that has none use the KS cut-off."""
        return self.options[self.chosen or "ks"]


class Calibration(Schema):
    loans: float
    bad_rate: float
    mean_pd: float
    p: float
    """Of the Jeffreys test. A small one says that the PD is too low; one near 1, too high."""


class Group(Schema):
    label: str
    rows: int
    approval_rate: float
    ratio: float | None
    """To the reference's approval rate; null if that is 0."""
    ratio_interval: tuple[float, float] | None
    """At 95%."""
    points_gap: dict[str, float]
    """By characteristic, the group's mean points less the reference's."""
    calibration: Calibration | None
    """On the holdout; null if it has too few of the group."""

    @property
    def drivers(self) -> list[tuple[str, float]]:
        """The three characteristics with the widest gaps."""
        gaps = sorted(self.points_gap.items(), key=lambda pair: -abs(pair[1]))
        return [(name, gap) for name, gap in gaps[:3] if gap]


class Disparity(Schema):
    """How the card treats the groups of one protected column."""

    column: str
    reference: str | None
    """Null where there are not two groups large enough to compare."""
    groups: tuple[Group, ...]
    rows_not_shown: int


class Inference(Schema):
    """How declined applications joined the training rows."""

    method: Literal["fuzzy", "parcelling"]
    files: tuple[str, ...]
    fingerprint: str
    read: int
    left_out: dict[str, int]
    used: int
    bad_rate: float
    """As inferred."""
