"""Whether the validated loans as a whole are fit to retrain on."""

from datetime import date
from pathlib import Path

from scorecard.csv_cells import safe_text
from scorecard.errors import InvalidDataError, StaleDataError
from scorecard.files import write_file
from scorecard.spec.training import ValidationSettings
from scorecard.validation.validated import ValidatedLoans
from scorecard.workspace import Workspace


def save_set_aside(validated: ValidatedLoans, workspace: Workspace, as_of: date) -> Path | None:
    """Write the failing rows' reasons to a local file, if there are any."""
    if validated.set_aside.empty:
        return None
    path = workspace.local_folder / f"set-aside-{as_of}-{validated.fingerprint[:8]}.csv"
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
