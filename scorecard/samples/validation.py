"""The loans that pass validation, an account of the others, and whether the run may go on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from scorecard.csv_cells import safe_text
from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.values.inputs import Input
from scorecard.errors import InvalidDataError, StaleDataError
from scorecard.files import write_file
from scorecard.schema import Schema, digest
from scorecard.spec.retraining import ValidationSettings


class ExpectationResult(Schema):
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
    checks: list[ExpectationResult]
    set_aside: pd.DataFrame
    """One line for each failure: file, row, id, column, value and reason."""
    files: list[str]
    fingerprint: str
    modified: datetime | None
    notes: list[str]
    extract: ExtractCounts

    @property
    def rows_fingerprint(self) -> str:
        """The checksum of the data, and of which of its rows were usable."""
        return digest(f"{self.fingerprint} {self.accounting.model_dump_json()}".encode())


def merge_checks(parts: Sequence[list[ExpectationResult]]) -> list[ExpectationResult]:
    merged: dict[tuple[str, str | None, str], ExpectationResult] = {}
    for check in (check for part in parts for check in part):
        if seen := merged.get(key := (check.expectation, check.column, check.says)):
            totals = {"failing": seen.failing + check.failing, "of": seen.of + check.of}
            check = check.model_copy(update={**totals, "broken": seen.broken or check.broken})
        merged[key] = check
    return list(merged.values())


def save_set_aside(validated: ValidatedLoans, folder: Path, as_of: date) -> Path | None:
    """Write the failing rows' reasons to a local file, if there are any."""
    if validated.set_aside.empty:
        return None
    path = folder / f"set-aside-{as_of}-{validated.fingerprint[:8]}.csv"
    failures = validated.set_aside.sort_values(["file", "row"], kind="stable")
    for column in failures.columns.drop("row"):
        failures[column] = failures[column].map(_as_cell, na_action="ignore")
    write_file(path, failures.to_csv(index=False))
    return path


def require_valid(
    validated: ValidatedLoans, settings: ValidationSettings, set_aside: Path | None
) -> None:
    source, rows = _source(validated), validated.accounting
    if stopping := [check for check in validated.checks if check.stops]:
        lines = "".join(
            f"\n  {check.title}: {check.broken or f'{check.failing:,} of {check.of:,} rows fail'}"
            for check in stopping
        )
        raise InvalidDataError(
            f"{source} fails validation:{lines}\nMend the data, or the suite.",
            values=[check.broken or "" for check in stopping],
        )
    if rows.set_aside > settings.max_failing_share * (judged := rows.set_aside + rows.used):
        examples = validated.set_aside.groupby("reason")["value"].first()
        worst = sorted(
            (c for c in validated.checks if c.title in examples), key=lambda c: -c.failing
        )
        shown = [f"such as {examples[check.title]!r:.60}" for check in worst[:5]]
        lines = "".join(
            f"\n  {check.title}: {check.failing:,} rows, {example}"
            for check, example in zip(worst, shown, strict=False)
        )
        raise InvalidDataError(
            f"{source} has too many failing rows: {rows.set_aside:,} of {judged:,}, where "
            f"validation.max_failing_share allows {settings.max_failing_share:.1%}.{lines}\n"
            f"They are listed in {set_aside}. Mend them, or correct the spec or the suite.",
            values=shown,
        )
    if min(rows.bads, rows.goods) < settings.min_bads:
        fault = "too few bads" if rows.bads < rows.goods else "too few goods"
        if rows.used and not min(rows.bads, rows.goods):
            fault = "the outcome has one class"
        left_out = "".join(f"; {count:,} left out ({why})" for why, count in rows.left_out.items())
        raise InvalidDataError(
            f"{source} fails validation.min_bads: {fault}. "
            f"It has {rows.bads:,} bads and {rows.goods:,} goods{left_out}. At least "
            f"{settings.min_bads} of each are needed: check data.target and data.bad, or add loans."
        )


def require_fresh(validated: ValidatedLoans, settings: ValidationSettings, as_of: date) -> None:
    if settings.max_age_days is None or validated.modified is None:
        return
    if (age := (as_of - validated.modified.date()).days) > settings.max_age_days:
        raise StaleDataError(
            f"{_source(validated)} is stale: it was written {age} days before {as_of}, and "
            f"validation.max_age_days allows {settings.max_age_days}. Deliver a newer extract."
        )


def _source(validated: ValidatedLoans) -> str:
    first, *others = validated.files
    return f"{first} (with {len(others):,} more files)" if others else first


def _as_cell(text: str) -> str:
    return text if text.removeprefix("-").replace(".", "", 1).isdigit() else safe_text(text)
