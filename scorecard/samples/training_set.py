"""What the fit sees: the prepared candidate columns of the loans, and nothing else."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scorecard.card.card import Card, revise
from scorecard.card.settings import ReasonSettings
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.loans.months import months_of
from scorecard.data.loans.settings import DataSettings
from scorecard.data.preparation.apply import learn, prepare
from scorecard.data.preparation.steps import Step, needed, sources
from scorecard.data.values.inputs import Input, header_key, match_headers
from scorecard.errors import InputError
from scorecard.schema import did_you_mean
from scorecard.spec.retraining import ValidationSettings
from scorecard.spec.spec import Spec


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
        return "not a characteristic: the outcome, an id, a date or the weight"
    inputs = sources(name, steps)
    if inputs & (data.reserved - {data.date, *data.exclude}):
        return "derived from the outcome, an id or the weight"
    if inputs == {name} and validation.ignores(name, data):
        return "new: not listed in data.columns"
    if values.dtype.kind != "f" and not isinstance(values.dtype, pd.CategoricalDtype):
        return "a date" if values.dtype.kind == "M" else "an id"
    return None


def resolve(name: str, columns: Iterable[str], setting: str) -> str:
    """The column that a setting means. A misspelling would let the real one into the card."""
    columns = list(columns)
    if found := match_headers([name], columns, "The data"):
        return str(found[name])
    advice = did_you_mean(name, columns) or " Correct the name, or restore the column."
    raise InputError(f"{setting} names {name!r}, which is not a column.{advice}")


def barred_by_analysis(columns: list[str], spec: Spec) -> dict[str, str]:
    """Why each of these prepared columns, if any, is kept out of the card."""

    def origins(names: Iterable[str], setting: str) -> set[str]:
        found = [resolve(name, columns, setting) for name in names]
        behind = {root for name in found for root in _roots(name, spec.data, spec.preparation)}
        # An age is worked out from the application's date too, which says nothing of anyone.
        return behind - {header_key(spec.data.date)} | set(map(header_key, found))

    protected = origins(spec.fairness.protected, "fairness.protected")
    money = {r for k, name in spec.cutoff.columns.items() for r in origins([name], f"cutoff.{k}")}
    money -= origins(spec.cutoff.known_at_application, "cutoff.known_at_application")
    barred = {}
    for name in columns:
        if (roots := _roots(name, spec.data, spec.preparation)) & protected:
            barred[name] = "protected, or shares a source with a protected column"
        elif roots & money:
            barred[name] = "measures profit, and is not in cutoff.known_at_application"
    for name in spec.model.selection.keep:
        if name in barred:
            raise InputError(
                f"model.selection.keep names {name!r}, which may not enter the card: "
                f"{barred[name]}. Remove it from selection.keep."
            )
    return barred


def _roots(name: str, data: DataSettings, steps: Sequence[Step]) -> set[str]:
    """The raw columns behind a prepared one, in the loans or in their history."""
    made = data.history.made if data.history else {}
    raw = sources(name, steps)
    return {header_key(made[each][0] if each in made else each) for each in raw}
