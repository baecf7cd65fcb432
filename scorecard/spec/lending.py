"""The spec's `cutoff`, `fairness` and `reject_inference` sections."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from scorecard.data.loans.settings import Texts
from scorecard.data.sources.settings import Source
from scorecard.schema import Schema

Rule = Literal["ks", "profit", "score", "max_pd", "approval_rate", "bad_rate"]

_TARGETS: tuple[Rule, ...] = ("score", "max_pd", "approval_rate", "bad_rate")


class CutoffSettings(Schema):
    """The lowest score to accept, and what a loan earns."""

    choose: Rule | Literal["auto", "none"] = "auto"
    """The cut-off that goes into the card: the highest `ks`, the highest `profit`, or one of the
    four targets below. `auto` takes the one target that is set, and without one no cut-off."""
    score: int | float | None = None
    """Accept this score and above; on an imported card's reversed scale, this score and below."""
    max_pd: float | None = Field(None, gt=0, lt=1)
    """Accept a PD up to this."""
    approval_rate: float | None = Field(None, gt=0, le=1)
    """Accept at least this share of applicants: of `data.applications`, or else of the loans."""
    bad_rate: float | None = Field(None, gt=0, lt=1)
    """Accept as many as keeps the bad rate of those accepted at or under this."""
    exposure: float | str = 1.0
    """The amount lent: a number or a column."""
    margin: float | str = 0.1
    """What a good loan earns, as a share of its exposure: a number or a column."""
    loss: float | str = 0.6
    """What a bad loan loses, as a share of its exposure: a number or a column."""
    known_at_application: Texts = ()
    """Columns behind `exposure`, `margin` and `loss` that may enter the card. The others may not,
    as a realised loss would give the outcome away."""

    @field_validator("exposure", "margin", "loss", mode="before")
    @classmethod
    def _number_or_column(cls, given: Any) -> Any:
        if isinstance(given, bool):
            raise ValueError("give a number or the name of a column")
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.choose == "auto" and len(self.targets) > 1:
            raise ValueError(f"set choose to one of {', '.join(self.targets)}, or to none")
        if self.choose in _TARGETS and self.choose not in self.targets:
            raise ValueError(f"choose is {self.choose}, so set {self.choose} too")
        if self.choose == "profit" and not {"margin", "loss"} <= self.model_fields_set:
            raise ValueError("choose is profit, so state your own margin and loss")
        if not isinstance(self.exposure, str) and self.exposure <= 0:
            raise ValueError("exposure must be above 0")
        for key, share in (("margin", self.margin), ("loss", self.loss)):
            if not isinstance(share, str) and not 0 <= share <= MOST_SHARE:
                raise ValueError(f"{key} is a share of the exposure: write 10% as 0.1")
        return self

    @property
    def targets(self) -> dict[Rule, float]:
        return {key: value for key in _TARGETS if (value := getattr(self, key)) is not None}

    @property
    def chosen(self) -> Rule | None:
        if self.choose == "auto":
            return next(iter(self.targets), None)
        return None if self.choose == "none" else self.choose

    @property
    def columns(self) -> dict[str, str]:
        """The column behind each of exposure, margin and loss that is not a number."""
        given = {"exposure": self.exposure, "margin": self.margin, "loss": self.loss}
        return {key: name for key, name in given.items() if isinstance(name, str)}


MOST_SHARE = 2
"""Costs can take a loss past the exposure, but a share above this was meant as a percentage."""


class Protected(Schema):
    """How a protected column divides applicants into groups."""

    cuts: tuple[float, ...] | None = Field(None, min_length=1)
    """For a number. By default each of a few values is a group, and many are cut at quartiles."""
    reference: str | None = None
    """The group that the others are compared with: a category, or a number that falls in it. By
    default, the group with the highest approval rate."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(low >= high for low, high in pairwise(self.cuts or ())):
            raise ValueError("cuts must rise")
        return self


def _names_alone(names: Any) -> Any:
    if isinstance(names, dict):
        return {name: groups or {} for name, groups in names.items()}
    names = [names] if isinstance(names, str) else names
    return {str(name): {} for name in names} if isinstance(names, list | tuple) else names


class FairnessSettings(Schema):
    """Columns that may never enter the card, and how the card treats their groups."""

    protected: Annotated[dict[str, Protected], BeforeValidator(_names_alone)] = Field(
        default_factory=dict
    )
    """A list of columns, or a mapping to each one's groups."""
    allowed: tuple[str, ...] = ()
    """Columns that look like protected attributes, and that the card is meant to score. Any other
    such column makes its card one to check, which is never approved automatically."""
    min_approval_ratio: float | None = Field(None, gt=0, le=1)
    """A gate: each group's approval rate must be at least this multiple of the reference's."""
    min_group: int = Field(50, ge=20)
    """Groups of fewer rows are pooled, as their figures are noise and could identify people."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_approval_ratio and not self.protected:
            raise ValueError("min_approval_ratio needs protected columns")
        if both := set(self.allowed) & set(self.protected):
            raise ValueError(f"{min(both)!r} is both protected and allowed. Keep one")
        return self


class RejectSettings(Source):
    """Declined applications, which join the training rows with inferred outcomes."""

    method: Literal["fuzzy", "parcelling"] = "fuzzy"
    """`fuzzy` counts each as part good and part bad, by its PD on a card of accepted loans.
    `parcelling` labels them good or bad, at the bad rate of accepted loans in their score band."""
    odds_multiple: float = Field(2.0, gt=0)
    """A declined applicant's odds of bad, as a multiple of those of an accepted loan that scores
    the same. It is your assumption, as the data cannot tell. At 1 the card hardly changes."""
    weight: float = Field(1.0, gt=0)
    """How many declined applications each row stands for, times its `data.weight` if it has one."""
