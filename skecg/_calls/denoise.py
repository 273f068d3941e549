"""One call for any denoiser and any array."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._calls.steps import Call
from skecg._core import SIGNAL, WITH_STD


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
    x : array-like, DataFrame, `skecg.io.Recording`, or MNE's Raw or Epochs
        One signal or many, in any unit, with NaN for missing samples. A list of recordings may
        differ in length. Of a container, only the ECG changes, and not its labels or other
        signals. A Raw is parted at ``EDGE`` and ``BAD_ACQ_SKIP``, as by MNE's own filters.
    fs : float or None, default=None
        Sampling rate in Hz, unless `x` holds its own. A denoiser without a rate takes this one,
        and one that was made for another is an error.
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
    denoised : ndarray, list or container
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
    call = Call(x, fs, denoiser, axis, needs="std" if return_std else "signal", by_record=False)
    estimates = call.estimate(WITH_STD if return_std else SIGNAL)

    def as_given(field: str) -> Any:
        arrays = [np.moveaxis(getattr(each, field), -1, call.time_axis) for each in estimates]
        return arrays if call.is_list else arrays[0]

    denoised = call.contents.pack(as_given("signal"))
    return (denoised, call.contents.pack_alone(as_given("std"))) if return_std else denoised
