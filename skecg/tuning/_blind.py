"""Scoring a denoiser with no clean reference."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from skecg._calls.denoise import denoise
from skecg._calls.recipes import rate_of_steps, steps_of
from skecg._core import BASELINE, Array, Estimate
from skecg._core.dsp import bridged, highpass
from skecg._core.memo import Memo
from skecg._core.signals import as_real, comes_as_list, rows_in
from skecg._learned.estimation import LOWEST_RATE
from skecg._learned.quality import UNUSABLE, grade_seconds
from skecg._migrations import scorer_state
from skecg.denoisers._base import BaseDenoiser
from skecg.denoisers._ecg import ECGDenoiser
from skecg.metrics import denoising_scorer, signals_to_compare

_NOT_AN_ECG = "For a signal that is no ECG, use bandwidth='sure', or give clean references."


def blind_scorer(
    name: str | Callable[..., float] = "snr_improvement", *, greater_is_better: bool | None = None
) -> Callable[..., float]:
    """A `scoring` argument for searches that have only noisy recordings.

    The output of `ECGDenoiser` stands in for the clean reference. So the score assumes a
    human ECG at 90 Hz or more, in noise that the network can remove. It ranks candidates
    well, but its value is not the true gain. For a signal that is no ECG, use
    ``bandwidth="sure"``, or add noise to clean signals with `skecg.datasets.add_noise`.

    Parameters
    ----------
    name : str or callable, default="snr_improvement"
        A metric, as for `skecg.metrics.denoising_scorer`, or a scorer that that has made.
    greater_is_better : bool or None, default=None
        As for `skecg.metrics.denoising_scorer`.

    Returns
    -------
    callable
        Takes ``(denoiser, X, y=None)`` and ignores `y`. The sampling rate is the denoiser's.
        Unless a step removes the baseline, what lies under 0.5 Hz is not scored.

    See Also
    --------
    TunedDenoiser : Runs such a search in its `fit`.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skecg import NLMDenoiser
    >>> from skecg.datasets import make_pairs
    >>> from skecg.tuning import blind_scorer
    >>> noisy = make_pairs(noise="white", snr=10, random_state=0).noisy
    >>> grid = {"bandwidth": [0.2, 0.6, 3.0]}
    >>> search = GridSearchCV(NLMDenoiser(fs=360), grid, scoring=blind_scorer(), cv=2)
    >>> search.fit(noisy).best_params_
    {'bandwidth': 0.6}
    """
    if compares_with_references(name):
        return _BlindScorer(name)
    return _BlindScorer(denoising_scorer(name, greater_is_better=greater_is_better))


def compares_with_references(scorer: Any) -> bool:
    """Whether `denoising_scorer` made it."""
    return isinstance(scorer, type(denoising_scorer()))


class _BlindScorer:
    def __init__(self, scorer: Any) -> None:
        self.scorer = scorer
        self._references = Memo()

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        steps = [step for step in steps_of(estimator) if isinstance(step, BaseDenoiser)]
        fs = rate_of_steps(steps)
        _check_can_be_scored(steps, fs)
        _, denoised, noisy = map(_signals_in, signals_to_compare(estimator, X, X))
        if [len(x) for x in noisy] != [len(x) for x in denoised]:
            raise ValueError(
                "The estimator changes the shape of X. Score only its denoising steps."
            )
        references, is_usable = zip(
            *(self._references.call(_reference_for, x, fs) for x in noisy), strict=True
        )
        if not any(is_usable):
            warnings.warn(
                "ECGDenoiser makes out no ECG in some of these signals, so the blind score means "
                f"little there. Check fs. {_NOT_AN_ECG}",
                stacklevel=2,
            )
        if not any(step.removes_baseline for step in steps):
            noisy, denoised = (
                [_without_baseline(x, fs) for x in part] for part in (noisy, denoised)
            )
        return self.scorer.compare(list(references), denoised, noisy)

    def __repr__(self) -> str:
        return f"blind_scorer({self.scorer!r})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(scorer_state(state, blind_scorer))


def _check_can_be_scored(steps: list[BaseDenoiser], fs: float) -> None:
    if any(isinstance(step, ECGDenoiser) for step in steps):
        raise ValueError(
            "The blind score takes ECGDenoiser's output for the truth, so it cannot judge "
            "ECGDenoiser itself, which needs no tuning. To tune it, give clean references."
        )
    if fs < LOWEST_RATE:
        raise ValueError(
            f"The blind score needs an ECG at {LOWEST_RATE} Hz or more; got fs={fs:g}. "
            + _NOT_AN_ECG
        )


def _signals_in(X: Any) -> list[Array]:
    return [x for part in (X if comes_as_list(X) else [X]) for x in rows_in(as_real("X", part))]


def _reference_for(x: Array, fs: float) -> tuple[Array, bool]:
    """The stand-in for the clean signal, and whether much of it is an ECG."""
    ecg, std = denoise(x.astype(np.float64), fs, return_std=True)
    if len(x) < 2 * fs:  # too short to tell
        return ecg, True
    usable_share = np.mean(grade_seconds(x, Estimate(ecg, std), fs).grade != UNUSABLE)
    return ecg, bool(usable_share > 0.3)


def _without_baseline(x: Array, fs: float) -> Array:
    return np.where(np.isnan(x), np.nan, highpass(bridged(x.astype(np.float64)), fs, BASELINE))
