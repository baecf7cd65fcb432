"""How columns are binned: the defaults, and what one column may set for itself."""

import math
from itertools import combinations, pairwise
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from scorecard.card.judgement import Judgement
from scorecard.data.values.inputs import category_key
from scorecard.schema import Schema

Method = Literal["optimal", "quantile", "kmeans"]
TrendRule = Literal["auto", "monotone", "ascending", "descending", "peak", "valley", "none"]
MissingRule = Literal["auto", "own", "nearest", "riskiest", "neutral", "typical"]
UnseenRule = Literal["neutral", "riskiest", "missing", "refuse"]

Share = Annotated[float, Field(ge=0, le=0.5)]
Amount = Annotated[float, Field(ge=0)]
Bins = Annotated[int, Field(ge=2, le=50)]
Level = Annotated[float, Field(gt=0, lt=1)]


class BinningSettings(Schema):
    """The rules for every column's bins. Shares and counts are weighted."""

    method: Method = "optimal"
    """`optimal` solves for the best cuts; `quantile` makes `max_bins` bins of equal size; `kmeans`
    clusters a number's values, or categories' WOE, into `max_bins` bins."""
    trend: TrendRule = "auto"
    """The shape of risk as a number rises, for optimal bins. `monotone` picks ascending or
    descending; `auto` also allows one peak or valley, on clear evidence and at least 10% wide."""
    fine_classes: int = Field(100, ge=2, le=200)
    """The quantiles that cuts are chosen from. A number with fewer values has a class for each."""
    max_bins: Bins = 12
    """The most ranges or groups a column may have, apart from special codes and missing."""
    min_share: Share = 0.01
    """The least share of all training weight in a range or group."""
    min_bads: Amount = 0
    """The least weight of bads in a range or group."""
    min_goods: Amount = 0
    """The least weight of goods in a range or group."""
    min_gap: Amount = 0
    """The least difference in WOE between neighbouring optimal bins."""
    max_p: Level | None = None
    """Neighbouring optimal bins must differ in WOE at this two-sided level of significance."""
    cut_cost: Amount = 1
    """How much evidence one-way cuts need, for having been picked from many. 0 gives the highest
    IV on the training rows."""
    missing: MissingRule = "auto"
    """Where missing values go: their `own` bin; the bin `nearest` in risk; the `riskiest` bin; a
    `neutral` row of WOE 0; the bin of the `typical` value (median, or commonest category). `auto`
    is `own` if they reach `min_share` or clearly differ in risk, else `neutral`."""


class ColumnSettings(Schema):
    """One column's rules. A key that is left out takes its value from `binning`."""

    special: tuple[float, ...] | dict[str, float | tuple[float, ...]] = ()
    """Codes that are not quantities. `[96, 98]` share one bin; `{no file: 98, closed: [96, 97]}`
    gives a bin to each name."""
    cuts: tuple[float, ...] | None = None
    """Cuts set by hand. A value equal to a cut belongs to the range above. Ranges share their
    points if one is empty, or if they would break a stated `trend`."""
    groups: tuple[tuple[str, ...], ...] | None = None
    """Groups of categories set by hand. Other categories in the training rows form one more."""
    method: Method | None = None
    """As in `binning`."""
    trend: TrendRule | None = None
    """As in `binning`."""
    favour_from: float | None = None
    """Values from this one up score at least as well as any lower value, all else being equal.
    For age, 62 meets the rule of US Regulation B."""
    max_bins: Bins | None = None
    """As in `binning`."""
    min_share: Share | None = None
    """As in `binning`."""
    min_bads: Amount | None = None
    """As in `binning`."""
    min_goods: Amount | None = None
    """As in `binning`."""
    min_gap: Amount | None = None
    """As in `binning`."""
    max_p: Level | None = None
    """As in `binning`."""
    missing: MissingRule | None = None
    """As in `binning`."""
    missing_as: float | str | None = None
    """Missing values join the bin of this value, whatever `missing` says."""
    judgement: tuple[Judgement, ...] = ()
    """Points set by judgement: fixed or shifted for a bin, or capped in range. The column stays on
    the card and joins no cross, and the rest of the card is refitted around it."""

    @field_validator("special", mode="before")
    @classmethod
    def _codes(cls, given: Any) -> Any:
        def numbers(codes: Any) -> tuple[float, ...]:
            try:
                found = tuple(map(float, [codes] if isinstance(codes, str | Real) else codes))
            except (TypeError, ValueError):
                found = (math.nan,)
            if not all(map(math.isfinite, found)):
                raise ValueError(
                    "special codes are numbers, as in [96, 98] or {no file: 98}. A category gets "
                    "its own bin from `groups`, and a missing value has one already"
                )
            return found

        if not isinstance(given, dict):
            return numbers(given)
        return {k: numbers(v)[0] if isinstance(v, Real) else numbers(v) for k, v in given.items()}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cuts and any(low >= high for low, high in pairwise(self.cuts)):
            raise ValueError("cuts must rise")
        if self.groups is not None and (self.cuts is not None or self.special):
            raise ValueError("groups are for categories; cuts and special are for numbers")
        if self.groups is not None and not (self.groups and all(self.groups)):
            raise ValueError("every group needs a category")
        codes = [code for values in self.specials.values() for code in values]
        if len(set(codes)) < len(codes):
            raise ValueError("a special code is listed twice")
        return self

    @model_validator(mode="after")
    def _check_judgement(self) -> Self:
        for one, other in combinations(self.judgement, 2):
            if one.overlaps(other):
                raise ValueError(f"the judgements overlap: {one}, and {other}. Keep one")
        fixed = [each.points for each in self.judgement if each.points is not None]
        for each in self.judgement:
            if each.cap and fixed and round(max(fixed) - min(fixed), 9) > each.cap:
                raise ValueError(
                    f"points fixed at {min(fixed):g} and at {max(fixed):g} contradict {each}. "
                    "Change one"
                )
            if rule := self._rule_against(each):
                raise ValueError(
                    f"the judgement {each} names a bin that {rule} does not make. Change one"
                )
        return self

    def _rule_against(self, judgement: Judgement) -> str | None:
        if judgement.is_range and self.cuts is not None:
            ranges = pairwise([-math.inf, *self.cuts, math.inf])
            return None if judgement.ends in ranges else "`cuts`"
        if judgement.missing and self.missing_as is not None:
            return "`missing_as`"
        if judgement.missing and self.missing not in (None, "auto", "own"):
            return f"`missing: {self.missing}`"
        groups = (set(map(category_key, group)) for group in self.groups or ())
        split = any(
            keys & judgement.category_keys and keys != judgement.category_keys for keys in groups
        )
        return "`groups`" if split else None

    @property
    def specials(self) -> dict[str, tuple[float, ...]]:
        """The special codes under the name of their bin."""
        if isinstance(self.special, dict):
            return {k: v if isinstance(v, tuple) else (v,) for k, v in self.special.items()}
        codes = ", ".join(repr(code).removesuffix(".0") for code in self.special)
        return {f"code {codes}": self.special} if self.special else {}

    def over(self, defaults: BinningSettings) -> BinningSettings:
        """`defaults` with this column's own rules in their place."""
        own = self.model_dump(include=set(BinningSettings.model_fields), exclude_none=True)
        return defaults.model_copy(update=own)
