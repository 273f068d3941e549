"""A transformer whose fit is a search."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skecg._calls.recipes import rate_of_steps, steps_of
from skecg._core import Array
from skecg._core.checks import as_generator, check_choice, check_number
from skecg._core.signals import is_reference_for, time_last
from skecg.denoisers._transformer import SignalTransformer
from skecg.tuning._sampling import Strips, sample_strips
from skecg.tuning._scoring import as_scorer, is_stateless
from skecg.tuning._summary import study_from, summary_of
from skecg.tuning._tune import as_records, patients_of, tune

_STRIP = 20.0  # seconds; a recording that is under twice as long is taken whole
_SHORTEST = 1.0  # seconds in which a heart beats


@dataclass(eq=False, repr=False)
class TunedDenoiser(SignalTransformer):
    """A denoiser that tunes itself when it is fitted, with clean references or without.

    `fit` searches P, M and λ/σ with `tune`, on a sample of `X`. Without
    references it scores by `blind_scorer`, so it needs only noisy recordings. It ignores
    `y`, and so can stand before a classifier in a Pipeline.

    Parameters
    ----------
    denoiser : denoiser, or Pipeline of them
        It gives the sampling rate and the time axis, and is not changed.
    space : dict of Optuna distributions or None, default=None
        None is ``param_distributions(denoiser)``.
    scoring : str or callable, default="snr_improvement"
        A metric or a scorer, as for `tune`. A scorer of your own is given a list of strips, and
        their references or None.
    n_trials : int, default=40
        Candidates to try. Poor ones are dropped after a few strips.
    max_strips : int, default=24
        The most strips to score on. Each is about 20 s of one lead, and they are taken
        from each patient in turn. So the time of `fit` does not grow with `X`.
    n_jobs : int or None, default=None
        Threads for the search.
    verbose : bool or None, default=None
        Show a progress bar. None shows it in a terminal or a notebook.
    random_state : int or None, default=0
        Seed of the sample and of the search.

    Attributes
    ----------
    best_estimator_ : denoiser or Pipeline
        A copy of `denoiser` with the best parameters, which `transform` runs.
    best_params_ : dict
        Those parameters.
    best_score_ : float
        Their score on the strips that chose them, which flatters them.
    study_ : optuna.Study
        The parameters and score of each trial, for `skecg.plot.search`. A pickle holds only those
        numbers, and nothing of Optuna's.

    See Also
    --------
    tune : The search itself, with patients held out and a study that can be resumed.
    save_settings : Stores the result for ``skecg denoise --settings``.

    Examples
    --------
    >>> from skecg import NLMDenoiser
    >>> from skecg.datasets import make_pairs
    >>> from skecg.tuning import TunedDenoiser
    >>> noisy, clean, groups = make_pairs(noise="em", snr=5, random_state=0)
    >>> tuned = TunedDenoiser(NLMDenoiser(fs=360), n_trials=12).fit(noisy, groups=groups)
    >>> sorted(tuned.best_params_)
    ['bandwidth', 'patch_half_width', 'search_half_width']
    """

    # With metadata routing on, a Pipeline passes these without being asked to.
    __metadata_request__fit: ClassVar = {"clean": True, "groups": True}

    denoiser: Any
    _: KW_ONLY
    space: Mapping[str, Any] | None = None
    scoring: str | Callable[..., float] = "snr_improvement"
    n_trials: int = 40
    max_strips: int = 24
    n_jobs: int | None = None
    verbose: bool | None = None
    random_state: int | None = 0

    @property
    def axis(self) -> int:  # type: ignore[override]
        """The time axis, which is that of the denoiser."""
        return steps_of(self.denoiser)[0].axis

    def fit(
        self,
        X: ArrayLike,
        y: Any = None,
        *,
        clean: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Search for the best parameters.

        Parameters
        ----------
        X : array-like of shape (n_records, n_times) or (n_records, n_leads, n_times)
            Noisy signals, or a list of recordings of any lengths.
        y : ignored
            Labels, for later steps.
        clean : array-like of the shape of `X`, or None, default=None
            References. In a Pipeline, pass them as ``tuneddenoiser__clean=``, or with
            metadata routing as ``clean=``. None scores by `blind_scorer`.
        groups : array-like of shape (n_records,) or None, default=None
            The patient of each record. None takes each record for a patient.

        Returns
        -------
        self
        """
        from tqdm.auto import tqdm

        strips = self._sample(X, y, clean, groups)
        fs = rate_of_steps(steps_of(self.denoiser))
        if not any(strip.shape[-1] >= _SHORTEST * fs for strip in strips.noisy):
            warnings.warn(
                f"X has no signal of {_SHORTEST:g} s that is neither flat nor missing, so the "
                "denoiser is left as it is. Check fs and the shape of X.",
                stacklevel=2,
            )
            self.best_params_ = {}
            self.best_score_ = np.nan
            self.study_ = None
            self.best_estimator_ = clone(self.denoiser)
            return self

        candidate = clone(self.denoiser)
        for step in steps_of(candidate):
            step.set_params(axis=-1, verbose=False)
        is_quiet = None if self.verbose is None else not self.verbose
        with tqdm(desc="Tuning", total=self.n_trials, unit=" trials", disable=is_quiet) as bar:
            _, study = tune(
                candidate,
                strips.noisy,
                strips.clean,
                groups=strips.groups if len(set(strips.groups)) > 2 else None,
                space=self.space,
                scoring=self.scoring,
                n_trials=self.n_trials,
                cv=6,
                hold_out=False,
                callbacks=[lambda study, trial: bar.update()],
                n_jobs=self.n_jobs,
                random_state=self.random_state,
            )
        self.study_ = study
        self.best_params_ = study.best_params
        self.best_score_ = study.best_value
        self.best_estimator_ = clone(self.denoiser).set_params(**self.best_params_)
        return self

    @cached_property
    def study_(self) -> Any:
        """The search's trials. `fit` sets this, and after unpickling it is rebuilt when needed."""
        return study_from(vars(self)["_trials"])

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if state.get("study_") is not None:
            state["_trials"] = summary_of(state.pop("study_"))
        return state

    def _sample(self, X: Any, y: Any, clean: Any, groups: Any) -> Strips:
        recordings = self._validate(X, reset=True)
        if clean is None and y is not None and np.ndim(recordings[0]) and is_reference_for(X, y):
            warnings.warn(
                "y has the shape of X, but TunedDenoiser ignores y. If those are clean "
                "references, pass them as fit(noisy, clean=clean).",
                stacklevel=3,
            )
        if clean is not None:
            if not is_reference_for(X, clean):
                raise ValueError("clean must have the shape of X, with a sample for each sample.")
            clean = as_records("clean", time_last(clean, self.axis))
        patients = patients_of(groups, len(recordings))
        steps = steps_of(self.denoiser)
        return sample_strips(
            recordings,  # type: ignore[arg-type]
            clean,
            patients,
            count=self.max_strips,
            n_times=round(_STRIP * rate_of_steps(steps)),
            splits_leads=all(getattr(step, "leads", None) is None for step in steps),
            rng=as_generator(self.random_state),
        )

    def _check_all_parameters(self) -> None:
        if not steps_of(self.denoiser) or not is_stateless(self.denoiser):
            raise ValueError(
                f"denoiser must be one of skecg's, or a Pipeline of them; got {self.denoiser!r}. "
                "Put features and a classifier after the TunedDenoiser, not inside it."
            )
        for step in steps_of(self.denoiser):
            step._check_all_parameters()
        as_scorer(self.scoring, has_targets=True)
        check_number("n_trials", self.n_trials, 1, integer=True)
        check_number("max_strips", self.max_strips, 1, integer=True)
        check_number("random_state", self.random_state, 0, integer=True, also=[None])
        check_choice("verbose", self.verbose, (None, *range(101)))

    def _rates(self) -> tuple[float, float]:
        fs = rate_of_steps(steps_of(self.denoiser))
        return fs, fs

    def _transform_arrays(self, arrays: Sequence[Array]) -> list[Array]:
        check_is_fitted(self, "best_estimator_")
        for step in steps_of(self.best_estimator_):
            arrays = step._transform_arrays(arrays)
        return list(arrays)
