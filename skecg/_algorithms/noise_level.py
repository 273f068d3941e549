"""The level of white noise, and the bandwidth that suits it, from the noisy signal alone."""

import math
from collections.abc import Callable

import numpy as np

from skecg._core import GAUSSIAN_MAD, Array
from skecg._engine import Survey

# The filters of Daubechies' wavelet with two vanishing moments.
_SMOOTH = np.array([1 + 3**0.5, 3 + 3**0.5, 3 - 3**0.5, 1 - 3**0.5]) / 32**0.5
_DETAIL = _SMOOTH[::-1] * [1, -1, 1, -1]
_ABOVE_THE_ECG = 75.0  # Hz
_SURE_SAMPLES = 2**15


def estimate_sigma(survey: Survey, fs: float) -> float:
    """The noise's standard deviation, from the median size of fine wavelet details.

    A fast recorder's top octave is often empty, so every octave above the ECG counts,
    by its width. Zero means that the signal is too short or too flat to tell.
    """
    smooth = np.concatenate([np.full(1, np.nan), *(np.append(t, np.nan) for t in survey.tiles)])
    octaves = max(1, math.floor(math.log2(fs / 2 / _ABOVE_THE_ECG)))
    variance = level = 0.0
    for octave in range(1, octaves + 1):
        details = np.abs(np.convolve(smooth, _DETAIL, "valid"))
        # NaN fails this test too. What is smaller is a stuck lead, perhaps filtered.
        details = details[details > 1e-8 * survey.peak_to_peak]
        if len(details):
            level = float(np.median(details)) / GAUSSIAN_MAD / survey.peak_to_peak
        variance += level**2 / 2**octave
        smooth = np.convolve(smooth, _SMOOTH, "valid")[::2]
    return math.sqrt(variance + level**2 / 2**octaves) * survey.peak_to_peak


def bandwidth_by_sure(
    denoise: Callable[[Array, float], Array], survey: Survey, sigma: float, usual: float
) -> float:
    """The bandwidth near `usual` at which Stein's unbiased estimate of the error is least.

    The estimate needs the divergence of `denoise`, which is taken from its response to
    small random probes (Ramani, Blu and Unser 2008).
    """
    noisy = survey.sample(_SURE_SAMPLES)
    if len(noisy) < 16:
        return usual
    n_probes = min(8, math.ceil(_SURE_SAMPLES / 2 / len(noisy)))
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (n_probes, len(noisy)))
    nudge = 0.05 * sigma

    def risk(bandwidth: float) -> float:
        estimate = denoise(noisy, bandwidth)
        responses = [denoise(noisy + nudge * probe, bandwidth) - estimate for probe in probes]
        divergence = np.mean(probes * responses) / nudge
        return float(np.mean(((estimate - noisy) / sigma) ** 2) + 2 * divergence)

    step = 1.15
    candidates = usual * step ** np.arange(-3, 6)
    risks = [risk(candidate) for candidate in candidates]
    best = int(np.argmin(risks))
    if best in (0, len(risks) - 1):
        return float(candidates[best])
    before, least, after = risks[best - 1 : best + 2]
    vertex = (before - after) / (2 * (before - 2 * least + after))
    return float(candidates[best] * step**vertex)
