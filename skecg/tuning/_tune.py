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

from skecg._core import Array, as_real, check_number, is_reference_for, reusing_results, spread
from skecg.denoisers import LEFTOVER_NOISE, comes_as_list
from skecg.metrics import denoising_scorer
from skecg.tuning._blind import blind_scorer
from skecg.tuning._identity import claim, is_of_first_release, space_to_resume
from skecg.tuning._racing import Fold, is_stateless, race, score_fold
from skecg.tuning._spaces import param_distributions
from skecg.tuning._trials import next_neighbour, starting_points, suggest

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
    scoring: str = "snr_improvement",
    n_trials: int = 60,
    cv: int = 5,
    hold_out: bool = True,
    storage: Any = None,
    study_name: str = "skecg",
    callbacks: Sequence[Callable[..., None]] = (),
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> "tuple[Any, Study]":
    """Find the parameters with which `denoiser` brings `noisy` closest to `clean`.

    Optuna's TPE sampler explores, and the second half of the trials polish its best. A
    candidate that falls behind on its first folds is pruned. A quarter of the patients play
    no part in that, and give the winner an honest score.

    Parameters
    ----------
    denoiser : denoiser or Pipeline
        It is not changed. Its own parameters are the first trial, if they lie in `space`.
    noisy, clean : array-like of shape (n_records, n_times) or (n_records, n_leads, n_times)
        Strips, and their references. Lists of recordings may differ in length. With
        ``clean=None``, the score is `blind_scorer`'s.
    groups : array-like of shape (n_records,) or None, default=None
        The patient of each record; no fold splits one. None takes each for a patient.
    space : dict of Optuna distributions or None, default=None
        None is ``param_distributions(denoiser)``.
    scoring : str, default="snr_improvement"
        A name for `skecg.metrics.denoising_scorer`.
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
        that were held out. With only one patient there is no such entry.

    Examples
    --------
    >>> from skecg import NLMDenoiser
    >>> from skecg.datasets import make_pairs
    >>> from skecg.tuning import tune
    >>> noisy, clean, groups = make_pairs(noise="white", snr=10, random_state=0)
    >>> best, study = tune(NLMDenoiser(), noisy, clean, groups=groups, n_trials=15)
    >>> study.user_attrs["held_out"]["n_patients"], study.user_attrs["held_out"]["best"] > 7
    (2, True)
    """
    import optuna

    check_number("n_trials", n_trials, 1, integer=True)
    check_number("cv", cv, 2, integer=True)
    check_number("random_state", random_state, 0, integer=True, also=[None])
    scorer = blind_scorer(scoring) if clean is None else denoising_scorer(scoring)
    X, y = _as_pairs(noisy, clean)
    patients = np.arange(len(X)) if groups is None else np.asarray(groups)
    if patients.shape != (len(X),):
        raise ValueError(f"groups must name each of {len(X)} records; got {patients.shape}.")
    space = dict(param_distributions(denoiser) if space is None else space)
    if not all(isinstance(d, optuna.distributions.BaseDistribution) for d in space.values()):
        raise ValueError(
            "space must map names to Optuna distributions, as param_distributions does."
        )

    with _without_chatter(), reusing_results():
        study = optuna.create_study(
            storage=storage, study_name=study_name, direction="maximize", load_if_exists=True
        )
        holds_out = hold_out and not is_of_first_release(study)
        is_held_out = _hold_out(patients) if holds_out else np.zeros(len(X), bool)
        folds = _folds(np.flatnonzero(~is_held_out), patients, cv)
        space = space_to_resume(study, denoiser, [X, y, folds, scoring], space)
        claim(study, denoiser, [X, y, folds, scoring], space)
        score = partial(score_fold, X=X, y=y, scorer=scorer)

        def objective(trial: "Trial") -> float:
            candidate = clone(denoiser).set_params(**suggest(trial, space))
            return race(trial, partial(score, estimator=candidate), folds, n_jobs)

        _optimise(study, objective, denoiser, space, n_trials, callbacks, random_state)
        best = clone(denoiser).set_params(**study.best_params)
        if is_held_out.any():
            last = np.flatnonzero(~is_held_out), np.flatnonzero(is_held_out)
            held_out = {
                "best": score(last, estimator=best),
                "defaults": score(last, estimator=denoiser),
                "n_patients": len(set(patients[is_held_out])),
            }
            study.set_user_attr("held_out", held_out)
    # A fit would fix the width of 2-D input, so do none where there is nothing to learn.
    return best if is_stateless(best) else best.fit(X, y), study


def _optimise(
    study: "Study",
    objective: Callable[["Trial"], float],
    denoiser: Any,
    space: Mapping[str, Any],
    n_trials: int,
    callbacks: Sequence[Callable[..., None]],
    random_state: int | None,
) -> None:
    """Run the trials that `study` still lacks: the starting points, the sampler's, the polish."""
    from optuna.samplers import PartialFixedSampler, TPESampler
    from optuna.trial import TrialState

    def count(*states: TrialState) -> int:
        return len(study.get_trials(deepcopy=False, states=states))

    def plan_next_trial(*_: Any) -> None:
        """A queue would leave trials waiting in the storage, if the search were stopped."""
        number = count(*finished)
        fixed = None
        if number < len(points):
            fixed = points[number]
        elif number >= max(_FEWEST_SAMPLED, n_trials // 2) and count(TrialState.COMPLETE):
            fixed = next_neighbour(study, space)
        study.sampler = PartialFixedSampler(fixed, sampler) if fixed else sampler

    finished = TrialState.COMPLETE, TrialState.PRUNED
    # A resumed sampler must not repeat its first draws.
    seed = None if random_state is None else random_state + len(study.trials)
    sampler = TPESampler(seed=seed, n_startup_trials=8)
    points = list(starting_points(denoiser, space))
    points = points if n_trials >= 2 * len(points) else points[:1]
    plan_next_trial()
    if (remaining := n_trials - count(*finished)) > 0:
        study.optimize(objective, remaining, callbacks=[*callbacks, plan_next_trial])
    if not count(TrialState.COMPLETE):
        raise ValueError("Every candidate scored NaN. Check that the signals are not flat.")


@contextmanager
def _without_chatter() -> Iterator[None]:
    """Optuna logs each trial, and poor candidates warn that they are poor."""
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", f".* {LEFTOVER_NOISE}")
            warnings.filterwarnings("ignore", "PartialFixedSampler is experimental")
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _as_pairs(noisy: Any, clean: Any) -> tuple[Any, Any]:
    def as_records(name: str, signals: Any) -> Any:
        if comes_as_list(noisy):
            return [as_real(name, x) for x in signals]
        return np.atleast_2d(as_real(name, signals))

    if clean is None:
        return as_records("noisy", noisy), None
    if not is_reference_for(noisy, clean):
        raise ValueError(
            "clean must have the shape of noisy, with a sample for each of its samples."
        )
    return as_records("noisy", noisy), as_records("clean", clean)


def _hold_out(patients: Array) -> Array:
    """The records of some patients, evenly spread, and always the same ones."""
    names = list(np.unique(patients))
    return np.isin(
        patients, spread(names, min(len(names) - 1, max(1, int(_HELD_OUT * len(names)))))
    )


def _folds(rows: Array, patients: Array, cv: int) -> list[Fold]:
    if (count := len(np.unique(patients[rows]))) == 1:
        return [(rows, rows)]  # One patient is not split either.
    splits = GroupKFold(min(cv, count)).split(rows, groups=patients[rows])
    return [(rows[train], rows[test]) for train, test in splits]
