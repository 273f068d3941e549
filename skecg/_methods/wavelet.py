"""Thresholding of the stationary wavelet transform."""

import numpy as np
import pywt

from skecg._core import Array, Level
from skecg._core.dsp import moving_mean


def wavelet_reach(wavelet: str, level: int) -> int:
    """Samples either side that a result depends on."""
    return pywt.Wavelet(wavelet).dec_len * 2**level


def threshold_wavelets(x: Array, wavelet: str, level: int, threshold: Level, mode: str) -> Array:
    reach = wavelet_reach(wavelet, level)
    padding = (reach, reach + -len(x) % 2**level)
    padded = np.pad(x - x.mean(), padding, "symmetric")
    smooth, *details = pywt.swt(padded, wavelet, level, trim_approx=True)
    for index, detail in enumerate(details):
        level_threshold = threshold
        if np.ndim(threshold):  # A coarse coefficient gathers noise from further away.
            variance = np.pad(np.square(threshold), padding, "symmetric")
            span = 2 ** (level - index + 1)
            level_threshold = np.sqrt(moving_mean(variance, span) + 1e-6 * variance)
        with np.errstate(divide="ignore", over="ignore"):
            details[index] = level_threshold * pywt.threshold(detail / level_threshold, 1, mode)
    return x.mean() + pywt.iswt([smooth, *details], wavelet)[reach : reach + len(x)]
