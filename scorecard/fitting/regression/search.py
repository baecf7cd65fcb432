"""The scikit-learn scaler and regression, and the search for its penalty."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from joblib import parallel_config
from scipy.special import expit
from sklearn import config_context
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.preprocessing import StandardScaler

from scorecard.errors import InputError
from scorecard.fitting.binning.woe import auc
from scorecard.fitting.regression.design import Design
from scorecard.fitting.regression.details import Trial, TuningDetails
from scorecard.fitting.regression.logit import deviance
from scorecard.fitting.regression.rows import FitRows
from scorecard.fitting.regression.settings import TuningSettings
from scorecard.parallel import threads

_Point = tuple[float | None, str]  # C and the solver
_NO_PENALTY = 1e12  # liblinear takes no infinite C
_POOLING, _CHUNK = 9, 1 << 12
_SEARCH_TOLERANCE = 1e-4  # enough to rank the trials; the final fit goes further


def scaler(settings: TuningSettings, is_sparse: bool) -> StandardScaler:
    """The regression's scaler. Dummies are not centred, which would only make them dense."""
    on = settings.standardise
    return StandardScaler(with_mean=on and not is_sparse, with_std=on)


def pool(X: Any, design: Design, scale: StandardScaler) -> np.ndarray:
    """Stretch scaled `X` in place, so that the penalty pulls joint slopes together and not to 0.

    The answer takes coefficients on the new columns to those on the old.
    """
    if not design.is_joint:
        return np.eye(X.shape[1])
    common = scale.scale_ if scale.with_std else np.ones(X.shape[1])
    common = common / np.linalg.norm(common)
    stretch = np.eye(len(common)) + _POOLING * np.outer(common, common)
    for at in range(0, len(X), _CHUNK):
        X[at : at + _CHUNK] = X[at : at + _CHUNK] @ stretch
    return stretch


def regression(settings: TuningSettings, c: float | None, solver: str) -> LogisticRegression:
    return LogisticRegression(
        C=c or (_NO_PENALTY if solver == "liblinear" else np.inf),
        solver=solver,
        tol=1e-4 if solver == "saga" else 1e-7,
        max_iter=settings.max_iterations,
        random_state=0,
    )


def search(design: Design, rows: FitRows, settings: TuningSettings) -> TuningDetails:
    """Choose the penalty and solver by cross-validation on `rows`."""
    cs = settings.c if settings.penalty == "l2" else (None,)
    fold, trials = rows.folds(settings.folds), list[Trial]()
    searching = settings.search != "none" and fold.any() and design.terms
    if searching:
        # Scaling sees no outcome, so one fit of it serves every fold.
        scale = scaler(settings, design.is_sparse)
        X = scale.fit_transform(design.matrix(rows), sample_weight=rows.weight)
        pool(X, design, scale)
        run = partial(_cross_validate, X, rows, fold, settings)
        if settings.search == "bayes" and settings.penalty == "l2":
            trials = _bayes(run, settings)
        else:
            trials = run([(c, solver) for c in cs for solver in settings.solvers])
        sign = -1 if settings.metric == "auc" else 1
        first = min(range(len(trials)), key=lambda i: round(sign * trials[i].mean, 9))
        trials[first] = trials[first].model_copy(update={"chosen": True})
    chosen = next(((t.c, t.solver) for t in trials if t.chosen), (cs[0], settings.solvers[0]))
    return TuningDetails(
        search=settings.search if searching else "none",
        metric=settings.metric,
        folds=int(fold.max()) + 1 if searching else 0,
        rows=len(rows) if searching else 0,
        c=chosen[0],
        solver=chosen[1],
        trials=tuple(trials),
    )


def _cross_validate(
    X: Any, rows: FitRows, fold: np.ndarray, settings: TuningSettings, points: list[_Point]
) -> list[Trial]:
    models = [regression(settings, *point) for point in points]
    grid = GridSearchCV(
        models[0].set_params(tol=_SEARCH_TOLERANCE),
        [{"C": [model.C], "solver": [model.solver]} for model in models],
        scoring=partial(_score, settings.metric),
        cv=PredefinedSplit(fold),
        refit=False,
        # liblinear draws from one random generator for the whole process.
        n_jobs=1 if "liblinear" in settings.solvers else threads(len(rows)),
        error_score="raise",
    )
    with (
        config_context(assume_finite=True, enable_metadata_routing=False),
        parallel_config("threading"),
    ):
        results = grid.fit(X, rows.y, sample_weight=rows.weight).cv_results_
    scores = zip(points, results["mean_test_score"], results["std_test_score"], strict=True)
    return [
        Trial(c=c, solver=solver, mean=abs(mean), deviation=deviation, chosen=False)
        for (c, solver), mean, deviation in scores
    ]


def _score(metric: str, model: Any, X: Any, y: np.ndarray, sample_weight: np.ndarray) -> float:
    weight, log_odds = sample_weight, model.decision_function(X)
    if metric == "auc":
        return auc(weight * np.array([1 - y, y]), -log_odds)
    if metric == "brier":
        return -float(np.average((y - expit(log_odds)) ** 2, weights=weight))
    return -deviance(log_odds, y, weight) / 2 / weight.sum()


def _bayes(run: Callable[[list[_Point]], list[Trial]], settings: TuningSettings) -> list[Trial]:
    try:
        import optuna
    except ImportError:
        raise InputError(
            "tuning.search: bayes needs Optuna. Run `pip install optuna`, or use grid."
        ) from None
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(
        direction="maximize" if settings.metric == "auc" else "minimize",
        sampler=optuna.samplers.TPESampler(seed=0, n_startup_trials=min(5, settings.trials)),
    )
    trials = []
    for _ in range(settings.trials):
        asked = study.ask()
        c = asked.suggest_float("c", min(settings.c), max(settings.c), log=True)
        trials += run([(c, asked.suggest_categorical("solver", settings.solvers))])
        study.tell(asked, trials[-1].mean)
    return trials
