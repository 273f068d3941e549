"""One call for any denoiser and any array."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from skecg._core import SAME_RATE, Array, as_real, check_number, check_rate, check_time_is_last
from skecg.denoisers._base import BaseDenoiser
from skecg.denoisers._ecg import ECGDenoiser


def denoise(x: ArrayLike, fs: float, denoiser: Any = None, *, axis: int = -1) -> Array:
    """Denoise signals of any shape and length.

    Parameters
    ----------
    x : array-like
        One signal or many, in any unit, with NaN for missing samples.
    fs : float
        Sampling rate in Hz. It is an error if the denoiser was made for another.
    denoiser : denoiser, Pipeline, fitted search or None, default=None
        It need not be fitted, and may have been tuned on strips of another length.
        None is ``ECGDenoiser(fs=fs)``.
    axis : int, default=-1
        The time axis: 0 for the (n_times, n_leads) arrays of wfdb and pandas.

    Returns
    -------
    ndarray of the shape of `x`
        In the units and float dtype of `x`; integers become float64.

    Examples
    --------
    >>> from skecg import NLMDenoiser, denoise
    >>> from skecg.datasets import add_noise, make_ecg
    >>> noisy = add_noise(make_ecg(30, fs=250), 250, "ma", snr=10)
    >>> denoise(noisy, 250).shape
    (7500,)
    >>> denoise(noisy, 250, NLMDenoiser(fs=250)).shape
    (7500,)
    """
    steps = steps_at_rate(denoiser, fs)
    array = as_real("x", x)
    check_number("axis", axis, -array.ndim, array.ndim - 1, integer=True)
    signals = np.moveaxis(array, axis, -1)
    other_axis = [index for index in range(array.ndim) if index != axis % array.ndim][-1:]
    check_time_is_last(signals.shape, f"Pass axis={other_axis[0] if other_axis else 0}")
    for step in steps:
        if isinstance(step, BaseDenoiser):
            signals = step._denoise_array(signals)
        else:
            rows = np.asarray(step.transform(signals.reshape(-1, signals.shape[-1])))
            if rows.size != signals.size:
                raise ValueError(
                    f"{step!r} changes the signal's shape, so it is no denoiser. Pass only the "
                    "denoising steps of a Pipeline, such as pipeline[:1]."
                )
            signals = rows.reshape(signals.shape)
    if not steps:
        signals = signals.astype(array.dtype if array.dtype.kind == "f" else np.float64)
    return np.moveaxis(signals, -1, axis)


def steps_at_rate(denoiser: Any, fs: float) -> list[Any]:
    """The transformers that `denoiser` runs, checked to be meant for a signal at `fs`."""
    check_rate(fs)
    steps = [ECGDenoiser(fs=fs)] if denoiser is None else steps_of(denoiser)
    for step in steps:
        if isinstance(step, BaseDenoiser):
            step._check_all_parameters()
            if not math.isclose(step.fs, fs, rel_tol=SAME_RATE):
                name = type(step).__name__
                raise ValueError(
                    f"{name} has fs={step.fs:g}, but the signal has fs={fs:g}. Make it with "
                    f"{name}(fs={fs:g}), and scale any half-widths that are given in samples."
                )
    return steps


def steps_of(denoiser: Any) -> list[Any]:
    """The transformers inside a search or Pipeline, in order."""
    if isinstance(denoiser, Pipeline):
        steps = [step for _, step in denoiser.steps if step not in (None, "passthrough")]
        return [inner for step in steps for inner in steps_of(step)]
    if isinstance(denoiser, BaseEstimator) and hasattr(denoiser, "best_estimator_"):
        return steps_of(denoiser.best_estimator_)
    if isinstance(denoiser, type) or not hasattr(denoiser, "transform"):
        raise TypeError(
            "denoiser must be a transformer such as NLMDenoiser(fs=360), or a Pipeline of "
            f"them; got {denoiser!r}."
        )
    return [denoiser]
