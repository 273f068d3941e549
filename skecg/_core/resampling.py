"""Changing a signal's sampling rate."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from skecg._core.dsp import bridged, ceil_div
from skecg._core.types import Array

_REACH = 12  # samples at the lower rate, either side, that the filter spans
_SIMPLE = 200  # the largest term of a ratio for which one matrix holds all of the filter's phases
_FRAME = 32  # samples of input, at least, that each row of the product moves on by
_FRAMES_AT_A_TIME = 2048


@lru_cache(maxsize=32)
def rate_ratio(fs: float, new_fs: float, tolerance: float = 1e-4) -> Fraction:
    """A simple fraction within a relative `tolerance` of ``new_fs / fs``."""
    exact = Fraction(float(new_fs) / float(fs))
    limit = 1
    while abs((ratio := exact.limit_denominator(limit)) / exact - 1) > tolerance:
        limit *= 2
    return ratio


def resample(x: Array, ratio: Fraction) -> Array:
    """Multiply the sampling rate along the last axis by `ratio`, with no delay."""
    if ratio == 1:
        return x
    up, down = ratio.numerator, ratio.denominator
    # The filter's ripple would turn an offset into a tone.
    offset = x.mean(axis=-1, keepdims=True)
    if max(up, down) <= _SIMPLE:
        return offset + _resample_by_matrix(x - offset, up, down)
    return offset + signal.resample_poly(x - offset, up, down, -1, _lowpass(up, down), "edge")


def resample_across_gaps(x: Array, ratio: Fraction) -> Array:
    """As `resample`. A new sample is NaN if either old one beside it was."""
    missing = np.isnan(x)
    if ratio == 1 or not missing.any():
        return resample(x if x.dtype.kind == "f" else x.astype(float), ratio)
    result = resample(bridged(x), ratio)
    places = np.arange(result.shape[-1]) / float(ratio)
    for side in (np.floor, np.ceil):
        result[missing.take(side(places).astype(int), -1, mode="clip")] = np.nan
    return result


def _resample_by_matrix(x: Array, up: int, down: int) -> Array:
    """SciPy's `resample_poly` as a matrix product, which is up to five times as fast."""
    matrix, hop, before = _polyphase_matrix(up, down, x.dtype)
    n_times = x.shape[-1]
    n_frames = ceil_div(n_times, hop)
    after = (n_frames - 1) * hop + len(matrix) - before - n_times
    edges = x[..., :1].repeat(before, -1), x[..., -1:].repeat(after, -1)
    padded = np.concatenate([edges[0], x, edges[1]], axis=-1)
    frames = sliding_window_view(padded, len(matrix), axis=-1)[..., ::hop, :]
    result = np.empty((*frames.shape[:-1], matrix.shape[1]), x.dtype)
    for first in range(0, n_frames, _FRAMES_AT_A_TIME):
        part = np.s_[..., first : first + _FRAMES_AT_A_TIME, :]
        np.matmul(frames[part].copy(), matrix, out=result[part])
    return result.reshape(*x.shape[:-1], -1)[..., : ceil_div(n_times * up, down)]


@lru_cache(maxsize=8)
def _polyphase_matrix(up: int, down: int, dtype: np.dtype) -> tuple[Array, int, int]:
    """(inputs, outputs) of one frame, the hop between frames, and the inputs that precede one."""
    lowpass = _lowpass(up, down)
    centre = len(lowpass) // 2
    periods = ceil_div(_FRAME, down)
    reach = ceil_div(centre, up)
    inputs = np.arange(-reach, periods * down + reach)
    taps = centre + down * np.arange(periods * up) - up * inputs[:, None]
    matrix = np.where((taps >= 0) & (taps < len(lowpass)), up * lowpass.take(taps, mode="clip"), 0)
    return matrix.astype(dtype), periods * down, reach


@lru_cache(maxsize=8)
def _lowpass(up: int, down: int) -> Array:
    factor = max(up, down)
    return signal.firwin(2 * _REACH * factor + 1, 1 / factor, window=("kaiser", 8.0))
