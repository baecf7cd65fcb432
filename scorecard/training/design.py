"""What the fit sees: the prepared candidate columns of the training rows, and nothing else."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scorecard.analysis.barred import barred_by_analysis
from scorecard.analysis.records import Inference
from scorecard.card.card import Card, revise
from scorecard.data.preparation import Step, learn, needed, prepare, sources
from scorecard.data.types import Input
from scorecard.errors import InputError
from scorecard.schema import did_you_mean
from scorecard.spec import Spec
from scorecard.training.intake import Rows, months_of


@dataclass(frozen=True)
class Design:
    X: pd.DataFrame
    y: np.ndarray
    weight: np.ndarray | None
    vintage: np.ndarray | None
    inputs: tuple[Input, ...]
    steps: tuple[Step, ...]
    """The preparation, with what it learnt from the training rows."""
    barred: dict[str, str]
    """Why each other column is no candidate."""
    inference: Inference | None = None
    """Set where declined applications were added to the rows."""


def design_of(train: Rows, inputs: tuple[Input, ...], spec: Spec) -> Design:
    weight = None if (train.weight == 1).all() else train.weight
    steps = learn(spec.preparation, train.frame, weight)
    prepared = prepare(train.frame, steps)
    _check_names(prepared, spec)
    barred = {name: why for name in prepared if (why := _barred(prepared[name], steps, spec))}
    barred |= barred_by_analysis(list(prepared), spec)
    if len(barred) == prepared.shape[1]:
        raise InputError(
            "No column is left to build a card from. Check data.exclude and the types."
        )
    vintage = months_of(train.frame[spec.data.date]) if spec.data.date else None
    return Design(
        prepared.drop(columns=list(barred)), train.bad, weight, vintage, inputs, steps, barred
    )


def complete_card(fitted: Card, design: Design, spec: Spec) -> Card:
    """The fitted card, with all that scoring needs to start from raw input."""
    read = {name for column in fitted.columns for name in sources(column, design.steps)}
    return revise(
        fitted,
        inputs=[each for each in design.inputs if each.name in read],
        preparation=needed(fitted.columns, design.steps),
        reasons=spec.reasons,
    )


def _check_names(prepared: pd.DataFrame, spec: Spec) -> None:
    for name in spec.data.exclude:
        # A misspelt exclusion would let the column, perhaps a leak, into the card unnoticed.
        unlisted = set(prepared) - spec.data.reserved
        unknown = name not in prepared and name not in spec.data.columns
        if unknown and (advice := did_you_mean(name, unlisted)):
            raise InputError(f"data.exclude names {name!r}, which is not a column.{advice}")
    for key in ("texts", "changeable"):
        for name in getattr(spec.reasons, key):
            if name not in prepared:
                advice = did_you_mean(name, prepared) or " Correct the name, or remove it."
                raise InputError(f"reasons.{key} names {name!r}, which is not a column.{advice}")


def _barred(values: pd.Series, steps: tuple[Step, ...], spec: Spec) -> str | None:
    name, data = str(values.name), spec.data
    if name in data.exclude:
        return "excluded by the spec"
    if name in data.reserved:
        return "the outcome, an id, the date or the weight"
    inputs = sources(name, steps)
    if inputs & (data.reserved - {data.date, *data.exclude}):
        return "derived from the outcome, an id or the weight"
    if inputs == {name} and spec.validation.ignores(name, data):
        return "new: not listed in data.columns"
    if values.dtype.kind != "f" and not isinstance(values.dtype, pd.CategoricalDtype):
        return "a date" if values.dtype.kind == "M" else "an id"
    return None
