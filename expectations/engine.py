"""Running expectations on a table, and turning the results into checks that add up."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import great_expectations as gx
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

from scorecard.samples.validation import ExpectationResult

_NO_ROWS = np.empty(0, int)
_NOT_SHOWN = ("column", "batch_id", "result_format", "catch_exceptions")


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
