"""Signal-processing steps that several modules share: filters, runs, resampling and beats."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, signal

from skecg._core import Array

_REACH = 12  # samples at the lower rate, either side, that the filter spans
_SIMPLE = 200  # the largest term of a ratio for which one matrix holds all of the filter's phases
_FRAME = 32  # samples of input, at least, that each row of the product moves on by
_FRAMES_AT_A_TIME = 2048

_SAME_BEAT = 0.1  # seconds between two leads' marks of one beat


def zero_phase(x: Array, fs: float, low: float | None, high: float | None = None) -> Array:
    """Keep `low` to `high` Hz, by a 4th-order Butterworth filter run both ways."""
    sections = _butterworth(float(fs), low, high).copy()
    # SciPy's default pivots on the last sample, and so makes its noise ring for seconds.
    reach = min(x.shape[-1] - 1, round(2 * fs / (low or high or fs)))
    return signal.sosfiltfilt(sections, x, padtype="even", padlen=reach)


@lru_cache(maxsize=16)
def _butterworth(fs: float, low: float | None, high: float | None) -> Array:
    if high is None or high >= fs / 2:
        return signal.butter(4, low, "highpass", fs=fs, output="sos")
    if low is None:
        return signal.butter(4, high, "lowpass", fs=fs, output="sos")
    return signal.butter(4, (low, high), "bandpass", fs=fs, output="sos")


def mirrored(x: Array, before: int, after: int) -> Array:
    """`x` with its mirror image at either end of the last axis, or `x` itself if none is wanted."""
    if not (before or after):
        return x
    if max(before, after) <= x.shape[-1]:  # np.pad is slow to set up.
        head, tail = x[..., :before], x[..., x.shape[-1] - after :]
        return np.concatenate([head[..., ::-1], x, tail[..., ::-1]], axis=-1)
    return np.pad(x, [(0, 0)] * (x.ndim - 1) + [(before, after)], "symmetric")


def filter_mirrored(x: Array, fs: float, response: Callable[[Array], Array]) -> Array:
    """Filter the mirrored signal with no delay, by gains that are a function of Hz."""
    n_times = x.shape[-1]
    length = fft.next_fast_len(n_times, real=True)
    spectrum = fft.dct(mirrored(x, 0, length - n_times))
    spectrum *= response(np.arange(length) * fs / (2 * length))
    return fft.idct(spectrum, overwrite_x=True)[..., :n_times]


def highpass(x: Array, fs: float, cutoff: float) -> Array:
    """The gains of `zero_phase`, with mirrored ends, which ring far less on a short strip."""
    return filter_mirrored(
        x - x.mean(axis=-1, keepdims=True), fs, lambda f: 1 - 1 / (1 + (f / cutoff) ** 8)
    )


def median(values: Array, axis: int = 0) -> Any:
    """`np.median` of values with no NaN, in a fraction of its time on a few thousand or fewer."""
    ordered = np.sort(values, axis).swapaxes(0, axis)
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def quantiles(values: Array, shares: Sequence[float]) -> Array:
    """`np.quantile` of flat values with no NaN, likewise."""
    places = np.multiply(shares, len(values) - 1)
    ordered = np.sort(values)
    below, above = ordered[places.astype(int)], ordered[np.ceil(places).astype(int)]
    return below + places % 1 * (above - below)


def moving_median(x: Array, span: float, share: float = 0.5) -> Array:
    """Along the last axis, of the odd number of samples nearest to `span`, with mirrored ends.

    Another `share` gives that quantile.
    """
    reach = int(span / 2)
    padded = mirrored(x, reach, reach)
    # SciPy has a fast algorithm only for one dimension.
    ranked = ndimage.rank_filter(padded.ravel(), int(share * (2 * reach + 1)), 2 * reach + 1)
    return ranked.reshape(padded.shape)[..., reach : reach + x.shape[-1]]


def runs(mask: Array) -> Array:
    """The (start, stop) of each run of True, as the rows of an array."""
    framed = np.zeros(len(mask) + 2, bool)
    framed[1:-1] = mask
    return np.flatnonzero(framed[1:] != framed[:-1]).reshape(-1, 2)


def in_long_runs(mask: Array, shortest: int) -> Array:
    """`mask` without its runs of True that are under `shortest` long."""
    kept = np.zeros(len(mask), bool)
    if np.count_nonzero(mask) < shortest:
        return kept
    spans = runs(mask)
    for start, stop in spans[spans[:, 1] - spans[:, 0] >= shortest]:
        kept[start:stop] = True
    return kept


def fade_in(length: int) -> Array:
    """A smooth ramp that sums to one with its mirror image."""
    return np.sin(0.5 * np.pi * (np.arange(length) + 0.5) / max(length, 1)) ** 2


def ramp(ratio: Array, low: float, high: float) -> Array:
    """From 0 at `low` to 1 at `high`, on a logarithmic scale."""
    return np.log(np.clip(ratio, low, high) / low) / np.log(high / low)


def ceil_div(dividend: Any, divisor: Any) -> Any:
    """Integer division that rounds up, of numbers or arrays."""
    return -(-dividend // divisor)


def spread(items: list, count: int) -> list:
    """At most `count` of `items`, evenly spaced."""
    if len(items) <= count:
        return items
    return [items[(2 * index + 1) * len(items) // (2 * count)] for index in range(count)]


def is_stuck(x: Array, fewest: int) -> Array:
    """True in each run of more than `fewest` equal samples, which no live lead gives."""
    repeats = in_long_runs(x[1:] == x[:-1], fewest)
    stuck = np.zeros(len(x), bool)
    stuck[1:] = repeats
    stuck[:-1] |= repeats
    return stuck


def standardise(x: Array) -> Array:
    """Zero mean and unit variance."""
    return (x - x.mean()) / (x.std() or 1.0)


def cross_fade(earlier: Array, later: Array) -> Array:
    """Pass smoothly from one estimate of the same samples to another."""
    return earlier + fade_in(earlier.shape[-1]) * (later - earlier)


def bridged(x: Array) -> Array:
    """`x` with a straight line across each gap in its last axis. With no sample, a row is zero."""
    missing = np.isnan(x)
    if not missing.any():
        return x
    filled = np.where(missing, 0, x)
    for index in np.ndindex(x.shape[:-1]):
        row, gaps = filled[index], missing[index]
        if not gaps.all():
            row[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), row[~gaps])
    return filled


def moving_mean(x: Array, span: float) -> Array:
    """Over `span` samples of the last axis, for values that are not negative."""
    # Running sums can end a hair below zero.
    return np.maximum(ndimage.uniform_filter1d(x, max(1, round(span))), 0)


def around(x: Array, places: Array, reach: float) -> Array:
    """A row for each place, of the samples within `reach` of it. The ends are held."""
    return x.take(places[:, None] + np.arange(-round(reach), round(reach) + 1), mode="clip")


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


def detect_beats(lead: Array, fs: float) -> Array:
    """The sample of each R peak in a finite lead; none if it is flat or under two seconds."""
    from sleepecg import detect_heartbeats

    if len(lead) < 2 * fs or len(lead) - np.argmax(lead != lead[0]) < 2 * fs or not np.ptp(lead):
        return np.empty(0, int)
    return detect_heartbeats((lead - lead.mean()) / lead.std(), fs)


def vote_on_beats(leads: Array, fs: float) -> tuple[Array, Array]:
    """Where any lead has a beat, and the share of the leads that have one there."""
    marks = np.sort(np.concatenate([detect_beats(lead, fs) for lead in leads]))
    firsts = np.flatnonzero(np.diff(marks, prepend=-np.inf) > round(_SAME_BEAT * fs))
    counts = np.diff(firsts, append=len(marks))
    return marks[firsts + counts // 2].astype(int), counts / len(leads)
