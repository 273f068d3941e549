"""Bing et al.'s method: the S-transform, BEMD of its magnitude, and NLM on each scale."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from skecg._core import GAUSSIAN_MAD, Array, Level
from skecg._core.dsp import median, moving_mean
from skecg._core.memo import reusable
from skecg._kernels.nonlocal_means import nlm
from skecg._methods.bands import CENTRES
from skecg._methods.real_noise import Settings, by_kind_of_noise
from skecg._methods.repetition import LEFT_IN_MEAN, Repetition, blockwise_nlm
from skecg.decomposition._bemd import sift
from skecg.decomposition._stransform import Voices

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


def st_bemd_nlm(x: Array, settings: Settings, n_bimfs: int) -> Array:
    return by_kind_of_noise(
        x,
        settings,
        lambda x, sigma: white_planes(x, sigma, settings, n_bimfs).denoised,
        lambda found: coloured_planes(found, settings, n_bimfs).denoised,
    )


def white_planes(x: Array, sigma: Level, settings: Settings, n_bimfs: int) -> Planes:
    decomposition = _decompose(x, sigma, settings.fs, n_bimfs, settings.is_sigma_given)
    planes = _filter(decomposition, len(x), settings, _NOISE_FLOOR)
    return planes._replace(denoised=x.mean() + float(np.median(sigma)) * planes.denoised)


def coloured_planes(found: Repetition, settings: Settings, n_bimfs: int) -> Planes:
    """Beats are averaged first, since real noise shares its voices with the P and T waves.

    The method then removes what is left of the noise, at each voice's own level.
    """
    fs = settings.fs
    means = blockwise_nlm(found.bands, found.residual_bands, CENTRES, found, settings.matching)
    voices = _voices(means.sum(axis=0), fs)
    noise = np.abs(_voices(found.residual, fs).transform()) ** 2
    levels = np.sqrt(LEFT_IN_MEAN * moving_mean(noise, _LEVEL_SPAN * fs / _step(fs)))
    decomposition = _sift(voices, np.abs(voices.transform()), levels + 1e-6, n_bimfs)
    floor = np.where(voices.frequencies * fs > _QUIET_VOICES, _NOISE_FLOOR, 1e-6)
    near = settings._replace(search=min(settings.search, round(_NEAR * fs)))
    return _filter(decomposition, len(found.signal), near, floor[:, None])


def _filter(
    decomposition: _Decomposition, n_times: int, settings: Settings, floor: Level
) -> Planes:
    fs = settings.fs
    voices, before, loudness = decomposition
    after = np.array([_smooth(scale, voices.frequencies, loudness, settings) for scale in before])
    if loudness is not None:
        floor = floor * np.square(loudness, dtype=np.float32)
    gains = 1 - floor / np.maximum(np.square(after.sum(axis=0)), floor)
    edge = round(MIRRORED * fs)
    denoised = voices.inverse(gains)[edge : edge + n_times]
    times = (np.arange(gains.shape[1]) * _step(fs) - edge) / fs
    inside = slice(*np.searchsorted(times, [0, n_times / fs]))
    before, after, gains = (plane[..., inside] for plane in (before, after, gains))
    return Planes(before, after, gains, voices.frequencies * fs, times[inside], denoised)


@reusable
def _decompose(
    x: Array, sigma: Level, fs: float, n_bimfs: int, is_sigma_given: bool
) -> _Decomposition:
    unit = float(np.median(sigma))
    voices = _voices((x - x.mean()) / unit, fs)
    magnitude = np.abs(voices.transform())
    in_time = _padded(np.asarray(sigma), fs)[:: _step(fs)] if np.ndim(sigma) else sigma
    levels = voices.noise_levels()[:, None] * in_time / unit
    if not is_sigma_given:
        levels *= _excess_noise(magnitude / levels, voices.frequencies * fs)[:, None]
    return _sift(voices, magnitude, levels, n_bimfs)


def _sift(voices: Voices, magnitude: Array, levels: Array, n_bimfs: int) -> _Decomposition:
    """`levels` is the root mean square of the noise in each voice, and perhaps at each time."""
    # Patches are compared at one level for each voice, or else beats would look unalike.
    median_levels = median(levels, axis=1)[:, None]
    loudness = levels / median_levels if levels.shape[1] > 1 else None
    bimfs, residue = sift((magnitude / median_levels).astype(np.float32), n_bimfs, 0.05, 3)
    return _Decomposition(voices, np.array([*bimfs, residue]), loudness)


def _step(fs: float) -> int:
    """Samples from one column of a plane to the next."""
    return max(1, round(fs / _COLUMN_RATE))


def _padded(x: Array, fs: float) -> Array:
    edge = round(MIRRORED * fs)
    length = _step(fs) * fft.next_fast_len(math.ceil((len(x) + 2 * edge) / _step(fs)), real=True)
    return np.pad(x, (edge, length - len(x) - edge), "symmetric")


def _voices(x: Array, fs: float) -> Voices:
    padded = _padded(x, fs)
    octaves = math.log2(fs / 2 / _SLOWEST_VOICE)
    frequencies = np.geomspace(0.5 / 2**octaves, 0.5, round(_VOICES_PER_OCTAVE * octaves))
    bins = np.unique(np.clip(np.round(frequencies * len(padded)), 1, len(padded) // 2))
    return Voices(padded, bins.astype(int), _step(fs), _WINDOW_WIDTH)


def _smooth(scale: Array, frequencies: Array, loudness: Array | None, settings: Settings) -> Array:
    smoothed = np.empty_like(scale)
    step = _step(settings.fs)
    search = math.ceil(settings.search / step)
    spreads = median(np.abs(scale - median(scale, axis=1)[:, None]), axis=1) / GAUSSIAN_MAD
    levels = np.minimum(spreads, _NOISE_SPREAD).tolist()
    for row, (voice, frequency) in enumerate(zip(scale, frequencies, strict=True)):
        level = levels[row] * (1 if loudness is None else loudness[row])
        patch = round(max(settings.patch, _WINDOW_WIDTH / frequency) / step)
        smoothed[row] = nlm(voice, patch, search, settings.bandwidth * level)
    return smoothed


def _excess_noise(magnitude: Array, frequencies: Array) -> Array:
    """How many times each voice's quiet moments are louder than unit noise's, from 1 up."""
    expected = math.sqrt(-math.log(1 - _QUIET_SHARE))
    excess = np.quantile(magnitude, _QUIET_SHARE, axis=1) / expected
    return np.where(frequencies > _QUIET_VOICES, np.maximum(excess, 1), 1)
