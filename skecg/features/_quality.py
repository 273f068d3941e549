"""Features of how noisy a recording is: by its own look, and by what a denoiser says."""

import math

import numpy as np
from scipy import fft

from skecg._core import BASELINE, Array
from skecg._core.dsp import bridged, highpass, moving_mean
from skecg.features._heartbeats import Heartbeats
from skecg.features._statistics import weighted_quantiles

_BANDS = ((0, 2), (2, 4), (4, 9), (9, 20), (20, 45))  # Hz


def quality_features(ecg: Array, fs: float) -> dict[str, float]:
    squares = np.square(ecg / ecg.std())
    length = fft.next_fast_len(len(ecg), real=True)
    power = np.square(np.abs(fft.rfft(ecg, length)))
    frequencies = fft.rfftfreq(length, 1 / fs)
    pieces = np.array_split(ecg, max(1, int(len(ecg) / (1.5 * fs))))
    heights = np.array([np.ptp(piece) for piece in pieces])
    features = {
        "duration": len(ecg) / fs,
        "kurtosis": float(np.mean(squares**2)),
        "quiet_level": math.sqrt(np.median(squares)),
        "tallest_over_usual": heights.max() / (np.median(heights) + 1e-3 * heights.max()),
        "lowest_over_usual": heights.min() / (np.median(heights) + 1e-3 * heights.max()),
    }
    for low, high in _BANDS:
        is_in_band = (frequencies >= low) & (frequencies < high)
        features[f"power_{low}_{high}hz"] = power[is_in_band].sum() / power.sum()
    return features


def uncertainty_features(
    ecg: Array, std: Array, removed: Array, trust: Array, fs: float
) -> dict[str, float]:
    """Sizes are logarithms of power, over the ECG's."""
    features = {"doubtful_share": float(np.mean(trust < 0.5))}
    for name, samples in (("error", std), ("removed", highpass(bridged(removed), fs, BASELINE))):
        seconds = moving_mean(np.nan_to_num(samples) ** 2, fs)[:: round(fs / 4)] / ecg.var()
        features |= weighted_quantiles(
            name, np.log(seconds + 1e-6), np.ones(len(seconds)), 20, 50, 90
        )
    return features


def doubt_features(beats: Heartbeats) -> dict[str, float]:
    """Whether what looks most abnormal lies where the denoiser was unsure."""
    return {
        "trust_in_earliest": beats.interval_trust[beats.prematurity.argmin()],
        "trust_in_latest": beats.interval_trust[beats.prematurity.argmax()],
        "trust_in_least_alike": beats.trust[beats.likeness.argmin()],
    }
