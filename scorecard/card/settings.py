"""The spec's `reasons` section, which the card carries."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from scorecard.schema import Schema


class Reason(Schema):
    """What an applicant is told about a column."""

    code: str | None = Field(None, pattern=r"^[^:\s]+$")
    """Such as `R07`, with no colon or space. Columns that share a code make one reason."""
    text: str | None = Field(None, min_length=1)
    """The reason in plain words."""

    @property
    def label(self) -> str:
        return ": ".join(part for part in (self.code, self.text) if part)


class Changeable(Schema):
    """How far an applicant could change a column."""

    direction: Literal["up", "down", "either"] = "either"
    """Which way a number may move."""
    min: float | None = 0
    """The lowest number to suggest."""
    max: float | None = None
    """The highest number to suggest."""
    step: float | None = Field(None, gt=0)
    """Suggest multiples of this. By default, numbers as fine as the card's cuts and the value."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        return self


def _text_alone(reason: Any) -> Any:
    return {"text": reason} if isinstance(reason, str) else reason


def _names_alone(names: Any) -> Any:
    names = [names] if isinstance(names, str) else names
    return {str(name): {} for name in names} if isinstance(names, list | tuple) else names


class ReasonSettings(Schema):
    """How the reasons for a low score are chosen and worded."""

    method: Literal["average", "cutoff"] = "average"
    """Compare an applicant's points with those of all applicants, or of those at the cut-off.
    A card with no cut-off uses `average`."""
    texts: dict[str, Annotated[Reason, BeforeValidator(_text_alone)]] = Field(default_factory=dict)
    """Column: its text, or its `code` and `text`. A column with neither is given by name."""
    changeable: Annotated[dict[str, Changeable], BeforeValidator(_names_alone)] = Field(
        default_factory=dict
    )
    """The columns that an applicant could change: a list, or a mapping to each one's limits."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        labels: dict[str, str] = {}
        for reason in self.texts.values():
            if reason.code and labels.setdefault(reason.code, reason.label) != reason.label:
                raise ValueError(f"the code {reason.code!r} has two texts; give it one")
        return self

    def over(self, own: Self) -> Self:
        """These settings, and an imported card's `own` where they give none."""
        codes = {each.code: each for each in self.texts.values() if each.code}
        texts = {name: codes.get(each.code or "", each) for name, each in own.texts.items()}
        given = own.model_dump() | self.model_dump(exclude_defaults=True)
        return type(self)(**given | {"texts": texts | self.texts})

    def label(self, column: str) -> str:
        """The reason that is given for `column`, as in `R07: Too many late payments`."""
        return (column in self.texts and self.texts[column].label) or column
