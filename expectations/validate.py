"""Validating loans: the checks that follow from the spec, and the user's suite."""

from collections.abc import Sequence
from datetime import date

import great_expectations.expectations as gxe
import numpy as np
import pandas as pd
from great_expectations.expectations.expectation import Expectation

from expectations.engine import run_expectations
from expectations.suite import load_suite
from scorecard.data.loans.labelled import labelled
from scorecard.data.loans.load import Loans
from scorecard.data.loans.outcome import label
from scorecard.data.loans.settings import DataSettings
from scorecard.errors import InvalidDataError
from scorecard.samples.validation import Accounting, ExpectationResult, ValidatedLoans
from scorecard.schema import did_you_mean
from scorecard.spec.spec import Spec

_FAILURE_COLUMNS = ["file", "row", "id", "column", "value", "reason"]


def validate_loans(loans: Loans, spec: Spec, as_of: date) -> ValidatedLoans:
    """The loans, sorted into usable, set aside and left out. Raises if a column is missing."""
    frame, data = loans.frame, spec.data
    suite = _users_suite(spec.validation.suite, data)
    present = _require_columns(loans, data, spec.monitoring.segments, suite)
    outcome = label(frame, data, as_of)
    counted = np.logical_or.reduce(
        [~np.isnan(outcome.bad), outcome.unreadable, *outcome.contradictions.values()]
    )

    raw = {name: text for name, text in loans.unreadable.items() if _matters(name, spec)}
    if data.target != data.default_date:
        raw[data.target] = frame[data.target][outcome.unreadable].astype(object).fillna("")
    flags, implied = _implied(loans, data, raw, outcome.contradictions)
    rules = [each for each in suite if not isinstance(each, gxe.ExpectColumnToExist)]
    results = run_expectations(pd.concat([frame, flags], axis=1), [*implied, *rules], counted)

    failed = np.zeros(len(frame), bool)
    for _, rows in results:
        failed[rows] = True
    usable, bad = counted & ~failed, (outcome.bad == 1).astype(np.int8)
    failures = [_failures(loans, data, raw, check, rows) for check, rows in results if len(rows)]
    return ValidatedLoans(
        rows=labelled(frame, bad, data.weight, spec.rows_are_loans),
        usable=usable,
        inputs=loans.inputs,
        accounting=Accounting(
            read=len(frame),
            set_aside=failed.sum(),
            left_out={reason: rows.sum() for reason, rows in outcome.left_out.items()},
            bads=bad[usable].sum(),
            goods=(1 - bad[usable]).sum(),
        ),
        checks=[present, *(check for check, _ in results)],
        set_aside=pd.concat(failures or [pd.DataFrame(columns=_FAILURE_COLUMNS)]),
        files=loans.files,
        fingerprint=loans.fingerprint,
        modified=loans.modified,
        notes=loans.notes,
    )


def _matters(column: str, spec: Spec) -> bool:
    """Whether the column's values can reach the card, itself or through what is derived from it."""
    data = spec.data
    used = {
        data.date,
        data.weight,
        data.default_date,
        *(name for step in spec.preparation for name in step.reads),
    }
    return column in used or not (column in data.exclude or spec.validation.ignores(column, data))


def _users_suite(path: str | None, data: DataSettings) -> list[Expectation]:
    """The user's expectations, less those on excluded columns, so excluding takes one edit."""
    suite = load_suite(path) if path else []
    return [each for each in suite if getattr(each, "column", None) not in data.exclude]


def _require_columns(
    loans: Loans, data: DataSettings, segments: Sequence[str], suite: list[Expectation]
) -> ExpectationResult:
    frame = loans.frame
    roles = [
        data.target,
        data.id,
        data.borrower,
        data.date,
        data.weight,
        data.default_date,
        *segments,
    ]
    named = [*roles, *data.columns, *(getattr(each, "column", None) for each in suite)]
    wanted = [n for n in dict.fromkeys(named) if n and (n in roles or n not in data.exclude)]
    expectation = gxe.ExpectTableColumnsToMatchSet(
        column_set=wanted, exact_match=False, description=f"{len(wanted)} columns are present"
    )
    [(check, _)] = run_expectations(frame.head(0), [expectation], np.empty(0, bool))
    if check.broken:
        gone = [name for name in wanted if name not in frame]
        raise InvalidDataError(
            f"{loans.files[0]} fails expect_column_to_exist: it has no column "
            f"{', '.join(map(repr, gone))}.{did_you_mean(gone[0], set(frame) - set(wanted))} "
            "Restore the column, correct its name in the spec, or list it in data.exclude."
        )
    return check


def _implied(
    loans: Loans,
    data: DataSettings,
    raw: dict[str, pd.Series],
    contradictions: dict[str, np.ndarray],
) -> tuple[pd.DataFrame, list[Expectation]]:
    """The expectations that the spec implies, and the columns of flags that some of them test.

    A typed column cannot show what was unreadable, so each such column gets a flag beside it.
    """
    types = {each.name: each.type for each in loans.inputs}
    flags = pd.DataFrame(index=loans.frame.index)
    implied: list[Expectation] = []
    for name, text in raw.items():
        flags[flag := f"{name} is unreadable"] = flags.index.isin(text.index)
        says = "a known outcome" if name == data.target else f"a readable {types[name]}"
        implied.append(
            gxe.ExpectColumnValuesToBeInSet(
                column=flag, value_set=[False], description=f"holds {says}", meta={"column": name}
            )
        )
    for rule, rows in contradictions.items():
        flags[flag := f"{data.went_bad} fails: {rule}"] = rows
        implied.append(
            gxe.ExpectColumnValuesToBeInSet(
                column=flag, value_set=[False], description=rule, meta={"column": data.went_bad}
            )
        )
    for name in filter(None, (data.date, data.weight)):
        implied.append(gxe.ExpectColumnValuesToNotBeNull(column=name, description="is not empty"))
    if data.weight:
        implied.append(
            gxe.ExpectColumnValuesToBeBetween(
                column=data.weight, min_value=0, strict_min=True, description="is above 0"
            )
        )
    return flags, implied


def _failures(
    loans: Loans,
    data: DataSettings,
    raw: dict[str, pd.Series],
    check: ExpectationResult,
    rows: np.ndarray,
) -> pd.DataFrame:
    frame, column = loans.frame, check.column or ""
    values = frame[column].iloc[rows].astype(object) if column in frame else pd.Series("", rows)
    if column in raw:
        values = raw[column].astype(object).reindex(rows).fillna(values)
    cells = [
        loans.files[0] if len(loans.files) == 1 else data.source,
        rows + 1,
        frame[data.id].iloc[rows].to_numpy() if data.id else "",
        column,
        values.fillna("").astype(str).to_numpy(),
        check.title,
    ]
    return pd.DataFrame(dict(zip(_FAILURE_COLUMNS, cells, strict=True)))
