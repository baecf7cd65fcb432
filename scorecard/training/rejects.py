"""Reject inference: declined applications join the training rows, and never the holdout."""

from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from scorecard.card.card import Card
from scorecard.card.placement import place_typed
from scorecard.errors import InputError
from scorecard.evaluation.psi import score_bands
from scorecard.loans.labelled import weights_of
from scorecard.loans.load import Loans, load_loans
from scorecard.loans.months import months_of
from scorecard.loans.outcome import label
from scorecard.loans.settings import DataSettings
from scorecard.model.fit import fit_card
from scorecard.model.settings import ModelSettings
from scorecard.preparation.apply import prepare
from scorecard.preparation.steps import needed, sources
from scorecard.sources.settings import Source
from scorecard.spec.lending import RejectSettings
from scorecard.spec.spec import Spec
from scorecard.spec.training import ValidationSettings
from scorecard.training.split import TrainAndHoldout
from scorecard.training.training_set import Inference, TrainingSet
from scorecard.values.inputs import Input
from scorecard.values.types import categorical


def read_declined(
    settings: RejectSettings, data: DataSettings, as_of: date, inputs: tuple[Input, ...] = ()
) -> Loans:
    """The declined applications, read as the loans were."""
    source = {key: getattr(settings, key) for key in Source.model_fields}
    return load_loans(data.model_copy(update=source), as_of, inputs=inputs)


def declined_fingerprint(settings: RejectSettings | None, data: DataSettings, as_of: date) -> str:
    """Empty without reject inference. With it, a new file makes a new retrain."""
    return read_declined(settings, data, as_of).fingerprint if settings else ""


def with_declined(
    training: TrainingSet, sides: TrainAndHoldout, spec: Spec, as_of: date
) -> TrainingSet:
    """The training set with the declined applications added, if the spec names any."""
    if not (settings := spec.reject_inference):
        return training
    loans = read_declined(settings, spec.data, as_of, training.inputs)
    read = sorted({raw for name in training.X for raw in sources(name, training.steps)})
    _require_columns(loans, read, sides.train.frame)
    kept, share, left_out = _eligible(loans, read, sides, spec.validation, as_of)
    stands_for = _weights(loans, kept, spec.data.weight) * share * settings.weight
    declined = prepare(loans.frame[kept], needed(training.X, training.steps))[list(training.X)]
    rows, bad, part = infer(training, declined, spec.model, settings)
    weight, vintage = part * stands_for[rows], None
    if training.vintage is not None and spec.data.date in loans.frame:
        dates = loans.frame[spec.data.date][kept]
        vintage = None if dates.hasnans else np.append(training.vintage, months_of(dates)[rows])
    return replace(
        training,
        X=pd.DataFrame({c: _stack(training.X[c], declined[c].iloc[rows]) for c in training.X}),
        y=np.append(training.y, bad).astype(np.int8),
        weight=np.append(sides.train.weight, weight),
        vintage=vintage,
        inference=Inference(
            method=settings.method,
            files=loans.files,
            fingerprint=loans.fingerprint,
            read=len(kept),
            left_out=left_out,
            used=len(declined),
            bad_rate=np.average(bad, weights=weight),
        ),
    )


def infer(
    accepted: TrainingSet, declined: pd.DataFrame, model: ModelSettings, settings: RejectSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row to add: which declined application it is, its outcome, and its weight."""
    model = model.model_copy(update={"unseen": "neutral"})
    card = fit_card(
        accepted.X, accepted.y, model, weight=accepted.weight, vintage=accepted.vintage
    ).card
    scores, rows = place_typed(card, declined, {}).scores, np.arange(len(declined))
    if settings.method == "fuzzy":
        chance = _worsened(card.scale.pd(scores), settings)
        return np.tile(rows, 2), np.repeat([0, 1], len(rows)), np.append(1 - chance, chance)
    band, rates = _parcels(card, accepted, scores)
    # Dealt out in the order of a hash, so each band meets its rate whatever the file's order.
    order = np.lexsort((pd.util.hash_pandas_object(declined, index=False).to_numpy(), band))
    due = np.floor(_worsened(rates, settings)[band[order]].cumsum() + 0.5)
    return order, np.diff(due, prepend=0).astype(int), np.ones(len(rows))


def _worsened(chance: np.ndarray, settings: RejectSettings) -> np.ndarray:
    return expit(logit(chance) + np.log(settings.odds_multiple))


def _parcels(
    card: Card, accepted: TrainingSet, scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each declined application's score band, and the bad rate of accepted loans in each band."""
    starts = score_bands(card)[1:]
    booked = starts.searchsorted(place_typed(card, accepted.X, {}).scores, "right")
    weight = np.ones(len(booked)) if accepted.weight is None else accepted.weight
    bads, loans = (np.bincount(booked, w, len(starts) + 1) for w in (weight * accepted.y, weight))
    return starts.searchsorted(scores, "right"), bads / loans


def _require_columns(loans: Loans, read: list[str], train: pd.DataFrame) -> None:
    """A column that only accepted loans have would teach the card that missing means bad."""
    for name in read:
        if name not in loans.frame or (loans.frame[name].isna().all() and train[name].count()):
            raise InputError(
                f"The declined applications in {loans.files[0]} have no values of {name!r}. "
                "Add the column, or list it in data.exclude."
            )


def _weights(loans: Loans, kept: np.ndarray, column: str | None) -> np.ndarray:
    weight = weights_of(loans.frame, column if column in loans.frame else None)[kept]
    if not (weight > 0).all():
        raise InputError(
            f"The declined applications in {loans.files[0]} have a {column!r} that is empty or not "
            "above 0. Give every row a weight, or remove the column."
        )
    return weight


def _eligible(
    loans: Loans,
    read: list[str],
    sides: TrainAndHoldout,
    validation: ValidationSettings,
    as_of: date,
) -> tuple[np.ndarray, float, dict[str, int]]:
    """The rows to use, a weight that keeps them in proportion, and why the others are left out."""
    frame, where = loans.frame, f"The declined applications in {loans.files[0]}"
    data, unreadable = sides.rule.data, np.zeros(len(frame), bool)
    for name in (name for name in (*read, data.date) if name in loans.unreadable):
        unreadable[loans.unreadable[str(name)].index] = True
        if unreadable.mean() > validation.max_failing_share:
            raise InputError(
                f"{where} have too many unreadable values: {unreadable.sum():,} rows, counting "
                f"those of {name!r}. Mend them, or raise validation.max_failing_share."
            )
    held_out, share = _held_out(frame, sides)
    rules = {"unreadable value": unreadable, **_filtered(frame, data, as_of)}
    kept, left_out = np.ones(len(frame), bool), Counter[str]()
    for reason, rows in (rules | {"on the holdout's side of the split": held_out}).items():
        left_out[reason] = int((rows & kept).sum())
        kept &= ~rows
    if not kept.any():
        reasons = ", ".join(f"{count:,} {why}" for why, count in (+left_out).items())
        raise InputError(f"{where} are all left out ({reasons}). Check reject_inference.source.")
    return kept, share, dict(+left_out)


def _filtered(frame: pd.DataFrame, data: DataSettings, as_of: date) -> dict[str, np.ndarray]:
    """The loans' own rules of population, as far as they do not rest on an outcome."""
    rules = {
        **dict.fromkeys(("bad", "good", "indeterminate"), ()),
        "filters": [f for f in data.filters if f.column in frame and f.column != data.target],
        "date": data.date if data.date in frame else None,
        "window_months": None,
        "duplicates": "keep",
    }
    as_good = frame.assign(**{data.target: categorical(np.zeros(len(frame), int), ["0"])})
    return label(as_good, data.model_copy(update=rules), as_of).left_out


def _held_out(frame: pd.DataFrame, sides: TrainAndHoldout) -> tuple[np.ndarray, float]:
    """Rows of the holdout's months or borrowers. If none can be told, all are weighted down."""
    rule = sides.rule
    day, key = rule.data.date, rule.data.borrower or rule.data.id
    rows, share = np.zeros(len(frame), bool), 1.0
    if rule.first_month is not None and day in frame:
        rows = months_of(frame[day]) >= rule.first_month
    elif rule.first_month is None and key in frame and not frame[key].hasnans:
        rows = rule.hashes(frame) < max(rule.shares)
    else:
        share = 1 / (1 + sides.holdout.weight.sum() / sides.train.weight.sum())
    if key in frame:
        rows = rows | frame[key].isin(sides.holdout.frame[key].dropna()).to_numpy()
    return rows, share


def _stack(first: pd.Series, second: pd.Series) -> np.ndarray | pd.Categorical:
    if not isinstance(first.dtype, pd.CategoricalDtype):
        return np.append(first.to_numpy(), second.to_numpy())
    codes = second.cat.codes.to_numpy(np.intp)
    codes = np.where(codes < 0, -1, codes + len(first.cat.categories))
    spellings = [*first.cat.categories, *second.cat.categories]
    return categorical(np.append(first.cat.codes, codes), spellings)
