"""The loans that survive validation, with an account of those that do not."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from scorecard.loans.labelled import LabelledLoans
from scorecard.schema import Schema
from scorecard.values.inputs import Input


class Check(Schema):
    """The result of one expectation."""

    expectation: str
    column: str | None = None
    says: str
    """What was expected, in words."""
    failing: int = 0
    """Rows that fail it."""
    of: int = 0
    allowed_share: float | None = None
    """Where the expectation has `mostly`, rows are kept, and more than this share stops the run."""
    broken: str | None = None
    """Why the file as a whole fails it."""

    @property
    def title(self) -> str:
        on = f" on {self.column!r}" if self.column else ""
        return f"{self.expectation}{on}" + (f" ({self.says})" if self.says else "")

    @property
    def stops(self) -> bool:
        too_many = self.allowed_share is not None and self.failing > self.allowed_share * self.of
        return too_many or self.broken is not None


class Accounting(Schema):
    """Rows read = rows used + rows set aside + rows left out by rule."""

    read: int
    set_aside: int
    left_out: dict[str, int]
    bads: int
    goods: int

    @property
    def used(self) -> int:
        return self.goods + self.bads

    def __add__(self, other: "Accounting") -> "Accounting":
        return Accounting(
            read=self.read + other.read,
            set_aside=self.set_aside + other.set_aside,
            left_out=Counter(self.left_out) + Counter(other.left_out),
            bads=self.bads + other.bads,
            goods=self.goods + other.goods,
        )


@dataclass(frozen=True)
class ValidatedLoans:
    rows: LabelledLoans
    usable: np.ndarray
    """Which of `rows` may be used. The others stay, as dropping them would copy the table."""
    inputs: tuple[Input, ...]
    accounting: Accounting
    checks: list[Check]
    set_aside: pd.DataFrame
    """One line for each failure: file, row, id, column, value and reason."""
    files: list[str]
    fingerprint: str
    modified: datetime | None
    notes: list[str]


def merge_checks(parts: Sequence[list[Check]]) -> list[Check]:
    merged: dict[tuple[str, str | None, str], Check] = {}
    for check in (check for part in parts for check in part):
        if seen := merged.get(key := (check.expectation, check.column, check.says)):
            totals = {"failing": seen.failing + check.failing, "of": seen.of + check.of}
            check = check.model_copy(update={**totals, "broken": seen.broken or check.broken})
        merged[key] = check
    return list(merged.values())
