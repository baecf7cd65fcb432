"""Validating loans: running the expectations that follow from the spec, and the user's suite."""

import warnings
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

import great_expectations as gx
import great_expectations.expectations as gxe
import numpy as np
import pandas as pd
from great_expectations.core import ExpectationValidationResult
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations import ExpectColumnValuesToBeBetween
from great_expectations.expectations.expectation import Expectation

from expectations.suite import load_suite
from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.data.loans.labelled import labelled
from scorecard.data.loans.load import Loans
from scorecard.data.loans.outcome import label
from scorecard.data.loans.settings import DataSettings
from scorecard.errors import InvalidDataError
from scorecard.samples.validation import Accounting, ExpectationResult, ValidatedLoans
from scorecard.schema import did_you_mean
from scorecard.spec.spec import Spec

_FAILURE_COLUMNS = ["file", "row", "id", "column", "value", "reason"]
_NO_ROWS = np.empty(0, int)
_NOT_SHOWN = ("column", "batch_id", "result_format", "catch_exceptions")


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
        extract=ExtractCounts.of(loans, data, as_of, spec.derived_from),
    )


def _matters(column: str, spec: Spec) -> bool:
    """Whether the column's values can reach the card, itself or through what is derived from it."""
    data = spec.data
    used = {data.date, data.weight, data.default_date, *spec.derived_from}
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


def run_expectations(
    frame: pd.DataFrame, expectations: Sequence[Expectation], counted: np.ndarray
) -> list[tuple[ExpectationResult, np.ndarray]]:
    """Each expectation's check, and the rows that it sets aside. Only `counted` rows can fail."""
    with warnings.catch_warnings(action="ignore"):
        validate = _validator()
        # Bounds that hold for a column's extremes hold for every row, and two rows are quick.
        bounds = [each for each in expectations if _is_bound(each, frame)]
        extremes = frame[list({_column(each) for each in bounds})].apply(_extremes)
        results = validate(extremes, bounds) if bounds else []
        broken = {r.expectation_config.kwargs["column"] for r in results if not r.success}
        results = [r for r in results if r.expectation_config.kwargs["column"] not in broken]
        # Great Expectations copies the table several times an expectation, so give it one column.
        by_column: dict[str | None, list[Expectation]] = {}
        for each in expectations:
            if _column(each) in broken or not _is_bound(each, frame):
                by_column.setdefault(_column(each), []).append(each)
        for column, own in by_column.items():
            results += validate(frame[[column]] if column else frame, own)
    return [_outcome(result, counted) for result in results]


def _validator() -> Callable[[pd.DataFrame, list[Expectation]], list[Any]]:
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("loans").add_dataframe_asset("loans")
    whole = asset.add_batch_definition_whole_dataframe("all")

    def validate(frame: pd.DataFrame, expectations: list[Expectation]) -> list[Any]:
        suite = gx.ExpectationSuite("loans", expectations=[each.copy() for each in expectations])
        return (
            whole.get_batch({"dataframe": frame}).validate(suite, result_format="COMPLETE").results
        )

    return validate


def _column(expectation: Expectation) -> str | None:
    """The one column that an expectation reads; None if it reads others too."""
    conditional = getattr(expectation, "row_condition", None)
    return None if conditional else getattr(expectation, "column", None)


def _is_bound(expectation: Expectation, frame: pd.DataFrame) -> bool:
    between = isinstance(expectation, ExpectColumnValuesToBeBetween) and expectation.mostly == 1
    return (
        between and (column := _column(expectation)) is not None and frame[column].dtype.kind == "f"
    )


def _extremes(values: pd.Series) -> pd.Series:
    return pd.Series([np.fmin.reduce(values.to_numpy()), np.fmax.reduce(values.to_numpy())])


def _outcome(
    result: ExpectationValidationResult, counted: np.ndarray
) -> tuple[ExpectationResult, np.ndarray]:
    config, found = result.expectation_config, result.result
    assert config is not None
    stated = ", ".join(f"{k}={v!r:.80}" for k, v in config.kwargs.items() if k not in _NOT_SHOWN)
    meta = config.meta or {}
    check = {
        "expectation": config.type,
        "column": meta.get("column", config.kwargs.get("column")),
        "says": config.description or stated,
    }
    if "unexpected_index_list" not in found:
        return ExpectationResult(**check, broken=None if result.success else _why(result)), _NO_ROWS
    rows = np.array(found["unexpected_index_list"], int)
    rows = rows[counted[rows]]
    if (mostly := config.kwargs.get("mostly", 1)) < 1:
        judged = found["element_count"] - (found.get("missing_count") or 0)
        failing, allowed = found["unexpected_count"], round(1 - mostly, 12)
        return ExpectationResult(
            **check, failing=failing, of=judged, allowed_share=allowed
        ), _NO_ROWS
    return ExpectationResult(**check, failing=len(rows), of=counted.sum()), rows


def _why(result: ExpectationValidationResult) -> str:
    # Great Expectations does not raise: it files each fault under the metric that met it.
    for fault in (result.exception_info, *(result.exception_info or {}).values()):
        if isinstance(fault, dict) and fault.get("raised_exception"):
            return f"it could not be run: {fault['exception_message']:.200}"
    if result.result.get("observed_value") is not None:
        return f"found {result.result['observed_value']!r:.200}"
    return "it does not hold"
