"""Bing et al.'s method: the S-transform, BEMD of its magnitude, and NLM on each scale."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from skecg._algorithms.coloured_noise import (
    COLOURED_PATCH,
    LEVEL_SPAN,
    NOISE_IN_RESIDUAL,
    non_repeating_residual,
)
from skecg._algorithms.noise_level import typical_size
from skecg._algorithms.safeguards import lone_beats
from skecg._core import GAUSSIAN_MAD, Array, Level, median, reusable
from skecg._kernels import nlm
from skecg.decomposition import Voices, sift

_SLOWEST_VOICE = 2.0  # Hz
_VOICES_PER_OCTAVE = 3
_WINDOW_WIDTH = 0.4  # periods
_COLUMN_RATE = 120.0  # Hz
MIRRORED = 0.5  # seconds mirrored at each end, since the transform is periodic
_NOISE_SPREAD = math.sqrt(1 - math.pi / 4)  # of the magnitude of unit complex noise
_NOISE_MEDIAN = math.sqrt(math.log(2))  # likewise
_QUIET_VOICES = 12.0  # Hz, above which a voice is only noise between beats
_QUIET_SHARE = 0.3
_NOISE_FLOOR = 1.6  # noise powers; above one, as smoothing leaves some of the noise's peaks
# Hz, and factors on that floor: slow motion matches itself, and so survives the smoothing.
_MOTION_FLOOR = ((2.5, 5.0), (2.2, 1.0))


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
    loudness: Array | None  # of the noise at each time, over its median, if σ is local
    residual: Any  # what does not repeat, if the noise is coloured; otherwise None
    residual_voices: Voices | None


@dataclass(frozen=True)
class StBemdNlmFilter:
    """The parameters are `STBEMDNLM`'s, with half-widths in samples."""

    fs: float
    patch: int
    search: int
    n_bimfs: int
    is_coloured: bool
    is_sigma_given: bool

    @property
    def _step(self) -> int:
        return max(1, round(self.fs / _COLUMN_RATE))

    def __call__(self, x: Array, sigma: Level, bandwidth: float) -> Planes:
        unit = float(np.median(sigma))
        edge = round(MIRRORED * self.fs)
        # The decomposition does not depend on P and M, so a search shares it among candidates.
        decompose = replace(self, patch=0, search=0)._decompose
        voices, before, loudness, residual, residual_voices = decompose(x, sigma)
        after = np.array([self._smooth(s, voices.frequencies, loudness, bandwidth) for s in before])

        floor: Level = _NOISE_FLOOR
        if loudness is not None:
            floor = floor * np.square(loudness, dtype=np.float32)
        if self.is_coloured:
            floor = floor * np.interp(voices.frequencies * self.fs, *_MOTION_FLOOR)[:, None]
        gains = 1 - floor / np.maximum(np.square(after.sum(axis=0)), floor)
        if residual_voices is None:
            denoised = x.mean() + unit * voices.inverse(gains)[edge : edge + len(x)]
        else:  # Coloured noise shares its voices with P and T waves, so spare what repeats.
            kept = residual_voices.inverse(gains, keeps_mean=False)[edge : edge + len(x)]
            denoised = x - (residual - kept) * (1 - lone_beats(residual, self.fs))
        times = (np.arange(gains.shape[1]) * self._step - edge) / self.fs
        inside = slice(*np.searchsorted(times, [0, len(x) / self.fs]))
        before, after, gains = (plane[..., inside] for plane in (before, after, gains))
        return Planes(before, after, gains, voices.frequencies * self.fs, times[inside], denoised)

    @reusable
    def _decompose(self, x: Array, sigma: Level) -> _Decomposition:
        unit = float(np.median(sigma))
        voices = self._voices((x - x.mean()) / unit)
        magnitude = np.abs(voices.transform())
        residual = non_repeating_residual(x, self.fs) if self.is_coloured else None
        residual_voices = None if residual is None else self._voices(residual)
        levels = self._noise_levels(residual_voices, sigma, voices, magnitude * unit) / unit
        # Patches are compared at one level for each voice, or else beats would look unalike.
        median_levels = median(levels, axis=1)[:, None]
        loudness = levels / median_levels if np.ndim(sigma) else None
        bimfs, residue = sift((magnitude / median_levels).astype(np.float32), self.n_bimfs, 0.05, 3)
        scales = np.array([*bimfs, residue])
        return _Decomposition(voices, scales, loudness, residual, residual_voices)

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

    def _noise_levels(
        self, residual_voices: Voices | None, sigma: Level, voices: Voices, magnitude: Array
    ) -> Array:
        """The root mean square of the noise in each voice, and if σ is local, at each time."""
        in_time = self._padded(np.asarray(sigma))[:: self._step] if np.ndim(sigma) else sigma
        white = voices.noise_levels()[:, None] * in_time
        if residual_voices is not None:
            noise = np.abs(residual_voices.transform())
            span = LEVEL_SPAN * self.fs / self._step if np.ndim(sigma) else None
            sizes = np.array([np.atleast_1d(typical_size(voice, span)) for voice in noise])
            return np.maximum(NOISE_IN_RESIDUAL * sizes * GAUSSIAN_MAD / _NOISE_MEDIAN, 0.5 * white)
        if self.is_sigma_given:
            return white
        return white * _excess_noise(magnitude / white, voices.frequencies * self.fs)[:, None]

    def _smooth(
        self, scale: Array, frequencies: Array, loudness: Array | None, bandwidth: float
    ) -> Array:
        smoothed = np.empty_like(scale)
        search = math.ceil(self.search / self._step)
        spreads = median(np.abs(scale - median(scale, axis=1)[:, None]), axis=1) / GAUSSIAN_MAD
        levels = np.minimum(spreads, _NOISE_SPREAD).tolist()
        shortest = self.patch * (COLOURED_PATCH if self.is_coloured else 1)
        for row, (voice, frequency) in enumerate(zip(scale, frequencies, strict=True)):
            level = levels[row] * (1 if loudness is None else loudness[row])
            patch = round(max(shortest, _WINDOW_WIDTH / frequency) / self._step)
            smoothed[row] = nlm(voice, patch, search, bandwidth * level)
        return smoothed


def _excess_noise(magnitude: Array, frequencies: Array) -> Array:
    """How many times each voice's quiet moments are louder than unit noise's, from 1 up."""
    expected = math.sqrt(-math.log(1 - _QUIET_SHARE))
    excess = np.quantile(magnitude, _QUIET_SHARE, axis=1) / expected
    return np.where(frequencies > _QUIET_VOICES, np.maximum(excess, 1), 1)
