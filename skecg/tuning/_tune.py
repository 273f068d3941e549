"""An Optuna search over a denoiser, in one call."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, cross_val_score

from skecg._core import Array, as_real, check_number, is_reference_for, spread
from skecg.denoisers import BaseDenoiser, comes_as_list, steps_of
from skecg.metrics import denoising_scorer
from skecg.tuning._identity import claim, first_release_space, is_of_first_release
from skecg.tuning._spaces import param_distributions

if TYPE_CHECKING:
    from optuna import Study
    from optuna.distributions import BaseDistribution

_FEWEST_SAMPLED = 20  # trials before the best is polished
_HELD_OUT = 0.25  # share of the patients
_STEPS = (0.06, 0.025)  # of a parameter's range


def tune(
    denoiser: Any,
    noisy: ArrayLike,
    clean: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    space: "Mapping[str, BaseDistribution] | None" = None,
    scoring: str = "snr_improvement",
    n_trials: int = 60,
    cv: int = 5,
    storage: Any = None,
    study_name: str = "skecg",
    callbacks: Sequence[Callable[..., None]] = (),
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> "tuple[Any, Study]":
    """Find the parameters with which `denoiser` brings `noisy` closest to `clean`.

    Optuna's TPE sampler explores, and the last third of the trials polish its best. A
    quarter of the patients play no part in that, and give the winner an honest score.

    Parameters
    ----------
    denoiser : denoiser or Pipeline
        It is not changed. Its own parameters are the first trial, if they lie in `space`.
    noisy, clean : array-like of shape (n_records, n_times) or (n_records, n_leads, n_times)
        Strips, and their references. Lists of recordings may differ in length.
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
    storage : str, Optuna storage or None, default=None
        Such as ``"sqlite:///study.db"``. The same call then resumes after a stop.
    study_name : str, default="skecg"
        The study's name in `storage`.
    callbacks : list of callable, default=()
        Optuna calls each with the study and the trial, after every trial.
    n_jobs : int or None, default=None
        Folds to score at once, on joblib's backend.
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
    scorer = denoising_scorer(scoring)
    X, y = _as_pairs(noisy, clean)
    patients = np.arange(len(X)) if groups is None else np.asarray(groups)
    if patients.shape != (len(X),):
        raise ValueError(f"groups must name each of {len(X)} records; got {patients.shape}.")
    space = dict(param_distributions(denoiser) if space is None else space)
    if not all(isinstance(d, optuna.distributions.BaseDistribution) for d in space.values()):
        raise ValueError(
            "space must map names to Optuna distributions, as param_distributions does."
        )

    study = optuna.create_study(
        storage=storage, study_name=study_name, direction="maximize", load_if_exists=True
    )
    is_held_out = np.zeros(len(X), bool) if is_of_first_release(study) else _hold_out(patients)
    folds = _folds(np.flatnonzero(~is_held_out), patients, cv)
    if is_of_first_release(study):
        space = first_release_space(study, denoiser, [X, y, folds, scoring], space)
    claim(study, denoiser, [X, y, folds, scoring], space)
    # A resumed sampler must not repeat its first draws.
    seed = None if random_state is None else random_state + len(study.trials)
    study.sampler = optuna.samplers.TPESampler(seed=seed)
    finished = len(study.get_trials(states=[optuna.trial.TrialState.COMPLETE]))
    if not finished:
        study.enqueue_trial(_own_parameters(denoiser, space))
    for number in range(finished, n_trials):
        if number >= max(_FEWEST_SAMPLED, n_trials * 2 // 3):
            _enqueue_a_neighbour(study, space)
        trial = study.ask(space)
        try:
            candidate = clone(denoiser).set_params(**trial.params)
            scores = cross_val_score(
                candidate, X, y, cv=folds, scoring=scorer, n_jobs=n_jobs, error_score="raise"
            )
        except BaseException:  # Ctrl-C too, which would leave the trial running for ever.
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
            raise
        frozen = study.tell(trial, np.average(scores, weights=[len(test) for _, test in folds]))
        for callback in callbacks:
            callback(study, frozen)
    best = clone(denoiser).set_params(**study.best_params)
    if is_held_out.any():
        last = [(np.flatnonzero(~is_held_out), np.flatnonzero(is_held_out))]
        held_out = {
            name: cross_val_score(own, X, y, cv=last, scoring=scorer, error_score="raise").item()
            for name, own in (("best", best), ("defaults", denoiser))
        }
        study.set_user_attr("held_out", held_out | {"n_patients": len(set(patients[is_held_out]))})
    # A fit would fix the width of 2-D input, so do none where there is nothing to learn.
    return best if _is_stateless(best) else best.fit(X, y), study


def _as_pairs(noisy: Any, clean: Any) -> tuple[Any, Any]:
    if not is_reference_for(noisy, clean):
        raise ValueError(
            "clean must have the shape of noisy, with a sample for each of its samples."
        )
    if comes_as_list(noisy):
        return [as_real("noisy", x) for x in noisy], [as_real("clean", y) for y in clean]
    return np.atleast_2d(as_real("noisy", noisy)), np.atleast_2d(as_real("clean", clean))


def _hold_out(patients: Array) -> Array:
    """The records of some patients, evenly spread, and always the same ones."""
    names = list(np.unique(patients))
    return np.isin(
        patients, spread(names, min(len(names) - 1, max(1, int(_HELD_OUT * len(names)))))
    )


def _folds(rows: Array, patients: Array, cv: int) -> list[tuple[Array, Array]]:
    if (count := len(np.unique(patients[rows]))) == 1:
        return [(rows, rows)]  # One patient is not split either.
    splits = GroupKFold(min(cv, count)).split(rows, groups=patients[rows])
    return [(rows[train], rows[test]) for train, test in splits]


def _is_stateless(estimator: Any) -> bool:
    return all(isinstance(step, BaseDenoiser) for step in steps_of(estimator))


def _own_parameters(denoiser: Any, space: "Mapping[str, Any]") -> dict[str, Any]:
    everything, own = denoiser.get_params(), {}
    for name, distribution in space.items():
        path, _, leaf = name.rpartition("__")
        owner = everything.get(path) if path else denoiser
        value = everything.get(name)
        if isinstance(owner, BaseDenoiser):
            value = owner._settled().get(leaf, value)
        if hasattr(distribution, "choices"):
            inside = value in distribution.choices
        else:
            inside = isinstance(value, Real) and distribution.low <= value <= distribution.high
        if inside:
            own[name] = value
    return own


def _enqueue_a_neighbour(study: "Study", space: "Mapping[str, Any]") -> None:
    """A sampler comes near a flat optimum but seldom onto it, so change one number at a time."""
    best, tried = study.best_params, [trial.params for trial in study.get_trials(deepcopy=False)]
    for share, (name, bounds), sign in itertools.product(_STEPS, space.items(), (1, -1)):
        if hasattr(bounds, "choices"):
            continue
        if bounds.log:
            change = best[name] * ((bounds.high / bounds.low) ** share - 1)
        else:
            change = (bounds.high - bounds.low) * share
        if bounds.step:
            change = bounds.step * max(1, round(change / bounds.step))
        neighbour = {**best, name: min(max(best[name] + sign * change, bounds.low), bounds.high)}
        if neighbour not in tried:
            study.enqueue_trial(neighbour)
            return
