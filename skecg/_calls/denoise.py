"""One call for any denoiser and any array."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from skecg._calls.containers import unpack
from skecg._calls.recipes import build, recipe_named, steps_of
from skecg._core import (
    SAME_RATE,
    Array,
    as_real,
    axis_within,
    check_number,
    check_rate,
    check_time_is_last,
    float_dtype,
    is_list_of_recordings,
    is_ragged,
)
from skecg._learned.network.inference import Outputs
from skecg.denoisers._base import BaseDenoiser
from skecg.denoisers._ecg import ECGDenoiser


def denoise(
    x: ArrayLike,
    fs: float | None = None,
    denoiser: Any = None,
    *,
    axis: int = -1,
    return_std: bool = False,
) -> Any:
    """Denoise signals of any shape and length.

    Parameters
    ----------
    x : array-like, DataFrame or MNE's Raw
        One signal or many, in any unit, with NaN for missing samples. A list of
        recordings may differ in length. In a DataFrame with a lead in each column, text
        and a clock are left as they are. Of a Raw, only the ECG channels change.
    fs : float or None, default=None
        Sampling rate in Hz, which only a Raw makes needless. A denoiser without a rate
        takes this one, and one that was made for another is an error.
    denoiser : denoiser, Pipeline, fitted search, str or None, default=None
        It need not be fitted, and may have been tuned on strips of another length. A name
        is one of the command line's, such as ``"vmd-nlm"`` or ``"baseline+nlm"``. None is
        ``ECGDenoiser(fs=fs)``.
    axis : int, default=-1
        The time axis: 0 for the (n_times, n_leads) arrays of wfdb. Left at -1,
        it is the denoiser's own `axis`.
    return_std : bool, default=False
        Also return each sample's expected error. Only `ECGDenoiser` knows it.

    Returns
    -------
    denoised : ndarray, list, DataFrame or Raw
        Of the kind, shape, units and float dtype of `x`; integers become float64.
    std : likewise
        The standard deviation of the error of `denoised`, if `return_std`.

    Examples
    --------
    >>> from skecg import NLMDenoiser, denoise
    >>> from skecg.datasets import add_noise, make_ecg
    >>> noisy = add_noise(make_ecg(30, fs=250), 250, "ma", snr=10)
    >>> denoise(noisy, 250).shape
    (7500,)
    >>> denoise(noisy, 250, NLMDenoiser()).shape
    (7500,)
    >>> denoise(noisy, 250, "baseline+wavelet").shape
    (7500,)
    """
    contents = unpack(x, fs, axis)
    steps = steps_at_rate(denoiser, contents.fs)
    if return_std:
        check_gives(steps, Outputs.STD)
    signals, time_axis = with_time_last(contents.signals, contents.axis, steps)
    outputs = run_steps(signals, steps, Outputs.STD if return_std else Outputs.ECG)
    arrays = [[np.moveaxis(array, -1, time_axis) for array in output] for output in outputs]
    denoised, *std = (output if comes_as_list(contents.signals) else output[0] for output in arrays)
    if return_std:
        return contents.pack(denoised), contents.pack_alone(std[0])
    return contents.pack(denoised)


def comes_as_list(x: Any) -> bool:
    return is_list_of_recordings(x) and is_ragged(x)


def with_time_last(x: Any, axis: int, steps: Sequence[Any]) -> tuple[list[Array], int]:
    """The recordings of a list, or else `x` alone, and the axis that their time was on."""
    arrays = [as_real("x", part) for part in (x if comes_as_list(x) else [x])]
    n_axes = min(array.ndim for array in arrays) + comes_as_list(x)
    if axis == -1 and steps and n_axes > 1:
        axis = getattr(steps[0], "axis", -1)
    check_number("axis", axis, -n_axes, n_axes - 1, integer=True)
    own_axis = axis_within(axis) if comes_as_list(x) else axis
    signals = [np.moveaxis(array, own_axis, -1) for array in arrays]
    other_axis = n_axes - 2 if axis % n_axes == n_axes - 1 else n_axes - 1
    for array in signals:
        check_time_is_last(array.shape, f"Pass axis={other_axis}", strict=True)
    return signals, own_axis


def run_steps(
    signals: list[Array], steps: Sequence[Any], outputs: Outputs = Outputs.ECG
) -> list[list[Array]]:
    """The denoised arrays, and then a list of arrays for each further output of the network."""
    for step in steps if outputs == Outputs.ECG else steps[:-1]:
        if isinstance(step, BaseDenoiser):
            signals = step._denoise_arrays(signals)
        else:
            signals = [_transform_rows(step, array) for array in signals]
    if outputs > Outputs.ECG:
        return steps[-1]._estimate(signals, outputs)
    return [signals if steps else [array.astype(float_dtype(array)) for array in signals]]


def _transform_rows(step: Any, signals: Array) -> Array:
    rows = np.asarray(step.transform(signals.reshape(-1, signals.shape[-1])))
    if rows.size != signals.size:
        raise ValueError(
            f"{step!r} changes the signal's shape, so it is no denoiser. Pass only the "
            "denoising steps of a Pipeline, such as pipeline[:1]."
        )
    return rows.reshape(signals.shape)


def outputs_of(steps: Sequence[Any]) -> Outputs:
    """All that the last step can give. Only `ECGDenoiser` gives more than the signal."""
    return steps[-1]._outputs if steps and isinstance(steps[-1], ECGDenoiser) else Outputs.ECG


def check_gives(steps: Sequence[Any], outputs: Outputs) -> None:
    if not steps or not isinstance(steps[-1], ECGDenoiser):
        lack = "has no estimate of its uncertainty" if outputs == Outputs.STD else "finds no beats"
        raise ValueError(
            f"{type(steps[-1]).__name__ if steps else 'An empty Pipeline'} {lack}. Use "
            "ECGDenoiser, alone or as the last step."
        )
    steps[-1]._check_gives(outputs)


def steps_at_rate(denoiser: Any, fs: float) -> list[Any]:
    """The transformers that `denoiser` runs, checked to be meant for a signal at `fs`."""
    check_rate(fs)
    if denoiser is None or isinstance(denoiser, str):
        denoiser = build(recipe_named("ecg" if denoiser is None else denoiser), fs)
    steps = [_with_a_rate(step, fs) for step in steps_of(denoiser)]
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


def _with_a_rate(step: Any, fs: float) -> Any:
    lacks_one = isinstance(step, BaseDenoiser) and step.fs is None
    return clone(step).set_params(fs=fs) if lacks_one else step
