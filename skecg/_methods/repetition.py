"""What repeats from beat to beat, by blockwise non-local means.

Whole patches are averaged, with the weights of their nearest matches, and overlapped. A patch
must reach a QRS, or in real noise it would match by its noise. So patches are long, weights change
slowly, and they need not be found for each sample.
"""

from typing import NamedTuple

import numpy as np

from skecg._core import Array
from skecg._core.dsp import filter_mirrored
from skecg._core.memo import reusable
from skecg._kernels.matching import average_matches, match_all_along
from skecg._methods.bands import Frames, octaves, periods

_FIRST_PATCH, _FIRST_SEARCH = 0.35, 5.5  # seconds of P and M, with which the noise is sampled
_FIRST_GUIDE = (8.0, 25.0)  # Hz: the QRS, above most motion and below most muscle noise
_MATCHES = 8  # that are averaged
_TAPS = 48  # samples of a patch that the coarse search compares
_APART = 0.2  # seconds between two matches: a heart at 300 a minute
_ONLY_QRS = 12.0  # Hz, above which an ECG is silent between beats
LEFT_IN_MEAN = 0.15  # of the noise's power
_TINY = 1e-12  # of the signal's power


class Repetition(NamedTuple):
    """A signal, and its residual that does not repeat: whole, and as (bands, times)."""

    signal: Array
    residual: Array
    bands: Array
    residual_bands: Array
    frames: Frames


class Matching(NamedTuple):
    """P and M in samples, and λ² over its default."""

    patch: int
    search: int
    smoothing: float


@reusable
def find_repetition(x: Array, fs: float) -> Repetition:
    """Sample the noise: take from each patch the mean of its matches, without itself.

    `x` has unit variance and no baseline.
    """
    signal = x.astype(np.float32)
    low, high = _FIRST_GUIDE
    guide = filter_mirrored(signal, fs, lambda f: f / (f + low) / (1 + (f / high) ** 8))
    matching = Matching(round(_FIRST_PATCH * fs), round(_FIRST_SEARCH * fs), 1.0)
    starts, weights, window = _weigh_matches(guide, fs, matching)
    weights[:, 0] = 0
    trust = np.ones((1, len(x)), np.float32)
    residual = signal - average_matches(signal[None], trust, starts, weights, window)[0]
    bands, residual_bands = octaves(signal, fs), octaves(residual, fs)
    return Repetition(signal, residual, bands, residual_bands, Frames(len(x), fs))


def blockwise_nlm(
    parts: Array, noises: Array, centres: Array, found: Repetition, matching: Matching
) -> Array:
    """The non-local mean of each of the signal's `parts`, which are bands around `centres` in Hz.

    `noises` are the residual's same parts. In each, a match is trusted by how quiet it is there.
    """
    frames = found.frames
    noise = frames.power(noises, periods(centres, 0.15))
    trust = frames.at_samples(1 / (noise + np.median(noise, axis=1, keepdims=True)))
    matches = _weigh_matches(_whitened(found), frames.fs, matching)
    return average_matches(np.ascontiguousarray(parts, np.float32), trust, *matches)


def shrink_between_beats(means: Array, noises: Array, centres: Array, frames: Frames) -> Array:
    """A Wiener gain on the fast parts, against the noise that averaging left in them."""
    is_fast = centres > _ONLY_QRS
    power = frames.power(means[is_fast], 0.06)
    left = LEFT_IN_MEAN * frames.power(noises[is_fast], 0.5)
    shrunk = means.copy()
    shrunk[is_fast] *= frames.at_samples(power / (power + left))
    return shrunk


def _whitened(found: Repetition) -> Array:
    """The signal with each band weighed by how far what repeats stands out of the noise there.

    Patches that are compared in the signal itself would match by their noise, and so keep it. This
    is the pre-whitening of Goossens et al. (2008), with both spectra taken from the signal.
    """
    noise = found.residual_bands.var(axis=1) + _TINY
    repeating = (found.bands - found.residual_bands).var(axis=1) + _TINY
    gains = np.sqrt(repeating / (repeating + noise) / noise)
    return gains / gains.max() @ found.bands


def _weigh_matches(guide: Array, fs: float, matching: Matching) -> tuple[Array, Array, Array]:
    """The (patches, members) starts and weights, of each patch and then its matches; a window."""
    length = min(2 * matching.patch + 1, len(guide))
    apart = max(1, round(_APART * fs))
    starts, distances = match_all_along(guide, length, matching.search, _TAPS, 1 + _MATCHES, apart)
    # The nearest match differs by the noise alone, so its distance stands for σ².
    distances = np.maximum(distances, _TINY, dtype=np.float64)
    distances[:, :1] = nearest = distances[:, 1:].min(axis=1, keepdims=True)
    weights = np.exp(np.maximum((1 - distances / nearest) / matching.smoothing, -20))
    weights *= np.clip(np.median(nearest) / nearest, 1e-3, 1e3)  # Where patches overlap.
    return starts, weights.astype(np.float32), np.hanning(length + 2)[1:-1].astype(np.float32)
