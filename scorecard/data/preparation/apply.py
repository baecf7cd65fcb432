"""Applying preparation steps to typed values, a table or one applicant at a time."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from scorecard.data.preparation.expression import (
    ARITHMETIC,
    ColumnName,
    Expression,
    Number,
    evaluate_one,
)
from scorecard.data.preparation.steps import Clip, Derive, Fill, MonthsSince, Replace, Step
from scorecard.data.values.inputs import as_text, category_key
from scorecard.data.values.types import categorical
from scorecard.errors import InputError
from scorecard.schema import did_you_mean

_VECTOR: dict[str, Callable[..., Any]] = {**ARITHMETIC, "min": np.minimum, "max": np.maximum}


def learn(steps: Sequence[Step], frame: pd.DataFrame, weight: Any = None) -> tuple[Step, ...]:
    """The steps, with each median and mean turned into its value on these rows."""
    weight = np.ones(len(frame)) if weight is None else np.asarray(weight, np.float64)
    learnt = []
    for step in steps:
        if isinstance(step, Fill) and step.using:
            step = Fill(fill=step.fill, value=_average(step, _numbers(frame, step.fill), weight))
        frame = prepare(frame, [step])
        learnt.append(step)
    return tuple(learnt)


def prepare(frame: pd.DataFrame, steps: Sequence[Step]) -> pd.DataFrame:
    """The typed frame after the steps. The frame that was passed is not changed."""
    frame = frame.copy(deep=False)
    for step in steps:
        frame[step.column] = _apply(step, frame)
    return frame


def prepare_one(values: Mapping[str, Any], steps: Sequence[Step]) -> dict[str, Any]:
    """`prepare` for one applicant's typed values, with None for missing."""
    prepared = dict(values)
    for step in steps:
        prepared[step.column] = _apply_one(step, prepared)
    return prepared


def _apply(step: Step, frame: pd.DataFrame) -> Any:
    if isinstance(step, Derive):
        with np.errstate(all="ignore"):
            return _evaluate(step.tree, frame)
    if isinstance(step, MonthsSince):
        end = _months(frame, step.to) if isinstance(step.to, str) else np.datetime64(step.to, "M")
        return (end - _months(frame, step.months_since)) / np.timedelta64(1, "M")
    if isinstance(step, Clip):
        return np.clip(_numbers(frame, step.clip), step.min, step.max)
    column = _column(frame, step.column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        # Missing becomes the first category, so that it is changed like any other.
        old = [None, *column.cat.categories]
        new = [as_text(_apply_one(step, {step.column: value})) for value in old]
        return categorical(column.array.codes.astype(np.intp) + 1, new)
    numbers = _numbers(frame, step.column)
    if isinstance(step, Fill):
        return np.where(np.isnan(numbers), _as_number(_constant(step), step.fill), numbers)
    replaced = numbers.copy()
    for before, after in step.values.items():
        replaced[numbers == _as_number(before, step.replace)] = _as_number(after, step.replace)
    return replaced


def _apply_one(step: Step, values: Mapping[str, Any]) -> Any:
    if isinstance(step, Derive):
        return evaluate_one(step.tree, values)
    if isinstance(step, MonthsSince):
        end = step.to if isinstance(step.to, date) else values[step.to]
        start = values[step.months_since]
        return (
            float((end.year - start.year) * 12 + end.month - start.month) if start and end else None
        )
    value = values[step.column]
    if value is None or value != value:
        return _constant(step) if isinstance(step, Fill) else None
    if isinstance(step, Clip):
        value = value if step.min is None else max(value, step.min)
        return value if step.max is None else min(value, step.max)
    return _replace_one(step, value) if isinstance(step, Replace) else value


def _replace_one(step: Replace, value: float | str) -> float | str | None:
    if isinstance(value, str):
        return as_text(step.by_key.get(category_key(value), value))
    return step.by_number.get(value, value)


def _constant(step: Fill) -> float | str:
    if step.value is None:
        raise InputError(f"The {step.using} that fills {step.fill!r} has not been learnt.")
    return step.value


def _evaluate(tree: Expression, frame: pd.DataFrame) -> Any:
    if isinstance(tree, Number):
        return np.float64(tree.value)
    if isinstance(tree, ColumnName):
        return _numbers(frame, tree.name)
    result = _VECTOR[tree.operator](*(_evaluate(each, frame) for each in tree.operands))
    return np.where(np.isfinite(result), result, np.nan)


def _average(step: Fill, numbers: np.ndarray, weight: np.ndarray) -> float:
    known = ~np.isnan(numbers) & (weight > 0)
    if not known.any():
        raise InputError(
            f"preparation: {step.fill!r} has no value in the training rows, so it has no "
            f"{step.using}. Fill it with a value, or exclude it."
        )
    numbers, weight = numbers[known], weight[known]
    if step.using == "mean":  # exact sums, so that the order of rows does not count
        return math.fsum(numbers * weight) / math.fsum(weight)
    order = np.lexsort((weight, numbers))
    running = weight[order].cumsum()
    middle = [running.searchsorted(running[-1] / 2, side) for side in ("left", "right")]
    return float(numbers[order[middle]].mean())


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    if name not in frame:
        advice = did_you_mean(name, frame.columns) or " Check the name and the order of the steps."
        raise InputError(f"preparation: there is no column {name!r}.{advice}")
    return frame[name]


def _numbers(frame: pd.DataFrame, name: str) -> np.ndarray:
    if _column(frame, name).dtype.kind not in "fiub":
        raise InputError(f"preparation: {name!r} must be a number. Set its type in data.columns.")
    return frame[name].to_numpy(np.float64, na_value=np.nan)


def _months(frame: pd.DataFrame, name: str) -> np.ndarray:
    if _column(frame, name).dtype.kind != "M":
        raise InputError(f"preparation: {name!r} must be a date. Set its type in data.columns.")
    return frame[name].to_numpy().astype("datetime64[M]")


def _as_number(value: float | str | None, column: str) -> float:
    try:
        if value is None or math.isfinite(float(value)):
            return math.nan if value is None else float(value)
    except ValueError:
        pass
    raise InputError(
        f"preparation: {column!r} holds numbers, and {value!r} is not one. Text that means "
        f"missing goes in data.columns.{column}.missing."
    )
