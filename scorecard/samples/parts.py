"""Loans in parts: each is validated whole, and only a weighted sample is brought together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from scorecard.data.loans.labelled import LabelledLoans, labelled
from scorecard.data.loans.load import Loans
from scorecard.data.loans.settings import DataSettings
from scorecard.data.values.types import convert_table
from scorecard.errors import InvalidDataError
from scorecard.samples.split import borrower_months
from scorecard.samples.validation import Accounting, ValidatedLoans, merge_checks
from scorecard.schema import digest


@dataclass(frozen=True)
class PartSummary:
    """What validating a part found: two bytes a row, so that it need not be validated again."""

    validated: ValidatedLoans
    borrowers: pd.DataFrame

    @classmethod
    def of(cls, validated: ValidatedLoans, data: DataSettings, seed: int) -> "PartSummary":
        part = LabelledLoans(pd.DataFrame(), validated.rows.bad, np.empty(0))
        return cls(replace(validated, rows=part), borrower_months(validated, data, seed))


def refill(part: ValidatedLoans, loans: Loans, weight: str | None, sampled: bool) -> ValidatedLoans:
    """A validated part, with its rows read again."""
    if loans.fingerprint != part.fingerprint:
        raise InvalidDataError(f"{loans.files[0]} changed during the run. Run it again.")
    rows = labelled(loans.frame, part.rows.bad, weight, sampled)
    return replace(part, rows=rows)


def merge(parts: Sequence[ValidatedLoans]) -> ValidatedLoans:
    """The exact account of all parts, as yet without rows."""
    return replace(
        parts[0],
        accounting=reduce(add, (part.accounting for part in parts)),
        checks=merge_checks([part.checks for part in parts]),
        set_aside=pd.concat([part.set_aside for part in parts]),
        files=[file for part in parts for file in part.files],
        fingerprint=digest(" ".join(part.fingerprint for part in parts).encode()),
        modified=max((part.modified for part in parts if part.modified), default=None),
        notes=list(dict.fromkeys(note for part in parts for note in part.notes)),
        extract=reduce(add, (part.extract for part in parts)),
    )


def keep_rates(rows: Accounting, size: int) -> tuple[float, float]:
    """The shares of goods and of bads to keep: every bad, until they would fill half the sample."""
    bads = min(rows.bads, max(size // 2, size - rows.goods))
    return min(1.0, (size - bads) / rows.goods), bads / rows.bads


def draw(part: ValidatedLoans, rates: tuple[float, float]) -> LabelledLoans:
    """The part's share of the sample. It is the same each time, so a lost task can be redone."""
    chance = np.random.default_rng(int(digest(part.fingerprint.encode()), 16)).random(
        len(part.rows)
    )
    return part.rows.take(part.usable & (chance < np.take(rates, part.rows.bad)))


def gather(whole: ValidatedLoans, drawn: Sequence[LabelledLoans]) -> ValidatedLoans:
    """The merged parts, with the sample weighted to stand for every usable row."""
    columns = {name: _stack([rows.frame[name] for rows in drawn]) for name in drawn[0].frame}
    frame, _ = convert_table(pd.DataFrame(columns, copy=False), whole.inputs, whole.files[0])
    bad, weight = (np.concatenate([getattr(r, name) for r in drawn]) for name in ("bad", "weight"))
    stands_for = np.divide([whole.accounting.goods, whole.accounting.bads], np.bincount(bad))
    unit = np.concatenate([np.broadcast_to(rows.unit, len(rows)) for rows in drawn])
    rows = LabelledLoans(frame, bad, weight * stands_for[bad], unit * stands_for[bad])
    return replace(whole, rows=rows, usable=np.ones(len(rows), bool))


def _stack(pieces: list[pd.Series]) -> pd.Series:
    if isinstance(pieces[0].dtype, pd.CategoricalDtype):
        spelt = [p.cat.rename_categories(p.cat.categories.astype("str")) for p in pieces]
        return pd.Series(union_categoricals(spelt))
    return pd.concat(pieces, ignore_index=True)
