"""The stored result of one monitoring run. It holds aggregates only."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Final, Literal, Self

from pydantic import Field

from scorecard.evaluation.measures import GradeTest
from scorecard.evaluation.rules import Figures, Rule
from scorecard.schema import Schema

Level = Literal["ok", "warning", "alert"]
Verdict = Level | Literal["not tested"]
NOT_TESTED: Final = "not tested"
Found = Iterator[tuple[Level, str, str, Figures]]
"""What a rule yields: the level, subject, text and figures of each finding."""
_MATERIAL_MISS, _ONE_SIDED_Z = 0.05, 1.645


class BinShift(Schema):
    label: str
    reference: float
    current: float
    """Rows then and now."""
    points_moved: float = 0.0
    """This bin's part in the move of the mean score."""


class Drift(Schema):
    name: str
    psi: float
    noise: float
    """The PSI that sampling alone could give."""
    level: Level
    bins: tuple[BinShift, ...]
    small: bool = Field(False, exclude_if=lambda small: not small)
    """Whether it is of a segment with too few rows, then or now, to raise an alert."""

    @property
    def points_moved(self) -> float:
        return sum(each.points_moved for each in self.bins)

    @property
    def smoothed(self) -> bool:
        return any(not (each.reference and each.current) for each in self.bins)

    def shares(self, shift: BinShift) -> tuple[float, float]:
        """A bin's share of the rows then and now."""
        then, now = sum(b.reference for b in self.bins), sum(b.current for b in self.bins)
        return shift.reference / then, shift.current / now


class ThenAndNow(Schema):
    reference: float
    current: float


class Limits(Schema):
    """The spec's material sizes. The defaults are for results that did not store them."""

    psi_alert: float = 0.25
    auc_drop: float = 0.05
    pd_understatement: float = 0.25


class ApprovalTest(Schema):
    """What the approval rate should be."""

    target: float
    from_spec: bool = False
    """Otherwise it is the baseline's rate."""
    attainable: float
    """The least rate at or above the target that a cut-off could give, as applicants tie."""
    error: float
    """The standard error of a miss."""

    @classmethod
    def of(cls, rate: ThenAndNow, rows: float, baseline_rows: float = float("inf")) -> Self:
        variance = max(p * (1 - p) for p in (rate.reference, rate.current))
        error = (variance * (1 / max(rows, 1) + 1 / baseline_rows)) ** 0.5
        return cls(target=rate.reference, attainable=rate.reference, error=error)

    @property
    def material(self) -> float:
        return min(_MATERIAL_MISS, self.target / 5)

    @property
    def precise(self) -> bool:
        """Whether a material miss would be significant at 5%."""
        return _ONE_SIDED_Z * self.error <= self.material

    def missed_by(self, rate: float) -> float:
        return max(self.target - rate, rate - self.attainable, 0)

    def words(self, rate: float) -> str:
        target = "a target of {:.1%}" if self.from_spec else "{:.1%} in the baseline"
        return f"{rate:.1%} pass the cut-off, against {target.format(self.target)}"


class ColumnHealth(Schema):
    column: str
    missing: ThenAndNow
    unseen: ThenAndNow
    """The share of unseen categories and unreadable values."""


class Segment(Schema):
    column: str
    value: str
    rows: int
    mean_score: float
    approval_rate: float | None
    drift: Drift | None
    """Of the score, against the same segment in training; null if training had too few."""


class ApprovalRatio(Schema):
    """A protected group's approval rate over that of its reference."""

    column: str
    group: str
    reference: str | None
    ratio: ThenAndNow
    at_most: float
    """The upper bound of the ratio now, allowing for how many groups are watched."""

    @property
    def subject(self) -> str:
        return f"approval of {self.column} {self.group}"


class Cohort(Schema):
    """Loans of one vintage or segment, young ones counted for what is known of them."""

    name: str
    loans: float
    bads: float
    expected: float
    """The bads that the card expects to have shown so far."""
    mean_pd: float
    z: float
    """How far the bads exceed that, in standard errors that allow for the scatter of vintages."""
    auc: ThenAndNow | None
    curve: tuple[ThenAndNow, ...] = ()
    """Of a vintage: the bad rate expected and seen by the end of each month on book."""

    @property
    def ratio(self) -> float:
        return self.bads / self.expected


class Outcomes(Schema):
    loans: float
    bads: float
    auc: ThenAndNow | None
    """Expected of these scores, and found; null with fewer than two of either class."""
    auc_p: float | None
    grades: tuple[GradeTest, ...]
    """The tests by grade, of the mature loans. Empty while there are none."""
    overall: Cohort | None = None
    vintages: tuple[Cohort, ...] = ()
    segments: tuple[Cohort, ...] = ()


class ShadowTrial(Schema):
    """What a challenger in shadow would have done with the requests that a champion answered."""

    champion: str
    shadow: str
    rows: int
    unscored: int
    """By either card, for want of an input or because it refused."""
    mean_pd: ThenAndNow | None
    """The champion's and the shadow's, on the rows that both scored."""
    decisions: dict[str, dict[str, int]]
    """Rows by the decision that was given, and then by the shadow's."""

    @property
    def compared(self) -> int:
        return sum(sum(own.values()) for own in self.decisions.values())

    @property
    def changed(self) -> int:
        return self.compared - sum(own[given] for given, own in self.decisions.items())


class Estimate(Schema):
    """A figure and its 95% interval."""

    value: float
    low: float
    high: float


class OverrideRate(Schema):
    overrides: float
    of: float
    rate: Estimate


class OverrideRates(Schema):
    """Override rates among applications with a final decision. Null where none can be seen."""

    name: str
    low_side: OverrideRate | None
    """The card's declines that were approved."""
    high_side: OverrideRate | None
    """The card's accepts that were declined."""
    low_side_of_approved: OverrideRate | None
    """The approvals that the card had declined."""


class LoanGroup(Schema):
    """Approved loans, young ones counted for what is known of them."""

    loans: float
    mature: float
    bads: float
    expected: float
    """The bads that their PDs expect to have shown so far."""
    mean_pd: float
    ratio: Estimate
    """Of the bads to those expected."""
    bad_rate: Estimate
    """Over the whole window, and so projected for young loans."""


class Overrides(Schema):
    """The rates of overrides, and how low-side ones did. High-side ones were never booked."""

    source: str
    """Where the final decisions were read."""
    overall: OverrideRates
    months: tuple[OverrideRates, ...]
    referred: float
    """The card left these to a person, so neither decision overrides it."""
    undecided: float
    low_side_loans: LoanGroup | None
    accepted_loans: LoanGroup | None
    """Each is null with fewer than 20 loans of which anything is known."""
    against_accepts: Estimate | None
    """The bad rate of low-side overrides over that of ordinary accepts."""
    notes: tuple[str, ...]


class Finding(Schema):
    """Something that monitoring found. Policy reads its code and figures, never its text."""

    code: str = "uncoded"
    """The default is for results stored before format 3."""
    kind: Literal["data", "drift", "decay", "stale", "overrides"]
    level: Level
    subject: str
    text: str
    figures: Figures = Field(default_factory=dict)


class Monitoring(Schema):
    format_version: Literal[1, 2, 3] = 3
    version: str
    as_of: date
    created: datetime
    source: str
    rows: int
    refused: int
    unreadable: dict[str, int]
    score: Drift
    characteristics: tuple[Drift, ...]
    columns: tuple[ColumnHealth, ...]
    mean_score: ThenAndNow
    approval_rate: ThenAndNow | None
    segments: tuple[Segment, ...]
    outcomes: Outcomes | None
    baseline: str = "the training rows"
    """What drift was measured from."""
    fingerprint: str = ""
    """A checksum of the rows, by which a frozen feed is recognised."""
    limits: Limits = Limits()
    approval_test: ApprovalTest | None = None
    bads_since: ThenAndNow | None = None
    """Expected and seen since the card was made, also among loans that were young then."""
    untested: dict[str, str] = Field(default_factory=dict)
    """By headline test, a reason why it could not be made that the figures do not show."""
    extracts: dict[str, str] = Field(default_factory=dict)
    """By feed, a phrase on what its extract was reconciled with."""
    approval_ratios: tuple[ApprovalRatio, ...] = ()
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    shadows: tuple[ShadowTrial, ...] = Field((), exclude_if=lambda shadows: not shadows)
    overrides: Overrides | None = Field(None, exclude_if=lambda overrides: overrides is None)

    def noting(self, *notes: str) -> Self:
        return self.model_copy(update={"notes": self.notes + notes})

    def with_findings(self, kind: str, catalogue: Sequence[Rule], *evidence: object) -> Self:
        """With what each rule of a catalogue finds in the evidence, alerts first."""
        found = [
            Finding(
                code=each.code, kind=kind, level=level, subject=subject, text=text, figures=figures
            )
            for each in catalogue
            for level, subject, text, figures in each.run(*evidence)
        ]
        ordered = sorted([*self.findings, *found], key=lambda each: each.level != "alert")
        return self.model_copy(update={"findings": tuple(ordered)})

    def verdict_on(self, drift: Drift) -> Verdict:
        """Its level, unless noise alone could have hidden a shift worth an alert."""
        unsure = drift.small or drift.noise > self.limits.psi_alert
        return NOT_TESTED if unsure and drift.level == "ok" else drift.level

    @property
    def data_problems(self) -> list[Finding]:
        return [each for each in self.findings if each.kind == "data"]

    @property
    def bads_of_new_loans(self) -> ThenAndNow | None:
        """Expected by now, and seen."""
        if not self.outcomes:
            return None
        if loans := self.outcomes.overall:
            return ThenAndNow(reference=loans.expected, current=loans.bads)
        whole = self.outcomes.grades[-1:]  # format 1
        return next((ThenAndNow(reference=e.loans * e.pd, current=e.bads) for e in whole), None)

    @property
    def points_moved(self) -> float:
        return self.mean_score.current - self.mean_score.reference

    @property
    def decimals(self) -> int:
        """The decimals to print scores with. A scale of 0 to 1 needs more than 300 to 850."""
        return 1 + sum(abs(self.mean_score.reference) < size for size in (20, 2))

    @property
    def points_unexplained(self) -> float:
        """The part of the move that is due to refused rows and the ends of the range."""
        return self.points_moved - sum(each.points_moved for each in self.characteristics)
