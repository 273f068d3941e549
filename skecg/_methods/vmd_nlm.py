"""Singh and Pradhan's method: two stages of VMD, and non-local means on each mode."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from skecg._core import REFERENCE_RATE, Array, Level
from skecg._core.memo import reusable
from skecg._kernels.nonlocal_means import nlm
from skecg._methods.real_noise import Settings, by_kind_of_noise
from skecg._methods.repetition import Repetition, blockwise_nlm, shrink_between_beats
from skecg._methods.shrinkage import keep_events, local_power
from skecg.decomposition._vmd import fit_modes

_FIRST_STARTS = np.arange(4) / 8  # the first stage's centres, in cycles per sample at 360 Hz
_FIRST_ALPHA = 200.0
_SECOND_SPAN = 60.0  # Hz over which the second stage's centres start
_TOLERANCE = 1e-4
_MOST_ITERATIONS = 200
_GAIN_FLOOR = 0.05  # added to a mode's gain, when what the modes leave over is shared
_EVENT = 3.5  # local power, in noise variances, from which the fast modes are kept
_EVENT_REACH = 0.012  # seconds
_OVERSMOOTHED = 1.5  # local power, in noise variances, from which NLM took more than noise


class Modes(NamedTuple):
    """What `VMDNLM` works on, as (parts, times) arrays that sum to its input and its output.

    The parts are the second stage's modes, from slow to fast, and last the first stage's
    fast modes. `centres` are the second stage's, in Hz.
    """

    before: Array
    after: Array
    centres: Array


def vmd_nlm(x: Array, settings: Settings, n_modes: int, alpha: float, cutoff: float) -> Array:
    def white(x: Array, sigma: Level) -> Array:
        parts, gains, _ = _decompose(x - x.mean(), settings.fs, n_modes, alpha, cutoff)
        return x.mean() + _denoised_parts(parts, gains, sigma, settings).sum(axis=0)

    def coloured(found: Repetition) -> Array:
        """Each part's noise is measured on its share of what does not repeat."""
        signal = found.signal.astype(np.float64)
        parts, gains, centres = _decompose(
            signal - signal.mean(), settings.fs, n_modes, alpha, cutoff
        )
        noises = fft.idct(gains * fft.dct(found.residual))
        centres = np.append(centres if n_modes else 0, cutoff)
        means = blockwise_nlm(parts, noises, centres, found, settings.matching)
        return shrink_between_beats(means, noises, centres, found.frames).sum(axis=0)

    return by_kind_of_noise(x, settings, white, coloured, second_stage=0.35)


def modes_of(x: Array, settings: Settings, n_modes: int, alpha: float, cutoff: float) -> Modes:
    parts, gains, centres = _decompose(x - x.mean(), settings.fs, n_modes, alpha, cutoff)
    if settings.noise == "white":
        after = _denoised_parts(parts, gains, settings.sigma_of(x), settings)
    else:  # Each part loses its share of what is removed.
        removed = x - vmd_nlm(x, settings, n_modes, alpha, cutoff)
        after = parts - fft.idct(gains * fft.dct(removed))
    offset = np.eye(len(parts), 1) * x.mean()
    return Modes(parts + offset, after + offset, centres)


def patches_of(patch: int, n_modes: int) -> list[int]:
    """Each mode's half-width, from slow to fast."""
    return [round(patch * factor) for factor in np.geomspace(1, 4, max(n_modes, 1))[::-1]]


def _denoised_parts(parts: Array, gains: Array, sigma: Level, settings: Settings) -> Array:
    *modes, fast = parts
    *levels, fast_level = (sigma * share for share in np.sqrt(np.mean(gains**2, axis=1)))
    results = []
    for mode, patch, level in zip(
        modes, patches_of(settings.patch, len(modes)), levels, strict=True
    ):
        mean = nlm(mode, patch, settings.search, settings.bandwidth * level)
        # Whatever NLM took beyond what the noise can explain is given back.
        power = local_power(mode - mean, patch // 2 + 1)
        results.append(mean + keep_events(mode - mean, power, _OVERSMOOTHED * level**2))
    fast_power = local_power(fast, max(1, round(_EVENT_REACH * settings.fs)))
    return np.array([*results, keep_events(fast, fast_power, _EVENT * fast_level**2)])


@reusable
def _decompose(
    x: Array, fs: float, n_modes: int, alpha: float, cutoff: float
) -> tuple[Array, Array, Array]:
    """The parts, the gains on the cosine spectrum that give them, and the modes' centres in Hz."""
    # Scaled so, a mode is the same filter at any sampling rate.
    ratio = fs / REFERENCE_RATE
    limits = (0.0, _TOLERANCE, _MOST_ITERATIONS)
    modes, gains, centres = fit_modes(x, _FIRST_STARTS / ratio, _FIRST_ALPHA * ratio**2, *limits)
    is_fast = centres > max(cutoff / fs, centres[0])
    slow = x - modes[is_fast].sum(axis=0)
    slow_gain = 1 - gains[is_fast].sum(axis=0)

    modes = slow[None]
    gains = np.ones((1, len(x)))
    centres = np.empty(0)
    if n_modes:
        starts = np.arange(n_modes) / n_modes * _SECOND_SPAN / fs
        modes, gains, centres = fit_modes(slow, starts, alpha * ratio**2, *limits)
        # What the modes leave over is too faint to match alone, but sharpens the QRS.
        weights = np.abs(gains) + _GAIN_FLOOR
        shares = weights / weights.sum(axis=0)
        modes += fft.idct(shares * fft.dct(slow - modes.sum(axis=0)))
        gains += shares * (1 - gains.sum(axis=0))
    all_gains = np.vstack([gains * slow_gain, 1 - slow_gain])
    return np.vstack([modes, x - slow]), all_gains, centres * fs
