"""The level of white noise, and the bandwidth that suits it, from the noisy signal alone."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pywt
from scipy import ndimage

from skecg._core import GAUSSIAN_MAD, Array, Level
from skecg._core.dsp import moving_median, ramp
from skecg._core.memo import reusable
from skecg._runner.leadwise import Survey

# The filters of Daubechies' wavelet with two vanishing moments.
_SMOOTH, _DETAIL = np.array(pywt.Wavelet("db2").filter_bank[2:])
_ABOVE_THE_ECG = 75.0  # Hz
_SURE_SAMPLES = 2**15
_SHORT_SPAN = 0.18  # seconds
_MEDIAN_SCATTER = 1.5  # of the log of a median of n details, times the root of n
_THINNING = 4  # A running median changes slowly, so few of its values are needed.
_REAL_CHANGE = (1.3, 1.8)  # factors between which a local level is believed more and more
_WIDEST = 300.0  # how far a local level may be from the whole signal's


def sigma_finder(
    sigma: float | str | None, survey: Survey, fs: float
) -> Callable[[Array], Level] | None:
    """What gives σ for any stretch of a signal; None if there is no noise to remove.

    Beside the estimators' values of `sigma`, "auto" is local only where the level really changes.
    """
    steady = estimate_sigma(survey, fs) if sigma is None or isinstance(sigma, str) else float(sigma)
    # The second test also keeps a vanishing σ from overflowing a division.
    if survey.peak_to_peak == 0 or steady <= 1e-12 * survey.peak_to_peak:
        return None
    if sigma == "local":
        return partial(local_sigma, fs=fs, steady=steady)
    if sigma == "auto":
        return partial(_sigma_where_it_changes, fs=fs, steady=steady)
    return lambda x: steady


def sigma_candidates(sigma: float | str | None) -> dict[str, list[str | None]]:
    """For a search: the ways to find the level, unless it is given."""
    return {"sigma": [None, "local"]} if sigma is None or isinstance(sigma, str) else {}


def _sigma_where_it_changes(x: Array, fs: float, steady: float) -> Level:
    ratio = local_sigma(x, fs, steady) / steady
    belief = ramp(np.maximum(ratio, 1 / ratio), *_REAL_CHANGE)
    return steady * ratio**belief if belief.any() else steady


@reusable
def local_sigma(x: Array, fs: float, steady: float) -> Array:
    """`estimate_sigma` for each sample, by running medians. `steady` is the whole signal's."""
    smooth = (x - x.mean()) / steady
    octaves = _octaves(fs)
    variance = np.zeros(len(x))
    level = np.ones(len(x))
    for octave in range(1, octaves + 1):
        details = np.abs(ndimage.convolve1d(smooth, _DETAIL, mode="mirror"))
        live = np.flatnonzero(details > 1e-6)
        if live.size:  # not stuck, nor a bridged gap
            step = 2 ** (octave - 1)
            octave_sigma = _adaptive_median(details[live], fs / step) / GAUSSIAN_MAD
            level = np.interp(np.arange(len(x)), step * live[::_THINNING], octave_sigma)
        variance += level**2 / 2**octave
        smooth = ndimage.convolve1d(smooth, _SMOOTH, mode="mirror")[::2]
    return steady * np.sqrt(variance + level**2 / 2**octaves).clip(1 / _WIDEST, _WIDEST)


def _adaptive_median(sizes: Array, fs: float) -> Array:
    """A long running median, which gives way to a short one that departs by more than chance."""
    span = max(_SHORT_SPAN * fs, 41)
    short = moving_median(sizes, span)[::_THINNING]
    long = moving_median(short, 8 * span / _THINNING)
    departure = np.abs(np.log(short / long)) * math.sqrt(span) / _MEDIAN_SCATTER
    return long * (short / long) ** np.clip((departure - 2) / 2, 0, 1)


def _octaves(fs: float) -> int:
    return max(1, math.floor(math.log2(fs / 2 / _ABOVE_THE_ECG)))


def estimate_sigma(survey: Survey, fs: float) -> float:
    """The noise's standard deviation, from the median size of fine wavelet details.

    A fast recorder's top octave is often empty, so every octave above the ECG counts,
    by its width. Zero means that the signal is too short or too flat to tell.
    """
    smooth = np.concatenate([np.full(1, np.nan), *(np.append(t, np.nan) for t in survey.tiles)])
    octaves = _octaves(fs)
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
    denoise: Callable[[Array, Level, float], Array],
    survey: Survey,
    level_of: Callable[[Array], Level],
    default: float,
) -> float:
    """The bandwidth near `default` at which Stein's unbiased estimate of the error is least.

    The estimate needs the divergence of `denoise`, which is taken from its response to
    small random probes (Ramani, Blu and Unser 2008).
    """
    noisy = survey.sample(_SURE_SAMPLES)
    if len(noisy) < 16:
        return default
    n_probes = min(8, math.ceil(_SURE_SAMPLES / 2 / len(noisy)))
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (n_probes, len(noisy)))
    sigma = level_of(noisy)
    nudge = 0.05 * sigma

    def risk(bandwidth: float) -> float:
        estimate = denoise(noisy, sigma, bandwidth)
        responses = [denoise(noisy + nudge * p, sigma, bandwidth) - estimate for p in probes]
        divergence = np.mean(probes * responses / nudge)
        return float(np.mean(((estimate - noisy) / sigma) ** 2) + 2 * divergence)

    step = 1.15
    candidates = default * step ** np.arange(-3, 6)
    risks = [risk(candidate) for candidate in candidates]
    best = int(np.argmin(risks))
    if best in (0, len(risks) - 1):
        return float(candidates[best])
    before, least, after = risks[best - 1 : best + 2]
    vertex = (before - after) / (2 * (before - 2 * least + after))
    return float(candidates[best] * step**vertex)
