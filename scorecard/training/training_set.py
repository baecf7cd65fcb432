"""What the fit sees: the prepared candidate columns of the loans, and nothing else."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scorecard.card.card import Card, revise
from scorecard.card.settings import ReasonSettings
from scorecard.errors import InputError
from scorecard.loans.labelled import LabelledLoans
from scorecard.loans.months import months_of
from scorecard.loans.settings import DataSettings
from scorecard.preparation.apply import learn, prepare
from scorecard.preparation.steps import Step, needed, sources
from scorecard.schema import did_you_mean
from scorecard.spec.spec import Spec
from scorecard.spec.training import ValidationSettings
from scorecard.training.barred import barred_by_analysis
from scorecard.values.inputs import Input


@dataclass(frozen=True)
class TrainingSet:
    X: pd.DataFrame
    y: np.ndarray
    weight: np.ndarray | None
    """How many loans each row stands for."""
    vintage: np.ndarray | None
    inputs: tuple[Input, ...]
    steps: tuple[Step, ...]
    """The preparation, with what it learnt from the loans. No outcome enters it."""
    barred: dict[str, str]
    """Why each other column is no candidate."""


def training_set(loans: LabelledLoans, inputs: tuple[Input, ...], spec: Spec) -> TrainingSet:
    weight = None if (loans.stands_for == 1).all() else loans.stands_for
    steps = learn(spec.preparation, loans.frame, weight)
    prepared = prepare(loans.frame, steps)
    _check_names(prepared, spec.data, spec.reasons)
    barred = {
        name: why
        for name in prepared
        if (why := _barred(prepared[name], steps, spec.data, spec.validation))
    }
    barred |= barred_by_analysis(list(prepared), spec)
    if len(barred) == prepared.shape[1]:
        raise InputError(
            "No column is left to build a card from. Check data.exclude and the types."
        )
    vintage = months_of(loans.frame[spec.data.date]) if spec.data.date else None
    return TrainingSet(
        prepared.drop(columns=list(barred)), loans.bad, weight, vintage, inputs, steps, barred
    )


def complete_card(fitted: Card, training: TrainingSet, reasons: ReasonSettings) -> Card:
    """The fitted card, with all that scoring needs to start from raw input."""
    read = {name for column in fitted.columns for name in sources(column, training.steps)}
    return revise(
        fitted,
        inputs=[each for each in training.inputs if each.name in read],
        preparation=needed(fitted.columns, training.steps),
        reasons=reasons,
    )


def _check_names(prepared: pd.DataFrame, data: DataSettings, reasons: ReasonSettings) -> None:
    for name in data.exclude:
        # A misspelt exclusion would let the column, perhaps a leak, into the card unnoticed.
        unlisted = set(prepared) - data.reserved
        unknown = name not in prepared and name not in data.columns
        if unknown and (advice := did_you_mean(name, unlisted)):
            raise InputError(f"data.exclude names {name!r}, which is not a column.{advice}")
    for key in ("texts", "changeable"):
        for name in getattr(reasons, key):
            if name not in prepared:
                advice = did_you_mean(name, prepared) or " Correct the name, or remove it."
                raise InputError(f"reasons.{key} names {name!r}, which is not a column.{advice}")


def _barred(
    values: pd.Series, steps: tuple[Step, ...], data: DataSettings, validation: ValidationSettings
) -> str | None:
    name = str(values.name)
    if name in data.exclude:
        return "excluded by the spec"
    if name in data.reserved:
        return "the outcome, an id, the date or the weight"
    inputs = sources(name, steps)
    if inputs & (data.reserved - {data.date, *data.exclude}):
        return "derived from the outcome, an id or the weight"
    if inputs == {name} and validation.ignores(name, data):
        return "new: not listed in data.columns"
    if values.dtype.kind != "f" and not isinstance(values.dtype, pd.CategoricalDtype):
        return "a date" if values.dtype.kind == "M" else "an id"
    return None
