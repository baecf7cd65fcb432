"""The spec's `model` and `scale` sections."""

from collections.abc import Mapping
from itertools import pairwise
from math import log
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scorecard.card.judgement import Judgement
from scorecard.card.scale import MOST_STEPS, Scale
from scorecard.errors import InputError
from scorecard.fitting.binning.settings import BinningSettings, ColumnSettings, Level, UnseenRule
from scorecard.fitting.regression.settings import Positive, TuningSettings
from scorecard.schema import Schema

Fraction = Annotated[float, Field(ge=0, le=1)]

_CLASSIC: dict[str, Any] = {
    "joint": False,
    "crosses": 0,
    "binning": {"min_share": 0.05, "min_bads": 1, "min_goods": 1},
    "selection": {"method": "forward_aic", "min_iv": 0.02, "max_correlation": 0.8},
}


class SelectionSettings(Schema):
    """Which columns reach the card. The filters that are set run in this order, then `method`."""

    keep: tuple[str, ...] = ()
    """Columns forced in: no filter or method removes them."""
    drop: tuple[str, ...] = ()
    """Columns forced out. They are still binned and reported."""
    max_missing: Fraction | None = None
    """Drop a column with more than this share of missing values."""
    max_dominant: Fraction | None = None
    """Drop a column in which one value holds more than this share of the rows."""
    max_distinct: Fraction | None = 0.95
    """Drop a categorical column with more categories than this share of its rows."""
    min_variation: Positive | None = None
    """Drop a number whose standard deviation is under this multiple of its absolute mean."""
    max_association_p: Level | None = None
    """Drop a column not associated with the outcome at this level: by chi-square for categories,
    by ANOVA F for numbers."""
    top_chi_square: int | None = Field(None, ge=0)
    """Keep only this many categorical columns, the most significant by chi-square."""
    top_anova: int | None = Field(None, ge=0)
    """Keep only this many numbers, those with the highest ANOVA F."""
    min_iv: Positive | None = None
    """Drop a column whose IV is under this; 0.02 is the usual bound of "useless"."""
    max_iv: Positive | None = None
    """Drop a column whose IV is over this; 0.5 is the usual bound of "suspicious"."""
    max_correlation: Fraction | None = None
    """Of two columns that correlate beyond this, drop the one with the lower IV."""
    correlation_of: Literal["woe", "values"] = "woe"
    """Correlate every column's WOE, or the values of numbers."""
    max_vif: float | None = Field(None, gt=1)
    """While some columns' WOE has a variance inflation over this, drop the one of lowest IV."""
    method: Literal["gain", "forward_aic", "forward_auc", "forward_recall", "backward_p", "all"] = (
        "gain"
    )
    """`gain` keeps what adds to the fit given the others. `forward_auc` and `forward_recall` are
    cross-validated. `all` keeps whatever passed the filters, within the card's limits."""
    max_p: Level = 0.05
    """`backward_p` removes columns until every Wald p is at most this."""


class ModelSettings(Schema):
    """How training rows become a card."""

    preset: Literal["accurate", "classic"] = "accurate"
    """`classic` changes the defaults to one-way bins of at least 5% that hold both classes, no
    crosses, IV of at least 0.02, correlation of at most 0.8 and forward selection by AIC."""
    binning: BinningSettings = BinningSettings()
    """The rules for every column's bins."""
    characteristics: dict[str, ColumnSettings] = Field(default_factory=dict)
    """Rules for single columns, by name."""
    joint: bool = True
    """Fit each characteristic's cuts and WOE given the other characteristics."""
    crosses: int = Field(4, ge=0, le=10)
    """The most crossed characteristics; 0 turns them off. They need `joint`."""
    max_characteristics: int = Field(25, ge=1)
    """The most characteristics on the card, crosses included."""
    max_rows: int = Field(150, ge=3)
    """The most rows of points on the card, neutral rows and crosses included."""
    selection: SelectionSettings = SelectionSettings()
    """Which columns reach the card."""
    coding: Literal["woe", "dummy"] = "woe"
    """One coefficient a characteristic, or one a bin with the lowest-WOE bin as the reference."""
    tuning: TuningSettings = TuningSettings()
    """The final regression."""
    balance: Literal["none", "weights", "undersample", "oversample"] = "none"
    """Give goods and bads equal weight in the regression. The intercept is corrected afterwards."""
    weights: Literal["frequency", "sampling"] = "frequency"
    """Whether a row of weight 10 is ten observed loans, or one sampled loan that stands for ten."""
    portfolio_bad_rate: Level | None = None
    """The true bad rate, where bads were over-sampled. PDs are calibrated to it."""
    unseen: UnseenRule = "neutral"
    """How an unseen category scores: on a row of WOE 0, as the riskiest bin, as missing, or not
    at all. Under `neutral`, an unreadable value gets the lowest points, and so does a missing value
    where training had none."""
    merge_unstable: bool = True
    """Merge neighbouring bins whose order of risk clearly flips between vintages."""
    keep_champion_cuts: bool = True
    """Keep the champion's cuts and groups where new ones are no real gain."""
    sample: int = Field(200_000, ge=1000)
    """Selection, joint cuts and crosses use a weighted sample of at most this many rows."""

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("preset") != "classic":
            return given
        merged = _CLASSIC | given
        for key, section in _CLASSIC.items():
            if isinstance(section, dict) and isinstance(given.get(key), dict):
                merged[key] = section | given[key]
        return merged

    @model_validator(mode="after")
    def _check(self) -> Self:
        if both := set(self.selection.keep) & set(self.selection.drop):
            raise ValueError(f"{min(both)!r} is in both selection.keep and selection.drop")
        if len(set(self.selection.keep)) > self.max_characteristics:
            raise ValueError("selection.keep lists more columns than max_characteristics allows")
        if dropped := set(self.judged) & set(self.selection.drop):
            raise ValueError(f"{min(dropped)!r} has a judgement, and is in selection.drop")
        if len(self.forced) > self.max_characteristics:
            raise ValueError("more columns are judged or kept than max_characteristics allows")
        return self

    @property
    def judged(self) -> dict[str, tuple[Judgement, ...]]:
        """The judgement of each column that has any."""
        return {name: own.judgement for name, own in self.characteristics.items() if own.judgement}

    @property
    def forced(self) -> set[str]:
        """The columns that stay on the card whatever they add."""
        return {*self.selection.keep, *self.judged}

    def judging(self, judged: Mapping[str, tuple[Judgement, ...]]) -> Self:
        """These settings with `judged` in place of their own judgement."""
        columns = {
            name: self.column(name).model_copy(update={"judgement": judged.get(name, ())})
            for name in {**self.characteristics, **judged}
        }
        return self.model_copy(update={"characteristics": columns})

    def column(self, name: str) -> ColumnSettings:
        return self.characteristics.get(name) or ColumnSettings()


class ScaleSettings(Schema):
    """How log-odds become points, and scores become grades."""

    range: tuple[int, int] = (300, 850)
    """The lowest and highest score. The first card's worst and best cases meet them exactly; later
    cards inherit the champion's offset and factor, and are held within it. After an import, the
    default is that card's range."""
    refit: bool = False
    """Fit every card to the range. A score then changes its meaning, and a cut-off with it."""
    points: float | None = None
    """With `odds` and `to_double`, fixes the scale instead: the score at `odds`."""
    odds: Positive | None = None
    """Goods for each bad at a score of `points`."""
    to_double: Positive | None = None
    """The points that double the odds."""
    grades: dict[str, Annotated[float, Field(gt=0, le=1)]] = Field(
        {"A": 0.01, "B": 0.02, "C": 0.04, "D": 0.08, "E": 0.16, "F": 0.32, "G": 1.0}, min_length=1
    )
    """Each grade and the PD that it stays under; the worst has 1. A grade that no score falls in
    is left off the card."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        lowest, highest = self.range
        if not -5000 <= lowest < highest <= 5000:
            raise ValueError("range must rise, and lie between -5000 and 5000")
        if len({self.points is None, self.odds is None, self.to_double is None}) > 1:
            raise ValueError("set all of points, odds and to_double, or none")
        if self.points is not None and self.refit:
            raise ValueError("set refit, or points, odds and to_double, but not both")
        if self.points is not None and not lowest <= self.points <= highest:
            raise ValueError(f"points is outside the range {lowest}–{highest}. Widen the range")
        bounds = sorted(self.grades.values())
        if bounds[-1] != 1 or any(low == high for low, high in pairwise(bounds)):
            raise ValueError("each grade needs a PD of its own, and the worst grade's must be 1")
        return self

    def given(self, champion: Scale | None) -> Scale | None:
        """The scale that is stated or inherited; None if the card is to be fitted to the range."""
        like = Scale(offset=0, factor=1)
        if champion and champion.kept and not self.refit:
            like = champion
        fields = like.model_dump()
        if not like.kept or "range" in self.model_fields_set:
            fields["lowest"], fields["highest"] = sorted(map(like.steps, self.range))
        if self.points is not None and self.odds and self.to_double:
            factor = abs(like.steps(self.to_double)) / log(2)
            fields |= {
                "offset": like.steps(self.points) - factor * log(self.odds),
                "factor": factor,
            }
        elif champion and not self.refit:
            fields |= {"offset": champion.offset, "factor": champion.factor}
        else:
            return None
        if max(-fields["lowest"], fields["highest"]) > MOST_STEPS:
            raise InputError(
                "scale.range is too wide for the champion's scale, which runs from {:g} to {:g}. "
                "Remove it, or set scale.refit.".format(*like.ends)
            )
        return Scale(**fields)


def unused_settings(
    settings: ModelSettings, *, weighted: bool, dated: bool, retrain: bool = False
) -> list[str]:
    tuning, selection = settings.tuning, settings.selection
    given = {
        prefix + key
        for prefix, part in (("", settings), ("tuning.", tuning), ("selection.", selection))
        for key in part.model_fields_set
        if getattr(part, key)
    }
    needs = {
        "crosses": (settings.joint, "joint: true"),
        "weights": (weighted, "data.weight" if retrain else "sample weights"),
        "merge_unstable": (dated, "data.date" if retrain else "the dates of a retrain"),
        "keep_champion_cuts": (retrain, "the champion of a retrain"),
        "selection.max_p": (selection.method == "backward_p", "method: backward_p"),
        "selection.correlation_of": (selection.max_correlation is not None, "max_correlation"),
        "tuning.c": (tuning.penalty != "none", "a penalty"),
        "tuning.trials": (tuning.search == "bayes", "search: bayes"),
        "tuning.metric": (tuning.search != "none", "a search"),
    }
    return [
        f"model.{key} has no effect without {need}."
        for key, (met, need) in needs.items()
        if key in given and not met
    ]
