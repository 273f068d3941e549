"""Scoring a candidate: by what, and fold by fold until it is behind (Maron and Moore 1993)."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import joblib
import numpy as np
from sklearn.base import clone
from sklearn.metrics import get_scorer, get_scorer_names

from skecg._core import Array
from skecg._core.pipelines import steps_within
from skecg.denoisers._base import BaseDenoiser
from skecg.metrics import METRICS, denoising_scorer
from skecg.tuning._blind import blind_scorer, compares_with_references

if TYPE_CHECKING:
    from optuna import Study, Trial

Fold: TypeAlias = tuple[Array, Array]  # the rows to fit on, and the rows to score

_FOLD_SCORES = "fold_scores"
_RIVALS = 4  # the best trials after the leader, which show how much folds disagree
_STANDARD_ERRORS = 1.5  # by which a candidate must be behind


def as_scorer(scoring: Any, has_targets: bool) -> Callable[..., float]:
    """A ``scorer(estimator, X, y)``. With no `y`, one that needs references becomes blind."""
    if isinstance(scoring, str) and scoring in get_scorer_names():
        return get_scorer(scoring)
    if isinstance(scoring, str) and scoring not in METRICS:
        raise ValueError(
            f"scoring must be a scorer, one of {', '.join(METRICS)}, or for a Pipeline that ends "
            f"in a classifier a name of scikit-learn's; got scoring={scoring!r}."
        )
    if isinstance(scoring, str) or scoring in METRICS.values():
        scoring = denoising_scorer(scoring)
    if compares_with_references(scoring):
        return scoring if has_targets else blind_scorer(scoring)
    try:
        inspect.signature(scoring).bind("estimator", "X", "y")
    except TypeError:
        raise ValueError(
            f"scoring must be a name, or a scorer(estimator, X, y); got scoring={scoring!r}. Only "
            "you know which way a metric(clean, denoised) is better, so pass "
            "skecg.metrics.denoising_scorer(metric, greater_is_better=...)."
        ) from None
    return scoring


def is_stateless(estimator: Any) -> bool:
    return all(isinstance(step, BaseDenoiser) for step in steps_within(estimator))


def score_fold(fold: Fold, estimator: Any, X: Any, y: Any, scorer: Callable[..., float]) -> float:
    train, test = fold
    if not is_stateless(estimator):
        estimator = clone(estimator).fit(_rows(X, train), _rows(y, train))
    return scorer(estimator, _rows(X, test), _rows(y, test))


def _rows(X: Any, rows: Array) -> Any:
    if X is None:
        return None
    return [X[row] for row in rows] if isinstance(X, list) else X[rows]


def race(
    trial: "Trial", score: Callable[[Fold], float], folds: Sequence[Fold], n_jobs: int | None
) -> float:
    """The mean score of a candidate. If it is pruned, its value is an estimate of that."""
    from optuna import TrialPruned

    weights = np.array([len(test) for _, test in folds])
    scores = []
    ranked = _fold_scores_of_the_best(trial.study)
    for value in _in_waves(score, folds, n_jobs):
        scores.append(value)
        if len(ranked) > 1 and (done := len(scores)) < len(folds):
            leader, rivals = ranked[0], ranked[1:]
            behind = np.average(leader[:done] - scores, weights=weights[:done])
            scatter = np.median((rivals - leader).std(axis=1, ddof=1))
            # With the finite-population correction, since there are only so many folds.
            standard_error = scatter * np.sqrt(1 / done - 1 / len(folds))
            if behind > _STANDARD_ERRORS * standard_error:
                trial.report(np.average(leader, weights=weights) - behind, 0)
                raise TrialPruned
    trial.set_user_attr(_FOLD_SCORES, scores)
    return float(np.average(scores, weights=weights))


def _fold_scores_of_the_best(study: "Study") -> Array:
    trials = [
        trial
        for trial in study.get_trials(deepcopy=False)
        if _FOLD_SCORES in trial.user_attrs and trial.values and np.isfinite(trial.values[0])
    ]
    trials.sort(key=lambda trial: -trial.values[0])
    return np.array([trial.user_attrs[_FOLD_SCORES] for trial in trials[: 1 + _RIVALS]])


def _in_waves(
    score: Callable[[Fold], float], folds: Sequence[Fold], n_jobs: int | None
) -> Iterator[float]:
    """As many at once as there are workers. Threads share the decompositions that are reused."""
    parallel = joblib.Parallel(n_jobs, prefer="threads")
    size = joblib.effective_n_jobs(n_jobs)
    for first in range(0, len(folds), size):
        yield from parallel(joblib.delayed(score)(fold) for fold in folds[first : first + size])
