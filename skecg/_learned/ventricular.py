"""The waves of a ventricular rhythm, which can be counted only while they repeat."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from skecg._core import Array
from skecg._core.dsp import filter_mirrored, in_long_runs

_PERIODS = (0.17, 0.6)  # seconds: from flutter at 350 a minute, to tachycardia at 100
_SPAN, _HOP = 2.0, 0.5  # seconds over which, and how often, the period is taken
_REGULAR = 0.75  # correlation of the waves with the next ones; fibrillation's is mostly lower
_BAND = (1.5, 15.0)  # Hz


class Waves(NamedTuple):
    """`sharpness` is near zero for waves as round as a sine, of which either side may peak."""

    peaks: Array
    is_regular: Array
    sharpness: float


def regular_waves(ecg: Array, fs: float) -> Waves:
    """One peak of each cycle, wherever one lead repeats at a tachycardia's rate."""
    low, high = _BAND
    x = filter_mirrored(ecg, fs, lambda f: 1 / (1 + (f / high) ** 4) - 1 / (1 + (f / low) ** 4))
    curvature = -np.diff(x, 2, prepend=x[0], append=x[-1])
    skewness = np.mean(curvature**3) / (curvature.std() ** 3 + np.finfo(float).tiny)
    x *= 1 if skewness >= 0 else -1  # A QRS is sharper than its T wave.
    span, hop = round(_SPAN * fs), round(_HOP * fs)
    peaks = [np.zeros(0, int)]
    is_regular = np.zeros(len(x), bool)
    for start in range(0, len(x), hop):
        first = max(min(start - (span - hop) // 2, len(x) - span), 0)
        window = x[first : first + span]
        if period := _period(window, fs):
            found = first + signal.find_peaks(window, height=0, distance=0.7 * period)[0]
            peaks.append(found[(found >= start) & (found < start + hop)])
            is_regular[start : start + hop] = True
    is_regular = in_long_runs(is_regular, 3 * hop)  # Fibrillation repeats for moments too.
    found = np.concatenate(peaks)
    return Waves(found[is_regular[found]], is_regular, abs(skewness))


def _period(x: Array, fs: float) -> int:
    """In samples, or zero if `x` does not repeat."""
    shortest, longest = (round(seconds * fs) for seconds in _PERIODS)
    if len(x) < 2 * longest:
        return 0
    products = signal.correlate(x, x)[len(x) - 1 :][:longest]
    head, tail = (np.cumsum(side**2)[::-1][:longest] for side in (x, x[::-1]))
    likeness = products / (np.sqrt(head * tail) + np.finfo(float).tiny)
    lags = signal.find_peaks(likeness, height=0.85 * _REGULAR)[0]
    # A wave that repeats after one period does so after two, so the first lag is the period.
    is_regular = len(lags) and lags[0] >= shortest and likeness[lags].max() >= _REGULAR
    return int(lags[0]) if is_regular else 0
