"""An Optuna search over a denoiser, in one call."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.model_selection import GroupKFold

from skecg._core import Array
from skecg._core.checks import check_number
from skecg._core.dsp import spread
from skecg._core.memo import reusing_results
from skecg._core.signals import as_real, comes_as_list, is_reference_for
from skecg._migrations import study_held_none_out
from skecg.tuning._blind import compares_with_references
from skecg.tuning._identity import claim
from skecg.tuning._scoring import Fold, as_scorer, is_stateless, race, score_fold
from skecg.tuning._spaces import param_distributions
from skecg.tuning._trials import next_neighbour, starting_point, suggest

if TYPE_CHECKING:
    from optuna import Study, Trial
    from optuna.distributions import BaseDistribution

_FEWEST_SAMPLED = 12  # trials before the best is polished
_HELD_OUT = 0.25  # share of the patients


def tune(
    denoiser: Any,
    noisy: ArrayLike,
    clean: ArrayLike | None = None,
    *,
    groups: ArrayLike | None = None,
    space: "Mapping[str, BaseDistribution] | None" = None,
    scoring: str | Callable[..., float] = "snr_improvement",
    n_trials: int = 60,
    cv: int = 5,
    hold_out: bool = True,
    storage: Any = None,
    study_name: str = "skecg",
    callbacks: Sequence[Callable[..., None]] = (),
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> "tuple[Any, Study]":
    """Find the parameters with which `denoiser` scores best on `noisy`.

    Optuna's TPE sampler explores, and the second half of the trials polish its best. A
    candidate that falls behind on its first folds is pruned. A quarter of the patients play
    no part in that, and give the winner an honest score.

    Parameters
    ----------
    denoiser : denoiser or Pipeline
        It is not changed. Its own parameters are the first trial, if they lie in `space`.
    noisy, clean : array-like of shape (n_records, n_times) or (n_records, n_leads, n_times)
        Strips, and their references. Lists of recordings may differ in length. With
        ``clean=None``, a metric is scored by `blind_scorer`. With a scorer of your own, `clean` is
        its ``y``, and may be labels.
    groups : array-like of shape (n_records,) or None, default=None
        The patient of each record; no fold splits one. None takes each for a patient.
    space : dict of Optuna distributions or None, default=None
        None is ``param_distributions(denoiser)``.
    scoring : str or callable, default="snr_improvement"
        A metric of `skecg.metrics` or its name, or any ``scorer(estimator, X, y)`` for which
        greater is better; `skecg.metrics.denoising_scorer` makes one of your own metric. A Pipeline
        that ends in a classifier takes scikit-learn's names, such as ``"f1_macro"``.
    n_trials : int, default=60
        In all: those that a resumed study has finished count.
    cv : int, default=5
        Folds, or one for each patient if they are fewer.
    hold_out : bool, default=True
        Keep a quarter of the patients out of the search, to score the winner on.
    storage : str, Optuna storage or None, default=None
        Such as ``"sqlite:///study.db"``. The same call then resumes after a stop.
    study_name : str, default="skecg"
        The study's name in `storage`.
    callbacks : list of callable, default=()
        Optuna calls each with the study and the trial, after every trial. One may
        stop the search, as `optuna.study.MaxTrialsCallback` does.
    n_jobs : int or None, default=None
        Folds to score at once, on threads or on the joblib backend that is set.
    random_state : int or None, default=0
        Seed of the sampler.

    Returns
    -------
    best : denoiser or Pipeline
        With the best parameters. `skecg.denoise` runs it on signals of any length.
    study : optuna.Study
        Every trial, for `skecg.plot.search`. Its ``user_attrs["held_out"]`` has the scores
        of the ``"best"`` and of `denoiser` as given (``"defaults"``) on the ``"n_patients"``
        that were held out, and the best's ``"worst_patient"`` and ``"best_patient"`` among them.
        It warns if that is one patient. With only one in all, there is no such entry.

    Examples
    --------
    >>> from skecg import NLMDenoiser
    >>> from skecg.datasets import make_pairs
    >>> from skecg.tuning import tune
    >>> noisy, clean, groups = make_pairs(noise="white", snr=10, random_state=0)
    >>> best, study = tune(NLMDenoiser(fs=360), noisy, clean, groups=groups, n_trials=15)
    >>> study.user_attrs["held_out"]["n_patients"], study.user_attrs["held_out"]["best"] > 7
    (2, True)
    """
    import optuna

    check_number("n_trials", n_trials, 1, integer=True)
    check_number("cv", cv, 2, integer=True)
    check_number("random_state", random_state, 0, integer=True, also=[None])
    scorer = as_scorer(scoring, has_targets=clean is not None)
    X, y = _as_pairs(noisy, clean, needs_references=compares_with_references(scorer))
    patients = patients_of(groups, len(X))
    space = dict(param_distributions(denoiser) if space is None else space)
    if not all(isinstance(d, optuna.distributions.BaseDistribution) for d in space.values()):
        raise ValueError(
            "space must map names to Optuna distributions, as param_distributions does."
        )

    with without_chatter(), reusing_results():
        study = optuna.create_study(
            storage=storage, study_name=study_name, direction="maximize", load_if_exists=True
        )
        holds_out = hold_out and not study_held_none_out(study)
        is_held_out = _hold_out(patients) if holds_out else np.zeros(len(X), bool)
        folds = _folds(np.flatnonzero(~is_held_out), patients, cv)
        score = partial(score_fold, X=X, y=y, scorer=scorer)

        def mean_score(candidate: Any) -> float:
            scores = [score(fold, estimator=candidate) for fold in folds]
            return float(np.average(scores, weights=[len(test) for _, test in folds]))

        denoiser, space = claim(study, denoiser, [X, y, folds, scorer], space, scoring, mean_score)

        def objective(trial: "Trial") -> float:
            candidate = clone(denoiser).set_params(**suggest(trial, space))
            return race(trial, partial(score, estimator=candidate), folds, n_jobs)

        _optimise(study, objective, denoiser, space, n_trials, callbacks, random_state)
        best = clone(denoiser).set_params(**study.best_params)
        if is_held_out.any():
            held_out = _score_held_out(score, best, denoiser, patients, is_held_out)
            study.set_user_attr("held_out", held_out)
    # A fit would fix the width of 2-D input, so do none where there is nothing to learn.
    return best if is_stateless(best) else best.fit(X, y), study


def _score_held_out(
    score: Callable[..., float], best: Any, given: Any, patients: Array, is_held_out: Array
) -> dict[str, Any]:
    searched, held_out = np.flatnonzero(~is_held_out), np.flatnonzero(is_held_out)
    names = np.unique(patients[held_out])
    scores = {
        "best": score((searched, held_out), estimator=best),
        "defaults": score((searched, held_out), estimator=given),
        "n_patients": len(names),
    }
    if len(names) == 1:
        warnings.warn(
            f"The held-out score rests on only 1 patient of {len(np.unique(patients))}, so it says "
            "little about others. Give 8 patients or more.",
            stacklevel=3,
        )
    if is_stateless(best):  # A classifier's score may need several classes.
        each = [score((searched, np.flatnonzero(patients == n)), estimator=best) for n in names]
        scores |= {"worst_patient": min(each), "best_patient": max(each)}
    return scores


def _optimise(
    study: "Study",
    objective: Callable[["Trial"], float],
    denoiser: Any,
    space: Mapping[str, Any],
    n_trials: int,
    callbacks: Sequence[Callable[..., None]],
    random_state: int | None,
) -> None:
    """Run the trials that `study` still lacks: the starting point, the sampler's, the polish."""
    from optuna.samplers import PartialFixedSampler, TPESampler
    from optuna.trial import TrialState

    def count(*states: TrialState) -> int:
        return len(study.get_trials(deepcopy=False, states=states))

    def plan_next_trial(*_: Any) -> None:
        """A queue would leave trials waiting in the storage, if the search were stopped."""
        number = count(*finished)
        fixed = None
        if number == 0:
            fixed = starting_point(denoiser, space)
        elif number >= max(_FEWEST_SAMPLED, n_trials // 2) and count(TrialState.COMPLETE):
            fixed = next_neighbour(study, space)
        study.sampler = PartialFixedSampler(fixed, sampler) if fixed else sampler

    finished = TrialState.COMPLETE, TrialState.PRUNED
    # A resumed sampler must not repeat its first draws.
    seed = None if random_state is None else random_state + len(study.trials)
    sampler = TPESampler(seed=seed, n_startup_trials=8)
    plan_next_trial()
    if (remaining := n_trials - count(*finished)) > 0:
        study.optimize(objective, remaining, callbacks=[*callbacks, plan_next_trial])
    if not count(TrialState.COMPLETE):
        raise ValueError("Every candidate scored NaN. Check that the signals are not flat.")


@contextmanager
def without_chatter() -> Iterator[None]:
    """Optuna logs each trial."""
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "PartialFixedSampler is experimental")
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def patients_of(groups: Any, n_records: int) -> Array:
    patients = np.arange(n_records) if groups is None else np.asarray(groups)
    if patients.shape != (n_records,):
        raise ValueError(f"groups must name each of {n_records} records; got {patients.shape}.")
    return patients


def as_records(name: str, signals: Any) -> Any:
    if comes_as_list(signals):
        return [as_real(name, x) for x in signals]
    return np.atleast_2d(as_real(name, signals))


def _as_pairs(noisy: Any, clean: Any, needs_references: bool) -> tuple[Any, Any]:
    X = as_records("noisy", noisy)
    if clean is None:
        return X, None
    if is_reference_for(noisy, clean):
        return X, as_records("clean", clean)
    if needs_references or np.shape(clean)[:1] != (len(X),):
        raise ValueError(
            "clean must have the shape of noisy, with a sample for each of its samples. A label "
            "for each record needs a scoring that takes labels."
        )
    return X, np.asarray(clean)


def _hold_out(patients: Array) -> Array:
    """The records of some patients, evenly spread, and always the same ones."""
    names = list(np.unique(patients))
    count = min(len(names) - 1, max(1, int(_HELD_OUT * len(names))))
    return np.isin(patients, spread(names, count))


def _folds(rows: Array, patients: Array, cv: int) -> list[Fold]:
    if (count := len(np.unique(patients[rows]))) == 1:
        return [(rows, rows)]  # One patient is not split either.
    splits = GroupKFold(min(cv, count)).split(rows, groups=patients[rows])
    return [(rows[train], rows[test]) for train, test in splits]
