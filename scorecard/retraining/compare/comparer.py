"""Fitting the card and the benchmark models on the same rows, and testing on one holdout."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.utils.validation import has_fit_parameter

from scorecard.card.assignment import assign_typed
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.preparation.apply import prepare
from scorecard.errors import InputError
from scorecard.evaluation.cutoffs import Economics
from scorecard.evaluation.measures import Sampling, Scored, auc, auc_difference
from scorecard.fitting import fit
from scorecard.retraining.compare import benchmark_models as encodings
from scorecard.retraining.compare.benchmark_models import BenchmarkModel
from scorecard.retraining.compare.result import Comparison, ModelResult, Scenario
from scorecard.retraining.development import ModelDevelopment
from scorecard.retraining.plan import Plan
from scorecard.samples.split import DevelopmentSample
from scorecard.samples.training_set import training_set

_AT_ONCE = 50_000


class ModelComparer:
    """Fits and measures each model. To be fair, none sees the champion or inferred outcomes."""

    def __init__(self, plan: Plan, sample: DevelopmentSample) -> None:
        spec = plan.spec
        self.plan, self.sample, self.settings = plan, sample, spec.compare
        known = replace(sample.train, stands_for=sample.train.weight)
        self.training = training = training_set(known, sample.validated.inputs, spec)
        self.holdout = prepare(sample.holdout.frame, training.steps)
        self.economics = Economics.learn(spec.cutoff, training.steps, sample.train)
        bad_rate = float(np.average(training.y, weights=training.weight))
        self.sampling = Sampling(bad_rate, spec.model.portfolio_bad_rate)
        train = LabelledLoans(training.X, training.y, sample.train.weight)
        self.fit_rows = subsample(train, self.settings.fit_rows)
        self.search_rows = subsample(self.fit_rows, self.settings.search_rows)
        self.scenarios = [
            Scenario(max_pd=max_pd, loss=loss)
            for max_pd, loss in product(
                self.settings.max_pds, self.settings.losses or [spec.cutoff.loss]
            )
        ]
        self.card_pd = self._card_pd()

    def run(self, benchmark: BenchmarkModel) -> ModelResult:
        encode = self._encoding(benchmark)
        weighs = has_fit_parameter(benchmark.estimator, "sample_weight")
        rows = self.fit_rows if weighs else self.search_rows  # k-NN scores every pair of rows
        chosen = self._search(benchmark, encode, weighs) if benchmark.grid else {}
        model = clone(benchmark.estimator).set_params(**chosen)
        converged = _fit(model, encode, rows, weighs)
        parts = (self.holdout.iloc[i : i + _AT_ONCE] for i in range(0, len(self.holdout), _AT_ONCE))
        chance = np.concatenate([model.predict_proba(encode(part))[:, 1] for part in parts])
        shift = -self.sampling.shift
        if not weighs:  # it took each row for one loan
            shift += logit(np.average(rows.bad, weights=rows.weight)) - logit(rows.bad.mean())
        return self._measure(
            expit(logit(chance.astype(float)) + shift),
            model=benchmark.name,
            coding=benchmark.coding,
            columns=benchmark.columns,
            rows=len(rows),
            parameters=chosen,
            converged=converged,
        )

    def conclude(self, results: Sequence[ModelResult]) -> Comparison:
        spec, train, holdout = self.plan.spec, self.sample.train, self.sample.holdout
        own = {"model": "The card", "coding": "points", "columns": "selected", "parameters": {}}
        selected = any(each.columns == "significant" for each in results)
        return Comparison(
            as_of=self.plan.as_of,
            files=self.sample.validated.files,
            data_fingerprint=self.sample.validated.fingerprint,
            split=self.sample.rule.description,
            train_rows=len(train),
            holdout_rows=len(holdout),
            sampled=self.sample.is_sample,
            search_rows=len(self.search_rows),
            folds=self._folds,
            significant=self.significant if selected else (),
            exposure=spec.cutoff.exposure,
            margin=spec.cutoff.margin,
            scenarios=self.scenarios,
            card=self._measure(self.card_pd, rows=len(train), converged=True, **own),
            rivals=sorted(results, key=lambda each: -each.auc),
        )

    @cached_property
    def significant(self) -> list[str]:
        return [term.name for term in fit.select(self._binned).terms]

    @cached_property
    def _binned(self) -> fit.Binned:
        model, training = self.plan.spec.model, self.training
        selection = model.selection.model_copy(update={"method": "backward_p"})
        plain = model.model_copy(update={"joint": False, "crosses": 0, "selection": selection})
        return fit.bin_columns(training.X, training.y, plain, weight=training.weight)

    @property
    def _folds(self) -> int:
        return int(min(self.settings.folds, np.bincount(self.search_rows.bad).min()))

    def _card_pd(self) -> np.ndarray:
        spec, sample = self.plan.spec, self.sample
        # Every model must score every row, so the card may refuse none.
        unseen = "neutral" if spec.model.unseen == "refuse" else spec.model.unseen
        model = spec.model.model_copy(update={"unseen": unseen})
        spec = spec.model_copy(update={"model": model, "reject_inference": None})
        plan = replace(self.plan, spec=spec, champion=None)
        card = ModelDevelopment.of(plan, sample).fit_holdout_model()
        return card.scale.pd(assign_typed(card, sample.holdout.frame, {}).scores)

    def _encoding(self, benchmark: BenchmarkModel) -> encodings.Encoding:
        dropped = self.plan.spec.model.selection.drop
        names = [name for name in self.training.X if name not in dropped]
        names = self.significant if benchmark.columns == "significant" else names
        train: pd.DataFrame = self.fit_rows.frame[names]
        if benchmark.coding == "dummy":
            bins = [c.bins for c in self._binned.columns if c.name in names]
            if all(len(each.values) < 2 for each in bins):
                raise InputError(
                    "No column has two bins, so there are no dummies to compare on. Loosen "
                    "model.binning, or add loans."
                )
            encode = encodings.dummies(bins)
        else:
            encode = encodings.raw(train, box_cox=benchmark.coding == "Box-Cox")
        return encodings.standardised(encode, train) if benchmark.standardise else encode

    def _search(
        self, benchmark: BenchmarkModel, encode: encodings.Encoding, weighs: bool
    ) -> dict[str, Any]:
        rows, folds = self.search_rows, StratifiedKFold(self._folds, shuffle=True, random_state=0)
        if max(benchmark.grid.get("n_neighbors", [0])) > len(rows) - -(-len(rows) // self._folds):
            raise InputError("compare.neighbours exceeds the rows of a fold. Lower it.")
        search = GridSearchCV(
            benchmark.estimator,
            benchmark.grid,
            scoring="roc_auc",
            cv=folds,
            refit=False,
            error_score="raise",
        )
        _fit(search, encode, rows, weighs)
        return dict(search.best_params_)

    def _measure(self, chance: np.ndarray, **about: Any) -> ModelResult:
        rows = self.sample.holdout
        scored, card = (
            Scored(-each, rows.bad, rows.weight, rows.outcome_unit)
            for each in (chance, self.card_pd)
        )
        gain, error = auc_difference(scored, card)
        weight = self.sampling.as_portfolio(scored).weight
        profits = [
            (weight * (chance <= each.max_pd))
            @ self.economics.of(rows, None if isinstance(each.loss, str) else each.loss)
            for each in self.scenarios
        ]
        brier = np.average((chance - rows.bad) ** 2, weights=weight)
        return ModelResult(
            auc=auc(scored)[0], gain=gain, gain_error=error, brier=brier, profits=profits, **about
        )


def subsample(rows: LabelledLoans, size: int) -> LabelledLoans:
    """About `size` rows with the same bad rate, the same ones each time."""
    if len(rows) <= size:
        return rows
    rng, kept = np.random.default_rng(0), np.zeros(len(rows), bool)
    for outcome in (0, 1):
        members = np.flatnonzero(rows.bad == outcome)
        kept[rng.permutation(members)[: max(2, round(size * len(members) / len(rows)))]] = True
    return rows.take(kept)


def _fit(model: Any, encode: encodings.Encoding, rows: LabelledLoans, weighs: bool) -> bool:
    """Fit the model in place, and say whether it converged."""
    weight = rows.weight / rows.weight.mean()
    options = {"sample_weight": weight} if weighs and np.ptp(weight) else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        model.fit(encode(rows.frame), rows.bad, **options)
    return not any(issubclass(each.category, ConvergenceWarning) for each in caught)
