"""Running expectations on a table, and turning the results into checks that add up."""

import warnings
from collections.abc import Sequence

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.core import ExpectationValidationResult
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.expectation import Expectation

from scorecard.training.intake import Check

_NO_ROWS = np.empty(0, int)
_UNSAID = ("column", "batch_id", "result_format", "catch_exceptions")


def run_expectations(
    frame: pd.DataFrame, expectations: Sequence[Expectation], counted: np.ndarray
) -> list[tuple[Check, np.ndarray]]:
    """Each expectation's check, and the rows that it sets aside. Only `counted` rows can fail."""
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    with warnings.catch_warnings(action="ignore"):
        context = gx.get_context(project_config=config, mode="ephemeral")
        asset = context.data_sources.add_pandas("loans").add_dataframe_asset("loans")
        batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": frame})
        suite = gx.ExpectationSuite("loans", expectations=[each.copy() for each in expectations])
        results = batch.validate(suite, result_format="COMPLETE").results
    return [_outcome(result, counted) for result in results]


def _outcome(result: ExpectationValidationResult, counted: np.ndarray) -> tuple[Check, np.ndarray]:
    config, found = result.expectation_config, result.result
    assert config is not None
    stated = ", ".join(f"{k}={v!r:.80}" for k, v in config.kwargs.items() if k not in _UNSAID)
    meta = config.meta or {}
    check = {
        "expectation": config.type,
        "column": meta.get("column", config.kwargs.get("column")),
        "says": config.description or stated,
    }
    if "unexpected_index_list" not in found:
        return Check(**check, broken=None if result.success else _why(result)), _NO_ROWS
    rows = np.array(found["unexpected_index_list"], int)
    rows = rows[counted[rows]]
    if (mostly := config.kwargs.get("mostly", 1)) < 1:
        judged = found["element_count"] - (found.get("missing_count") or 0)
        failing, allowed = found["unexpected_count"], round(1 - mostly, 12)
        return Check(**check, failing=failing, of=judged, allowed_share=allowed), _NO_ROWS
    return Check(**check, failing=len(rows), of=counted.sum()), rows


def _why(result: ExpectationValidationResult) -> str:
    # Great Expectations does not raise: it files each fault under the metric that met it.
    for fault in (result.exception_info, *(result.exception_info or {}).values()):
        if isinstance(fault, dict) and fault.get("raised_exception"):
            return f"it could not be run: {fault['exception_message']:.200}"
    if "observed_value" in result.result:
        return f"found {result.result['observed_value']!r:.200}"
    return "it does not hold"
