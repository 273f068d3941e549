"""Noticing a heart that beats far faster or slower than any the network has met."""

import math
import warnings

import numpy as np
from scipy import signal

from skecg._core import Array, moving_mean

_KNOWN = (22, 320)  # beats a minute, from complete block to ventricular flutter
_USUAL = 75
_LOOKED_AT = 30  # seconds
_SLOPE_SPAN = 0.012  # seconds


def warn_of_a_strange_rate(lead: Array, fs: float) -> None:
    rate = _rate_of_sharp_beats(lead[: round(_LOOKED_AT * fs)], fs)
    if rate and not _KNOWN[0] <= rate <= _KNOWN[1]:
        factor = 2.0 ** round(math.log2(_USUAL / rate))
        warnings.warn(
            f"The heart rate is far {'above' if factor < 1 else 'below'} any that ECGDenoiser was "
            f"trained on ({_KNOWN[0]} to {_KNOWN[1]} a minute), so it may erase beats. Check fs. "
            f"For an animal, pass {factor:g} times the true rate as fs (fs={factor * fs:g}).",
            stacklevel=2,
        )


def _rate_of_sharp_beats(lead: Array, fs: float) -> float | None:
    """Beats a minute, if they are regular spikes. Fibrillation, hum and noise are not."""
    if len(lead) < fs:
        return None
    steepness = moving_mean(np.square(np.diff(lead)), _SLOPE_SPAN * fs)
    tall = np.quantile(steepness[::2], 0.997)
    if not tall > 8 * np.median(steepness[::2]):
        return None
    beats = signal.find_peaks(steepness, height=0.3 * tall, distance=max(1, 0.05 * fs))[0]
    intervals = np.diff(beats) / fs
    if len(intervals) and intervals.max() > 60 / _KNOWN[0]:
        intervals = intervals[intervals > 0.4]  # A slowed QRS has several slopes.
    if len(intervals) < 4:
        return None
    low, usual, high = np.quantile(intervals, [0.15, 0.5, 0.85])
    is_throughout = len(intervals) * usual > 0.6 * len(lead) / fs  # and not a burst of buzzing
    return 60 / usual if is_throughout and high - low < 0.25 * usual else None
