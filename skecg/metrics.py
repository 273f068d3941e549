"""How close denoised signals are to clean ones, and scorers for scikit-learn's searches.

Time is the last axis, and each signal is measured on its own. A signal's mean is no
part of its power, so SNR and PRD use variances; MSE, RMSE and PSNR count an offset as
error. Samples that are NaN in any input are left out.

Every metric returns the mean over all signals, or with ``average=False`` an array of
shape ``clean.shape[:-1]``. For lists of recordings of different lengths, that is a list.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._core import Array
from skecg._core.checks import check_choice, check_number
from skecg._core.pipelines import steps_within
from skecg._core.signals import (
    NO_REFERENCE,
    as_real,
    check_time_is_last,
    comes_as_list,
    is_reference_for,
    time_last,
)
from skecg._migrations import scorer_state

__all__ = [
    "correlation",
    "denoising_scorer",
    "mse",
    "prd",
    "psnr",
    "rmse",
    "snr",
    "snr_improvement",
    "ssim",
]


def snr(clean: ArrayLike, denoised: ArrayLike, *, average: bool = True) -> Any:
    """Output signal-to-noise ratio in dB: var(clean) / var(denoised - clean).

    Parameters
    ----------
    clean, denoised : array-like of shape (..., n_times)
        The references, and what a denoiser made of their noisy copies.
    average : bool, default=True
        Return the mean over all signals. False gives a value for each.

    Returns
    -------
    float or ndarray
        The ratio in dB. Greater is better.

    Examples
    --------
    >>> from skecg.metrics import snr
    >>> round(snr([0, 1, 0, -1], [0, 1.1, 0, -1.1]), 6)
    20.0
    """
    return _measure(lambda c, d: _decibels(c.var(), (d - c).var()), average, clean, denoised)


def snr_improvement(
    clean: ArrayLike, denoised: ArrayLike, noisy: ArrayLike, *, average: bool = True
) -> Any:
    """Gain in dB: var(noisy - clean) / var(denoised - clean).

    Parameters
    ----------
    clean, denoised : array-like of shape (..., n_times)
        The references, and what a denoiser made of their noisy copies.
    noisy : array-like of shape (..., n_times)
        What the denoiser was given.
    average : bool, default=True
        Return the mean over all signals. False gives a value for each.

    Returns
    -------
    float or ndarray
        The gain in dB. Greater is better.

    Examples
    --------
    >>> from skecg.metrics import snr_improvement
    >>> round(snr_improvement([0, 1, 0, -1], [0, 1.1, 0, -1.1], noisy=[0, 2, 0, -2]), 3)
    20.0
    """

    def gain(c: Array, d: Array, n: Array) -> float:
        return _decibels((n - c).var(), (d - c).var())

    return _measure(gain, average, clean, denoised, noisy)


def mse(clean: ArrayLike, denoised: ArrayLike, *, average: bool = True) -> Any:
    """Mean squared error, in the signal's units squared.

    Parameters
    ----------
    clean, denoised : array-like of shape (..., n_times)
        The references, and what a denoiser made of their noisy copies.
    average : bool, default=True
        Return the mean over all signals. False gives a value for each.

    Returns
    -------
    float or ndarray
        The error. Less is better.

    Examples
    --------
    >>> from skecg.metrics import mse
    >>> round(mse([0, 1, 0, -1], [0, 1.1, 0, -1.1]), 3)
    0.005
    """
    return _measure(_mse, average, clean, denoised)


def rmse(clean: ArrayLike, denoised: ArrayLike, *, average: bool = True) -> Any:
    """Root mean squared error, in the signal's units.

    Parameters
    ----------
    clean, denoised : array-like of shape (..., n_times)
        The references, and what a denoiser made of their noisy copies.
    average : bool, default=True
        Return the mean over all signals. False gives a value for each.

    Returns
    -------
    float or ndarray
        The error. Less is better.

    Examples
    --------
    >>> from skecg.metrics import rmse
    >>> round(rmse([0, 1, 0, -1], [0, 1.1, 0, -1.1]), 3)
    0.071
    """
    return _measure(lambda c, d: np.sqrt(_mse(c, d)), average, clean, denoised)


def prd(clean: ArrayLike, denoised: ArrayLike, *, average: bool = True) -> Any:
    """Percent root-mean-square difference: 100 · std(denoised - clean) / std(clean).

    Parameters
    ----------
    clean, denoised : array-like of shape (..., n_times)
        The references, and what a denoiser made of their noisy copies.
    average : bool, default=True
        Return the mean over all signals. False gives a value for each.

    Returns
    -------
    float or ndarray
        The difference in percent. Less is better.

    Examples
    --------
    >>> from skecg.metrics import prd
    >>> round(prd([0, 1, 0, -1], [0, 1.1, 0, -1.1]), 3)
    10.0
    """
    return _measure(lambda c, d: 100 * _ratio((d - c).std(), c.std()), average, clean, denoised)


def psnr(
    clean: ArrayLike, denoised: ArrayLike, *, peak: float | None = None, average: bool = True
) -> Any:
    """Peak signal-to-noise ratio in dB: peak² / MSE, by default with the clean signal's range.

    Parameters
    ----------
    clean, denoised : array-like of shape (..., n_times)
        The references, and what a denoiser made of their noisy copies.
    peak : float or None, default=None
        The peak, in the signal's units. None is the range of each clean signal.
    average : bool, default=True
        Return the mean over all signals. False gives a value for each.

    Returns
    -------
    float or ndarray
        The ratio in dB. Greater is better.

    Examples
    --------
    >>> from skecg.metrics import psnr
    >>> round(psnr([0, 1, 0, -1], [0, 1.1, 0, -1.1]), 3)
    29.031
    """
    check_number("peak", peak, 0, above=True, also=[None])
    return _measure(
        lambda c, d: _decibels((peak or np.ptp(c)) ** 2, _mse(c, d)), average, clean, denoised
    )


def ssim(clean: ArrayLike, denoised: ArrayLike, *, average: bool = True) -> Any:
    """Structural similarity of whole signals, at most 1 (Bing et al. 2024, equation 16).

    Parameters
    ----------
    clean, denoised : array-like of shape (..., n_times)
        The references, and what a denoiser made of their noisy copies.
    average : bool, default=True
        Return the mean over all signals. False gives a value for each.

    Returns
    -------
    float or ndarray
        The similarity. Greater is better.

    Examples
    --------
    >>> from skecg.metrics import ssim
    >>> round(ssim([0, 1, 0, -1], [0, 1.1, 0, -1.1]), 3)
    0.995
    """

    def similarity(c: Array, d: Array) -> float:
        c1, c2 = (0.01 * np.ptp(c)) ** 2, (0.03 * np.ptp(c)) ** 2
        level = _ratio(2 * c.mean() * d.mean() + c1, c.mean() ** 2 + d.mean() ** 2 + c1, 1)
        return level * _ratio(2 * _covariance(c, d) + c2, c.var() + d.var() + c2, 1)

    return _measure(similarity, average, clean, denoised)


def correlation(clean: ArrayLike, denoised: ArrayLike, *, average: bool = True) -> Any:
    """Pearson's correlation coefficient, from -1 to 1. It is 0 if either signal is flat.

    Parameters
    ----------
    clean, denoised : array-like of shape (..., n_times)
        The references, and what a denoiser made of their noisy copies.
    average : bool, default=True
        Return the mean over all signals. False gives a value for each.

    Returns
    -------
    float or ndarray
        The coefficient. Greater is better.

    Examples
    --------
    >>> from skecg.metrics import correlation
    >>> round(correlation([0, 1, 0, -1], [1, 1, -1, -1]), 3)
    0.707
    """

    def coefficient(c: Array, d: Array) -> float:
        return _covariance(c, d) / (c.std() * d.std()) if np.ptp(c) and np.ptp(d) else 0.0

    return _measure(coefficient, average, clean, denoised)


_LESS_IS_BETTER = (mse, rmse, prd)
METRICS: dict[str, Callable[..., Any]] = {
    metric.__name__: metric
    for metric in (snr_improvement, snr, psnr, ssim, correlation, *_LESS_IS_BETTER)
}


def denoising_scorer(
    name: str | Callable[..., float] = "snr_improvement", *, greater_is_better: bool | None = None
) -> "_Scorer":
    """A `scoring` argument for searches over denoisers, or Pipelines of them.

    Fit the search with the noisy signals as `X` and the clean ones as `y`. Give it
    ``error_score="raise"``, or scikit-learn turns every error into a score of NaN.

    Parameters
    ----------
    name : str or callable, default="snr_improvement"
        A metric of this module, or your own ``metric(clean, denoised) -> float``. Yours is given
        two arrays of the shape of `X`, with time last and NaN in any gaps. Recordings of different
        lengths are given one at a time, each as a batch of one, and their scores are averaged.
    greater_is_better : bool or None, default=None
        A score is always better when it is greater, so False negates the metric. None is False
        for ``"mse"``, ``"rmse"`` and ``"prd"``, and True for every other.

    Returns
    -------
    callable
        ``scorer(estimator, X, y)``, as scikit-learn calls it.

    See Also
    --------
    skecg.tuning.blind_scorer : The same for recordings that have no clean reference.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skecg import NLMDenoiser
    >>> from skecg.datasets import make_pairs
    >>> from skecg.metrics import denoising_scorer
    >>> noisy, clean, _ = make_pairs(random_state=0)
    >>> grid = {"bandwidth": [0.2, 0.6, 3.0]}
    >>> search = GridSearchCV(NLMDenoiser(fs=360), grid, scoring=denoising_scorer())
    >>> search.fit(noisy, clean).best_params_
    {'bandwidth': 0.6}
    >>> def largest_error(clean, denoised):
    ...     return abs(denoised - clean).max()
    >>> scorer = denoising_scorer(largest_error, greater_is_better=False)
    >>> -0.5 < scorer(search, noisy, clean) < 0
    True
    """
    if not callable(name):
        check_choice("name", name, METRICS)
    check_choice("greater_is_better", greater_is_better, (None, True, False))
    metric = name if callable(name) else METRICS[name]
    if greater_is_better is None:
        greater_is_better = metric not in _LESS_IS_BETTER
    return _Scorer(metric, bool(greater_is_better))


@dataclass(frozen=True, repr=False)
class _Scorer:
    """Pickled searches hold this class by its name."""

    metric: Callable[..., float]
    greater_is_better: bool

    def __call__(self, estimator: Any, X: ArrayLike, y: ArrayLike | None = None) -> float:
        if y is None or not is_reference_for(X, y):
            raise ValueError(NO_REFERENCE)
        return self.compare(*signals_to_compare(estimator, X, y))

    def compare(self, clean: Any, denoised: Any, noisy: Any) -> float:
        """The score of arrays, or lists of recordings, that have time last."""
        if self.metric is snr_improvement:
            value = snr_improvement(clean, denoised, noisy)
        elif self.metric in METRICS.values():
            value = self.metric(clean, denoised)
        elif comes_as_list(clean):
            pairs = zip(clean, denoised, strict=True)
            value = np.mean([self._own_metric([c], [d]) for c, d in pairs])
        else:
            value = self._own_metric(clean, denoised)
        return float(value if self.greater_is_better else -value)

    def _own_metric(self, clean: Any, denoised: Any) -> float:
        value = self.metric(as_real("clean", clean), as_real("denoised", denoised))
        if np.ndim(value) or value is None:
            raise ValueError(
                f"The metric must return one number for all the signals that it is given; {self!r} "
                f"returned {type(value).__name__} of shape {np.shape(value)}. Take the mean."
            )
        return value

    def __repr__(self) -> str:
        name = getattr(self.metric, "__name__", self.metric)
        return f"denoising_scorer({name!r}, greater_is_better={self.greater_is_better})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(scorer_state(state, denoising_scorer))


def signals_to_compare(estimator: Any, X: Any, clean: Any) -> list[Any]:
    """`clean`, what `estimator` makes of `X`, and `X`, with time last and no fields of `std`."""

    def signal_of(result: Any) -> Any:
        if isinstance(result, list):
            return [signal_of(recording) for recording in result]
        return result["signal"] if np.asarray(result).dtype.names else result

    axis = next((step.axis for step in steps_within(estimator) if hasattr(step, "axis")), -1)
    return [time_last(part, axis) for part in (clean, signal_of(estimator.transform(X)), X)]


def _measure(metric: Callable[..., float], average: bool, *arrays: Any) -> Any:
    if comes_as_list(arrays[0]):
        if len({len(recordings) for recordings in arrays}) > 1:
            raise ValueError(f"Each list must hold {len(arrays[0])} recordings, as clean does.")
        each = [_measure_signals(metric, *recording) for recording in zip(*arrays, strict=True)]
        values: Any = [scores for scores, _ in each]
        counted = np.concatenate([scores[measured].ravel() for scores, measured in each])
    else:
        values, measured = _measure_signals(metric, *arrays)
        counted = values[measured]
    if not counted.size:
        raise ValueError("There is nothing to measure: every sample is NaN in some input.")
    return float(counted.mean()) if average else values


def _measure_signals(metric: Callable[..., float], *arrays: ArrayLike) -> tuple[Array, Array]:
    """Each signal's value, and whether it had any sample to measure."""
    names = ("clean", "denoised", "noisy")
    signals = [as_real(name, array) for name, array in zip(names, arrays, strict=False)]
    shape = signals[0].shape
    for name, given in zip(names, signals, strict=False):
        if given.shape != shape:
            raise ValueError(f"{name} must have the shape of clean, {shape}; got {given.shape}.")
    check_time_is_last(shape, "Pass each array's .swapaxes(-1, -2), which for a matrix is .T")
    values = np.full(shape[:-1], np.nan)
    measured = np.zeros(shape[:-1], bool)
    for index in np.ndindex(shape[:-1]):
        rows = np.array([signal[index] for signal in signals], dtype=np.float64)
        known = ~np.isnan(rows).any(axis=0)
        if known.any():
            values[index] = metric(*rows[:, known])
            measured[index] = True
    return values, measured


def _mse(clean: Array, denoised: Array) -> float:
    return np.mean((denoised - clean) ** 2)


def _covariance(clean: Array, denoised: Array) -> float:
    return np.mean((clean - clean.mean()) * (denoised - denoised.mean()))


def _ratio(numerator: float, denominator: float, both_zero: float = 0.0) -> float:
    if denominator == 0:
        return np.inf if numerator else both_zero
    return numerator / denominator


def _decibels(numerator: float, denominator: float) -> float:
    ratio = _ratio(numerator, denominator, both_zero=1)
    return 10 * np.log10(ratio) if ratio else -np.inf
