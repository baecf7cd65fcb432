"""Reject inference: declined applications join a fit, and never a test."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from scorecard.card.assignment import assign_typed
from scorecard.card.card import Card
from scorecard.card.score_bands import score_bands
from scorecard.data.loans.labelled import weights_of
from scorecard.data.loans.load import Loans, load_loans
from scorecard.data.loans.months import months_of
from scorecard.data.loans.outcome import label
from scorecard.data.loans.settings import DataSettings
from scorecard.data.preparation.apply import prepare
from scorecard.data.preparation.steps import needed, sources
from scorecard.data.sources.settings import Source
from scorecard.data.values.inputs import Input
from scorecard.data.values.types import categorical
from scorecard.errors import InputError
from scorecard.samples.training_set import TrainingSet
from scorecard.schema import Schema
from scorecard.spec.lending import RejectSettings
from scorecard.spec.retraining import ValidationSettings

_TELLING_MULTIPLE, _MOST_LEFT_OUT = 10, 0.2


class Inference(Schema):
    """How declined applications joined the training rows."""

    method: Literal["fuzzy", "parcelling"]
    files: tuple[str, ...]
    fingerprint: str
    read: int
    left_out: dict[str, int]
    used: int
    bad_rate: float
    """As inferred."""


@dataclass(frozen=True)
class Declined:
    """The applications that may be used. Each joins a fit twice: as a good, and then as a bad."""

    settings: RejectSettings
    X: pd.DataFrame
    stands_for: np.ndarray
    vintage: np.ndarray | None
    borrower: pd.Series | None
    account: Inference

    @classmethod
    def read(
        cls,
        settings: RejectSettings,
        data: DataSettings,
        validation: ValidationSettings,
        accepted: TrainingSet,
        booked: pd.DataFrame,
        as_of: date,
    ) -> Self:
        loans = read_declined(settings, data, as_of, accepted.inputs)
        read = sorted({raw for name in accepted.X for raw in sources(name, accepted.steps)})
        _require_columns(loans, read, booked)
        blank = _telling_blanks(loans, read, booked)
        kept, left_out = _eligible(loans, read, blank, data, validation, as_of)
        frame, key = loans.frame[kept], data.borrower or data.id
        dated = data.date in frame and not frame[data.date].hasnans
        return cls(
            settings,
            prepare(frame, needed(accepted.X, accepted.steps))[list(accepted.X)],
            _weights(loans, kept, data.weight) * settings.weight,
            months_of(frame[data.date]) if dated else None,
            frame.get(key),
            Inference(
                method=settings.method,
                files=loans.files,
                fingerprint=loans.fingerprint,
                read=len(kept),
                left_out=left_out,
                used=len(frame),
                bad_rate=0,
            ),
        )

    def after(self, accepted: TrainingSet) -> TrainingSet:
        """The accepted loans, and then these twice over."""
        rows, twice = len(self.X), np.tile(np.arange(len(self.X)), 2)
        own = np.ones(len(accepted.y)) if accepted.weight is None else accepted.weight
        dated = accepted.vintage is not None and self.vintage is not None
        return replace(
            accepted,
            X=pd.DataFrame({c: _stack(accepted.X[c], self.X[c].iloc[twice]) for c in accepted.X}),
            y=np.append(accepted.y, np.repeat([0, 1], rows)).astype(np.int8),
            weight=np.append(own, self.stands_for[twice] / 2),
            vintage=np.append(accepted.vintage, self.vintage[twice]) if dated else None,  # type: ignore[index, arg-type]
        )

    def in_proportion(
        self, accepted: TrainingSet, weight: np.ndarray, borrower: pd.Series | None
    ) -> np.ndarray:
        """Weights that count each vintage's applications as far as `weight` counts its loans.

        A borrower whose loans the fit must not see is left out here too.
        """
        own = np.ones(len(weight)) if accepted.weight is None else accepted.weight
        share = np.full(len(self.X), weight.sum() / own.sum())
        if accepted.vintage is not None and self.vintage is not None:
            months, index = np.unique(accepted.vintage, return_inverse=True)
            shares = np.bincount(index, weight) / np.bincount(index, own)
            share = np.interp(self.vintage, months, shares, right=0)
        weights = self.stands_for * share
        if borrower is None or self.borrower is None:
            return weights
        unseen = set(borrower[weight == 0].dropna()) - set(borrower[weight > 0].dropna())
        kept = weights * ~self.borrower.isin(unseen).to_numpy()
        return kept * weights.sum() / (kept.sum() or 1)

    def chance_of_bad(
        self, card: Card, X: pd.DataFrame, bad: np.ndarray, weight: np.ndarray
    ) -> np.ndarray:
        """Each application's PD, by a card of the accepted loans `X`. Parcelling gives 0 or 1."""
        scores = assign_typed(card, self.X, {}).scores
        if self.settings.method == "fuzzy":
            return _worsened(card.scale.pd(scores), self.settings)
        starts = score_bands(card)[1:]
        booked = starts.searchsorted(assign_typed(card, X, {}).scores, "right")
        bads, loans = (np.bincount(booked, w, len(starts) + 1) for w in (weight * bad, weight))
        band = starts.searchsorted(scores, "right")
        # Dealt out in the order of a hash, so each band meets its rate whatever the file's order.
        order = np.lexsort((pd.util.hash_pandas_object(self.X, index=False).to_numpy(), band))
        due = np.floor(_worsened(bads / loans, self.settings)[band[order]].cumsum() + 0.5)
        return np.diff(due, prepend=0)[order.argsort()]


def read_declined(
    settings: RejectSettings, data: DataSettings, as_of: date, inputs: tuple[Input, ...] = ()
) -> Loans:
    """The declined applications, read as the loans were."""
    source = {key: getattr(settings, key) for key in Source.model_fields}
    return load_loans(data.model_copy(update=source), as_of, inputs=inputs)


def declined_fingerprint(settings: RejectSettings | None, data: DataSettings, as_of: date) -> str:
    """The checksum of the declined applications. Empty without reject inference."""
    return read_declined(settings, data, as_of).fingerprint if settings else ""


def _worsened(chance: np.ndarray, settings: RejectSettings) -> np.ndarray:
    return expit(logit(chance) + np.log(settings.odds_multiple))


def _require_columns(loans: Loans, read: list[str], train: pd.DataFrame) -> None:
    """Refuse a column that only accepted loans have: the card would take missing for bad."""
    for name in read:
        if name not in loans.frame or (loans.frame[name].isna().all() and train[name].count()):
            raise InputError(
                f"The declined applications in {loans.files[0]} have no values of {name!r}. "
                "Add the column, or list it in data.exclude."
            )


def _telling_blanks(loans: Loans, read: list[str], booked: pd.DataFrame) -> dict[str, np.ndarray]:
    """The applications to leave out for a blank that all but says "was rejected", by reason."""
    found = {}
    for name in read:
        blank, usual = loans.frame[name].isna().to_numpy(), booked[name].isna().mean()
        excess = blank.mean() - usual
        revealing = blank.mean() > _TELLING_MULTIPLE * usual
        if excess > 0.5 or (revealing and excess > _MOST_LEFT_OUT):
            raise InputError(
                f"{name!r} is blank in {blank.mean():.0%} of the declined applications in "
                f"{loans.files[0]}, and in {usual:.0%} of the loans. The card would learn that a "
                "blank means a rejection. Fill the column, or list it in data.exclude."
            )
        if revealing:
            found[f"a blank {name}, which loans seldom have"] = blank
    return found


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
    blank: dict[str, np.ndarray],
    data: DataSettings,
    validation: ValidationSettings,
    as_of: date,
) -> tuple[np.ndarray, dict[str, int]]:
    """The rows to use, and why the others are left out."""
    frame, where = loans.frame, f"The declined applications in {loans.files[0]}"
    unreadable = np.zeros(len(frame), bool)
    for name in (name for name in (*read, data.date) if name in loans.unreadable):
        unreadable[loans.unreadable[str(name)].index] = True
        if unreadable.mean() > validation.max_failing_share:
            raise InputError(
                f"{where} have too many unreadable values: {unreadable.sum():,} rows, counting "
                f"those of {name!r}. Mend them, or raise validation.max_failing_share."
            )
    rules = {"unreadable value": unreadable, **blank, **_filtered(frame, data, as_of)}
    kept, left_out = np.ones(len(frame), bool), Counter[str]()
    for reason, rows in rules.items():
        left_out[reason] = int((rows & kept).sum())
        kept &= ~rows
    if not kept.any():
        reasons = ", ".join(f"{count:,} {why}" for why, count in (+left_out).items())
        raise InputError(f"{where} are all left out ({reasons}). Check reject_inference.source.")
    return kept, dict(+left_out)


def _filtered(frame: pd.DataFrame, data: DataSettings, as_of: date) -> dict[str, np.ndarray]:
    """The loans' own rules of population, as far as they do not rest on an outcome."""
    rules = {
        **dict.fromkeys(("bad", "good", "indeterminate"), ()),
        "filters": [f for f in data.filters if f.column in frame and f.column != data.target],
        "date": data.date if data.date in frame else None,
        "window_months": None,
        "default_date": None,
        "duplicates": "keep",
    }
    as_good = frame.assign(**{data.target: categorical(np.zeros(len(frame), int), ["0"])})
    return label(as_good, data.model_copy(update=rules), as_of).left_out


def _stack(first: pd.Series, second: pd.Series) -> np.ndarray | pd.Categorical:
    if not isinstance(first.dtype, pd.CategoricalDtype):
        return np.append(first.to_numpy(), second.to_numpy())
    codes = second.cat.codes.to_numpy(np.intp)
    codes = np.where(codes < 0, -1, codes + len(first.cat.categories))
    spellings = [*first.cat.categories, *second.cat.categories]
    return categorical(np.append(first.cat.codes, codes), spellings)
