"""Choosing the holdout. The rule is plain data, so it sorts any part of the loans the same way."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from scorecard.data.types import category_key
from scorecard.errors import InputError
from scorecard.spec import Spec
from scorecard.training.intake import Intake, Rows, month_name, months_of

TRAIN, HOLDOUT, NEITHER = 0, 1, 2
STRADDLING = "borrower is on the other side of the split"


@dataclass(frozen=True)
class Split:
    spec: Spec
    description: str
    shares: tuple[float, float]
    """Goods and bads whose hash falls below these are held out."""
    first_month: int | None = None
    """Out of time, the holdout's first month."""
    straddlers: np.ndarray = field(default_factory=lambda: np.empty(0))
    """The hashes of borrowers with loans both before and from that month."""

    def sides(self, intake: Intake) -> np.ndarray:
        """TRAIN, HOLDOUT or NEITHER for each row."""
        rows = intake.rows
        if self.first_month is None:
            sides = (hashes(rows.frame, self.spec) < np.take(self.shares, rows.bad)).astype(np.int8)
        else:
            sides = (months_of(rows.frame[self.spec.data.date]) >= self.first_month).astype(np.int8)
            if len(self.straddlers):
                # Always favouring one side would empty the other where borrowers recur monthly.
                drawn = hashes(rows.frame, self.spec)
                misplaced = (drawn < self.spec.split.holdout) != sides
                sides[np.isin(drawn, self.straddlers) & misplaced] = NEITHER
        sides[~intake.usable] = NEITHER
        return sides


@dataclass(frozen=True)
class Sides:
    rule: Split
    train: Rows
    holdout: Rows


def plan_split(intake: Intake, spec: Spec, borrowers: pd.DataFrame | None = None) -> Split:
    """The rule for these loans. If they are a sample, `borrowers` is `borrower_months` of all."""
    method, share, rows = spec.split.method, spec.split.holdout, intake.rows
    if method in ("auto", "time") and (first := _first_holdout_month(intake, spec)) is not None:
        if borrowers is None:
            borrowers = borrower_months(intake, spec)
        late = borrowers["month"] >= first
        both = borrowers["hash"][late][borrowers["hash"][late].isin(borrowers["hash"][~late])]
        description = f"out of time: loans from {month_name(first)} on"
        return Split(spec, description, (share, share), first, both.unique())
    if method == "time":
        raise InputError(
            "`split.method: time` needs `data.date`, and loans from at least two months."
        )
    key = spec.data.borrower or spec.data.id
    description = f"{share:.0%} by a stable hash of {key or 'the row'}"
    if method != "stratified":
        return Split(spec, description, (share, share))
    drawn = hashes(rows.frame, spec)
    good, bad = (np.quantile(drawn[intake.usable & (rows.bad == y)], share) for y in (0, 1))
    return Split(spec, f"{description}, stratified", (good, bad))


def divide(intake: Intake, split: Split) -> Sides:
    """The training and holdout rows. Empties the intake's table as it goes, to hold one copy."""
    rows, sides = intake.rows, split.sides(intake)
    picks = [np.flatnonzero(sides == side) for side in (TRAIN, HOLDOUT)]
    columns: list[dict[str, pd.Series]] = [{}, {}]
    for name in list(rows.frame):
        values = rows.frame.pop(name).array
        for side, pick in zip(columns, picks, strict=True):
            side[name] = values.take(pick)
    train, holdout = (
        Rows(pd.DataFrame(side, copy=False), rows.bad[pick], rows.weight[pick])
        for side, pick in zip(columns, picks, strict=True)
    )
    return Sides(split, train, holdout)


def require_both_classes(sides: Sides) -> None:
    for name, rows in (("training rows", sides.train), ("holdout", sides.holdout)):
        if min(bads := int(rows.bad.sum()), len(rows) - bads) < 2:
            raise InputError(
                f"The split ({sides.rule.description}) leaves the {name} with {bads:,} bads and "
                f"{len(rows) - bads:,} goods. Change `split.holdout`, set `split.method: "
                "stratified`, or leave out loans too young to have gone bad."
            )


def borrower_months(intake: Intake, spec: Spec) -> pd.DataFrame:
    """The hash and month of each usable loan; empty unless both borrower and date are known."""
    if not (spec.data.date and (spec.data.borrower or spec.data.id)):
        return pd.DataFrame({"hash": [], "month": []})
    frame, usable = intake.rows.frame, intake.usable
    months = months_of(frame[spec.data.date])[usable].astype(np.int16)
    return pd.DataFrame({"hash": hashes(frame, spec)[usable], "month": months})


def hashes(frame: pd.DataFrame, spec: Spec) -> np.ndarray:
    """A number in [0, 1) for each row that is the same next month, wherever the row stands."""
    key = spec.data.borrower or spec.data.id
    if key and not frame[key].hasnans:
        bits = _bits(frame[key])
    else:
        bits = np.zeros(len(frame), np.uint64)
        # The outcome and the weight may change while the loan stays the same.
        names = set(frame) - (spec.data.reserved - {spec.data.date, *spec.data.exclude})
        for name in sorted(names, key=lambda name: name.strip().casefold()):
            bits = pd.util.hash_array(bits ^ _bits(frame[name]))
        if key:
            bits = np.where(frame[key].isna(), bits, _bits(frame[key]))
    return (pd.util.hash_array(bits + np.uint64(spec.split.seed)) >> np.uint64(11)) / 2.0**53


def _bits(values: pd.Series) -> np.ndarray:
    if isinstance(values.dtype, pd.CategoricalDtype):
        keys = np.array([*map(category_key, values.cat.categories), None], object)
        return pd.util.hash_array(keys, categorize=False)[values.cat.codes]
    if values.dtype.kind == "M":
        return pd.util.hash_array(values.to_numpy().astype("datetime64[s]"))
    if values.dtype.kind == "f":
        return pd.util.hash_array(values.fillna(np.inf).to_numpy() + 0.0)  # one NaN, one zero
    return pd.util.hash_array(values.to_numpy(object, na_value=None), categorize=False)


def _first_holdout_month(intake: Intake, spec: Spec) -> int | None:
    """The month from which on the loans come nearest to the holdout's share."""
    if spec.data.date is None:
        return None
    months = months_of(intake.rows.frame[spec.data.date])[intake.usable]
    loans = pd.Series(intake.rows.weight[intake.usable]).groupby(months).sum()
    from_here = (loans[::-1].cumsum() / loans.sum()).iloc[:-1]
    return int((from_here - spec.split.holdout).abs().idxmin()) if len(from_here) else None
