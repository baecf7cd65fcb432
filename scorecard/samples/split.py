"""Choosing the holdout. The rule is plain data, so it sorts any part of the loans the same way."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from scorecard.data.loans.emergence import Maturity
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.loans.months import month_name, months_of
from scorecard.data.loans.settings import DataSettings
from scorecard.data.values.inputs import category_key
from scorecard.errors import InputError
from scorecard.samples.timeline import Timeline
from scorecard.samples.validation import ValidatedLoans
from scorecard.spec.retraining import SplitSettings
from scorecard.spec.spec import Spec

TRAIN, HOLDOUT, NEITHER = 0, 1, 2
STRADDLING = "of the test only: the borrower is on the other side of the split"


@dataclass(frozen=True)
class Split:
    data: DataSettings
    settings: SplitSettings
    description: str
    shares: tuple[float, float]
    """Goods and bads whose hash falls below these are held out."""
    first_month: int | None = None
    """Out of time, the holdout's first month."""
    straddlers: np.ndarray = field(default_factory=lambda: np.empty(0))
    """The hashes of borrowers with loans both before and from that month."""
    maturity: Maturity | None = None
    """How mature each vintage is. None unless defaults are dated."""

    def hashes(self, frame: pd.DataFrame) -> np.ndarray:
        return hashes(frame, self.data, self.settings.seed)

    def sides(self, validated: ValidatedLoans) -> np.ndarray:
        """TRAIN, HOLDOUT or NEITHER for each row."""
        rows = validated.rows
        if self.first_month is None:
            sides = (self.hashes(rows.frame) < np.take(self.shares, rows.bad)).astype(np.int8)
        else:
            sides = (months_of(rows.frame[self.data.date]) >= self.first_month).astype(np.int8)
            if len(self.straddlers):
                # Always favouring one side would empty the other where borrowers recur monthly.
                drawn = self.hashes(rows.frame)
                misplaced = (drawn < self.settings.holdout) != sides
                sides[np.isin(drawn, self.straddlers) & misplaced] = NEITHER
        sides[~validated.usable] = NEITHER
        return sides


@dataclass(frozen=True)
class DevelopmentSample:
    """The usable loans of one run, split into training rows and a holdout."""

    validated: ValidatedLoans
    """The account of every row that was read. Its table has been emptied into `loans`."""
    rule: Split
    loans: LabelledLoans
    """Every usable loan: the training rows, then the holdout, then those on neither side."""
    train: LabelledLoans
    holdout: LabelledLoans

    @property
    def is_sample(self) -> bool:
        """Whether the rows are a weighted sample of the usable loans."""
        return len(self.loans) < self.validated.accounting.used

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.loans, self.rule.data, self.rule.maturity)

    @cached_property
    def drawn(self) -> np.ndarray:
        """A number in [0, 1) for each loan, for subsamples and folds, unrelated to the split."""
        return hashes(self.loans.frame, self.rule.data, self.rule.settings.seed + 2**32)

    @property
    def held_out(self) -> np.ndarray:
        """Which of `loans` are the holdout."""
        position = np.arange(len(self.loans)) - len(self.train)
        return (position >= 0) & (position < len(self.holdout))


def plan_split(
    validated: ValidatedLoans,
    data: DataSettings,
    settings: SplitSettings,
    as_of: date,
    borrowers: pd.DataFrame | None = None,
) -> Split:
    """The rule for these loans. If they are a sample, `borrowers` is `borrower_months` of all."""
    method, share, rows = settings.method, settings.holdout, validated.rows
    maturity = Maturity.of(rows, validated.usable, data, as_of)
    first = (
        _first_holdout_month(validated, data.date, share, maturity)
        if method in ("auto", "time")
        else None
    )
    if first is not None:
        if borrowers is None:
            borrowers = borrower_months(validated, data, settings.seed)
        late = borrowers["month"] >= first
        both = borrowers["hash"][late][borrowers["hash"][late].isin(borrowers["hash"][~late])]
        description = f"out of time: loans from {month_name(first)} on"
        return Split(data, settings, description, (share, share), first, both.unique(), maturity)
    if method == "time":
        raise InputError(
            "`split.method: time` needs `data.date`, and loans from at least two months."
        )
    key = data.borrower or data.id
    description = f"{share:.0%} by a stable hash of {key or 'the row'}"
    if method != "stratified":
        return Split(data, settings, description, (share, share), maturity=maturity)
    drawn = hashes(rows.frame, data, settings.seed)
    good, bad = (np.quantile(drawn[validated.usable & (rows.bad == y)], share) for y in (0, 1))
    return Split(data, settings, f"{description}, stratified", (good, bad), maturity=maturity)


def divide(validated: ValidatedLoans, split: Split) -> DevelopmentSample:
    """The development sample. It empties the validated table as it goes, to hold one copy."""
    rows, sides = validated.rows, split.sides(validated)
    picks = [np.flatnonzero(validated.usable & (sides == s)) for s in (TRAIN, HOLDOUT, NEITHER)]
    order = np.concatenate(picks)
    columns = {name: rows.frame.pop(name).array.take(order) for name in list(rows.frame)}
    loans = replace(rows.take(order), frame=pd.DataFrame(columns, copy=False))
    if split.maturity:
        maturity_weight = split.maturity.weights(months_of(loans.frame[split.data.date]), loans.bad)
        loans = replace(loans, maturity_weight=maturity_weight)
    first, last = np.cumsum([len(pick) for pick in picks[:2]])
    train, holdout = loans.take(slice(first)), loans.take(slice(first, last))
    return DevelopmentSample(validated, split, loans, train, holdout)


def development_sample(
    validated: ValidatedLoans, spec: Spec, as_of: date, borrowers: pd.DataFrame | None = None
) -> DevelopmentSample:
    """The loans as the spec splits them. Each part must have both goods and bads."""
    sample = divide(validated, plan_split(validated, spec.data, spec.split, as_of, borrowers))
    for name, rows in (("training rows", sample.train), ("holdout", sample.holdout)):
        if min(bads := int(rows.bad.sum()), len(rows) - bads) < 2:
            raise InputError(
                f"The split ({sample.rule.description}) leaves the {name} with {bads:,} bads and "
                f"{len(rows) - bads:,} goods. Change `split.holdout`, set `split.method: "
                "stratified`, or leave out loans too young to have gone bad."
            )
    return sample


def borrower_months(validated: ValidatedLoans, data: DataSettings, seed: int) -> pd.DataFrame:
    """The hash and month of each usable loan; empty unless both borrower and date are known."""
    if not (data.date and (data.borrower or data.id)):
        return pd.DataFrame({"hash": [], "month": []})
    frame, usable = validated.rows.frame, validated.usable
    months = months_of(frame[data.date])[usable].astype(np.int16)
    return pd.DataFrame({"hash": hashes(frame, data, seed)[usable], "month": months})


def hashes(frame: pd.DataFrame, data: DataSettings, seed: int = 0) -> np.ndarray:
    """A number in [0, 1) for each row that is the same next month, wherever the row stands."""
    key = data.borrower or data.id
    if key and not frame[key].hasnans:
        bits = _bits(frame[key])
    else:
        bits = np.zeros(len(frame), np.uint64)
        for name in _describing(frame, data):
            bits = pd.util.hash_array(bits ^ _bits(frame[name]))
        if key:
            bits = np.where(frame[key].isna(), bits, _bits(frame[key]))
    return (pd.util.hash_array(bits + np.uint64(seed)) >> np.uint64(11)) / 2.0**53


def hashed_columns(frame: pd.DataFrame, data: DataSettings) -> tuple[str, ...]:
    """The columns that `hashes` reads. With other ones, a loan would hash differently."""
    key = data.borrower or data.id
    return (key,) if key and not frame[key].hasnans else (key or "", *_describing(frame, data))


def _describing(frame: pd.DataFrame, data: DataSettings) -> list[str]:
    """The columns that identify a loan: not its outcome or weight, which may change."""
    names = set(frame) - (data.reserved - ({data.date, *data.exclude} - {data.went_bad}))
    return sorted(names, key=lambda name: name.strip().casefold())


def _bits(values: pd.Series) -> np.ndarray:
    if isinstance(values.dtype, pd.CategoricalDtype):
        keys = np.array([*map(category_key, values.cat.categories), None], object)
        return pd.util.hash_array(keys, categorize=False)[values.cat.codes]
    if values.dtype.kind == "M":
        return pd.util.hash_array(values.to_numpy().astype("datetime64[s]"))
    if values.dtype.kind == "f":
        return pd.util.hash_array(values.fillna(np.inf).to_numpy() + 0.0)  # one NaN, one zero
    return pd.util.hash_array(values.to_numpy(object, na_value=None), categorize=False)


def _first_holdout_month(
    validated: ValidatedLoans, column: str | None, share: float, maturity: Maturity | None
) -> int | None:
    """The month from which on the known outcomes come nearest to the holdout's share."""
    if column is None:
        return None
    months = months_of(validated.rows.frame[column])[validated.usable]
    loans = pd.Series(validated.rows.weight[validated.usable]).groupby(months).sum()
    if maturity:
        loans *= maturity.known(loans.index.to_numpy())
    from_here = (loans[::-1].cumsum() / loans.sum()).iloc[:-1]
    return int((from_here - share).abs().idxmin()) if len(from_here) else None
