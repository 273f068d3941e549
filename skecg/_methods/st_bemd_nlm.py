"""Bing et al.'s method: the S-transform, BEMD of its magnitude, and NLM on each scale."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from skecg._core import GAUSSIAN_MAD, Array, Level, median, moving_mean, reusable
from skecg._kernels.nonlocal_means import nlm
from skecg._methods.bands import CENTRES
from skecg._methods.repetition import LEFT_IN_MEAN, Matching, Repetition, blockwise_nlm
from skecg.decomposition._bemd import sift
from skecg.decomposition._voices import Voices

_SLOWEST_VOICE = 2.0  # Hz
_VOICES_PER_OCTAVE = 3
_WINDOW_WIDTH = 0.4  # periods
_COLUMN_RATE = 120.0  # Hz
MIRRORED = 0.5  # seconds mirrored at each end, since the transform is periodic
_NOISE_SPREAD = math.sqrt(1 - math.pi / 4)  # of the magnitude of unit complex noise
_QUIET_VOICES = 12.0  # Hz, above which a voice is only noise between beats
_QUIET_SHARE = 0.3
_NOISE_FLOOR = 1.6  # noise powers; above one, as smoothing leaves some of the noise's peaks
_NEAR = 0.5  # seconds of M that are enough, once beats have been averaged
_LEVEL_SPAN = 0.5  # seconds over which the level of coloured noise is taken


class Planes(NamedTuple):
    """What `STBEMDNLM` works on: the BIMFs and the residue of the S-transform's magnitude.

    `before` and `after` NLM are (scales, voices, times), in units of the noise's level.
    `gains` is the (voices, times) share that is kept, which gives the `denoised` signal.
    """

    before: Array
    after: Array
    gains: Array
    frequencies: Array
    times: Array
    denoised: Array


class _Decomposition(NamedTuple):
    voices: Voices
    scales: Array  # the BIMFs and the residue of the voices' magnitude
    loudness: Array | None  # of the noise at each time, over its median, if that changes


@dataclass(frozen=True)
class StBemdNlmFilter:
    """The parameters are `STBEMDNLM`'s, with half-widths in samples."""

    fs: float
    patch: int
    search: int
    n_bimfs: int
    is_sigma_given: bool

    @property
    def _step(self) -> int:
        return max(1, round(self.fs / _COLUMN_RATE))

    def white(self, x: Array, sigma: Level, bandwidth: float) -> Planes:
        unit = float(np.median(sigma))
        # The decomposition does not depend on P and M, so a search shares it among candidates.
        decomposition = replace(self, patch=0, search=0)._decompose(x, sigma)
        planes = self._filter(decomposition, len(x), bandwidth, _NOISE_FLOOR)
        return planes._replace(denoised=x.mean() + unit * planes.denoised)

    def coloured(self, found: Repetition, matching: Matching, bandwidth: float) -> Planes:
        """Beats are averaged first, since real noise shares its voices with the P and T waves.

        The method then removes what is left of the noise, at each voice's own level.
        """
        means = blockwise_nlm(found.bands, found.residual_bands, CENTRES, found, matching)
        voices = self._voices(means.sum(axis=0))
        noise = np.abs(self._voices(found.residual).transform()) ** 2
        levels = np.sqrt(LEFT_IN_MEAN * moving_mean(noise, _LEVEL_SPAN * self.fs / self._step))
        decomposition = self._sift(voices, np.abs(voices.transform()), levels + 1e-6)
        floor = np.where(voices.frequencies * self.fs > _QUIET_VOICES, _NOISE_FLOOR, 1e-6)
        near = replace(self, search=min(self.search, round(_NEAR * self.fs)))
        return near._filter(decomposition, len(found.signal), bandwidth, floor[:, None])

    def _filter(
        self, decomposition: _Decomposition, n_times: int, bandwidth: float, floor: Level
    ) -> Planes:
        voices, before, loudness = decomposition
        after = np.array([self._smooth(s, voices.frequencies, loudness, bandwidth) for s in before])
        if loudness is not None:
            floor = floor * np.square(loudness, dtype=np.float32)
        gains = 1 - floor / np.maximum(np.square(after.sum(axis=0)), floor)
        edge = round(MIRRORED * self.fs)
        denoised = voices.inverse(gains)[edge : edge + n_times]
        times = (np.arange(gains.shape[1]) * self._step - edge) / self.fs
        inside = slice(*np.searchsorted(times, [0, n_times / self.fs]))
        before, after, gains = (plane[..., inside] for plane in (before, after, gains))
        return Planes(before, after, gains, voices.frequencies * self.fs, times[inside], denoised)

    @reusable
    def _decompose(self, x: Array, sigma: Level) -> _Decomposition:
        unit = float(np.median(sigma))
        voices = self._voices((x - x.mean()) / unit)
        magnitude = np.abs(voices.transform())
        in_time = self._padded(np.asarray(sigma))[:: self._step] if np.ndim(sigma) else sigma
        levels = voices.noise_levels()[:, None] * in_time / unit
        if not self.is_sigma_given:
            levels *= _excess_noise(magnitude / levels, voices.frequencies * self.fs)[:, None]
        return self._sift(voices, magnitude, levels)

    def _sift(self, voices: Voices, magnitude: Array, levels: Array) -> _Decomposition:
        """`levels` is the root mean square of the noise in each voice, and perhaps at each time."""
        # Patches are compared at one level for each voice, or else beats would look unalike.
        median_levels = median(levels, axis=1)[:, None]
        loudness = levels / median_levels if levels.shape[1] > 1 else None
        bimfs, residue = sift((magnitude / median_levels).astype(np.float32), self.n_bimfs, 0.05, 3)
        return _Decomposition(voices, np.array([*bimfs, residue]), loudness)

    def _padded(self, x: Array) -> Array:
        step = self._step
        edge = round(MIRRORED * self.fs)
        length = step * fft.next_fast_len(math.ceil((len(x) + 2 * edge) / step), real=True)
        return np.pad(x, (edge, length - len(x) - edge), "symmetric")

    def _voices(self, x: Array) -> Voices:
        padded = self._padded(x)
        octaves = math.log2(self.fs / 2 / _SLOWEST_VOICE)
        frequencies = np.geomspace(0.5 / 2**octaves, 0.5, round(_VOICES_PER_OCTAVE * octaves))
        bins = np.unique(np.clip(np.round(frequencies * len(padded)), 1, len(padded) // 2))
        return Voices(padded, bins.astype(int), self._step, _WINDOW_WIDTH)

    def _smooth(
        self, scale: Array, frequencies: Array, loudness: Array | None, bandwidth: float
    ) -> Array:
        smoothed = np.empty_like(scale)
        search = math.ceil(self.search / self._step)
        spreads = median(np.abs(scale - median(scale, axis=1)[:, None]), axis=1) / GAUSSIAN_MAD
        levels = np.minimum(spreads, _NOISE_SPREAD).tolist()
        for row, (voice, frequency) in enumerate(zip(scale, frequencies, strict=True)):
            level = levels[row] * (1 if loudness is None else loudness[row])
            patch = round(max(self.patch, _WINDOW_WIDTH / frequency) / self._step)
            smoothed[row] = nlm(voice, patch, search, bandwidth * level)
        return smoothed


def _excess_noise(magnitude: Array, frequencies: Array) -> Array:
    """How many times each voice's quiet moments are louder than unit noise's, from 1 up."""
    expected = math.sqrt(-math.log(1 - _QUIET_SHARE))
    excess = np.quantile(magnitude, _QUIET_SHARE, axis=1) / expected
    return np.where(frequencies > _QUIET_VOICES, np.maximum(excess, 1), 1)
