"""What the network is shown of a window, in training and in use alike."""

import numpy as np
from scipy import fft

from skecg._core import Array
from skecg._core.dsp import ceil_div, filter_mirrored, median, mirrored
from skecg._learned.network.architecture import LENGTH_STEP, RATE

_SPLIT = 0.4  # Hz between the slow and fast bands
_SLOW_RANGE = 2.0
_LARGEST = 1.5  # the scale is at most this many robust standard deviations


def prepare(windows: Array) -> tuple[Array, Array]:
    """Split (windows, times) into two bands that are free of offset, units and polarity.

    The network sees the slow band too, so it decides itself what is baseline. Also gives the
    signed factor that returns its output to the signal's units.
    """
    n_windows, n_times = windows.shape
    length = ceil_div(n_times, LENGTH_STEP) * LENGTH_STEP
    centred = windows - windows.mean(axis=1, keepdims=True)
    slow = _slow_band(centred, length)
    fast = centred - slow
    power = fast * fast
    size = _typical_size(power)
    scale = np.where((power * fast).sum(axis=1, keepdims=True) < 0, -size, size)
    divisor = np.where(scale == 0, 1.0, scale)
    bands = np.zeros((n_windows, length, 2), np.float32)
    bands[:, :n_times, 0] = fast / divisor
    bands[:, :n_times, 1] = _SLOW_RANGE * np.arcsinh(slow / (divisor * _SLOW_RANGE))
    return bands, scale


def _slow_band(x: Array, length: int) -> Array:
    padded = mirrored(x, 0, fft.next_fast_len(length, real=True) - x.shape[1])
    return filter_mirrored(padded, RATE, lambda f: 1 / (1 + (f / _SPLIT) ** 4))[:, : x.shape[1]]


def _typical_size(power: Array) -> Array:
    """The root mean `power`, unless a brief, huge artefact would set it."""
    whole = power.mean(axis=1, keepdims=True)
    n_parts = power.shape[1] // round(1.4 * RATE)
    if n_parts < 3:
        return np.sqrt(whole)
    lengths = (power.shape[1] + np.arange(n_parts)[::-1]) // n_parts
    parts = (np.add.reduceat(power, lengths.cumsum() - lengths, axis=1) / lengths).T
    robust_power = _LARGEST**2 * median(parts.astype(power.dtype))[:, None]
    # The floor keeps a lone beat on a silent line within the range that training covers.
    return np.sqrt(np.clip(robust_power, whole / 64, whole))
