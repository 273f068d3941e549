"""Small signal-processing steps that several modules share."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft, ndimage, signal

from skecg._core.types import Array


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
