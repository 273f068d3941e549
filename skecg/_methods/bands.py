"""Octave bands, and their power through time.

Power changes slowly, so it is followed in frames, which makes running medians cheap at any rate.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from skecg._core import Array
from skecg._core.dsp import mirrored, moving_median
from skecg._kernels.frames import frame_powers, interpolate_frames

EDGES = np.array([1.5, 3.0, 6.0, 12.0, 24.0, 48.0])  # Hz, between seven bands
CENTRES = np.sqrt(2) * np.append(EDGES[0] / 2, EDGES)
_FRAME_RATE = 40.0  # Hz
_THINNING = 4  # A running quantile is slower still, so it is taken on every fourth frame.


def octaves(x: Array, fs: float) -> Array:
    """(bands, times) that sum to `x`."""
    length = fft.next_fast_len(len(x), real=True)
    spectrum = fft.dct(mirrored(x.astype(np.float32), 0, length - len(x)))
    return fft.idct(spectrum * _responses(length, float(fs)), overwrite_x=True)[:, : len(x)]


@lru_cache(maxsize=4)
def white_powers(fs: float) -> Array:
    """Each band's power in white noise of unit variance."""
    return np.mean(_responses(round(10 * fs) + 1, fs) ** 2, axis=1) + 1e-12


@lru_cache(maxsize=4)
def _responses(length: int, fs: float) -> Array:
    frequencies = np.arange(length) * fs / (2 * length)
    lowpasses = 1 / (1 + (frequencies / EDGES[:, None]) ** 4)
    return np.diff(lowpasses, axis=0, prepend=0, append=1).astype(np.float32)


def periods(centres: Array, shortest: float) -> Array:
    """Seconds over which the power of each band can be told."""
    return 1 / np.clip(centres, CENTRES[0], 1 / shortest)


@dataclass(frozen=True)
class Frames:
    """The frames of a signal. Spans are in seconds, and time is the last axis."""

    n_times: int
    fs: float

    @property
    def step(self) -> int:
        return max(1, round(self.fs / _FRAME_RATE))

    def count(self, span: float) -> int:
        """The odd number of frames that is nearest to `span`."""
        return int(span * self.fs / self.step) | 1

    def power(self, x: Array, span: float | Array) -> Array:
        """The mean square in a triangular window. Each row may have a `span` of its own."""
        rows = np.ascontiguousarray(np.atleast_2d(x), np.float32)
        reaches = np.full(len(rows), span * self.fs / self.step / np.sqrt(2))
        return frame_powers(rows, self.step, reaches).reshape(*x.shape[:-1], -1)

    def quantile(self, values: Array, span: float, share: float = 0.5) -> Array:
        thinned = moving_median(values[..., ::_THINNING], self.count(span / _THINNING), share)
        return _stretch(thinned, _THINNING, 0, values.shape[-1])

    def peak(self, values: Array, before: float, after: float) -> Array:
        """The running maximum, which holds from `before` each value until `after` it."""
        size = self.count(before + after)
        return ndimage.maximum_filter1d(
            values, size, origin=int(size * after / (before + after)) - size // 2
        )

    def at_samples(self, values: Array) -> Array:
        return _stretch(values, self.step, (self.step - 1) / 2, self.n_times)


def _stretch(values: Array, step: int, first: float, length: int) -> Array:
    rows = np.ascontiguousarray(np.atleast_2d(values), np.float32)
    return interpolate_frames(rows, step, float(first), length).reshape(*values.shape[:-1], -1)
