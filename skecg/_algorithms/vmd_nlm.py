"""Singh and Pradhan's method: two stages of VMD, and non-local means on each mode."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from skecg._algorithms.coloured_noise import (
    COLOURED_PATCH,
    LEVEL_SPAN,
    NOISE_IN_RESIDUAL,
    non_repeating_residual,
    whitened_guide,
)
from skecg._algorithms.noise_level import typical_size
from skecg._algorithms.safeguards import lone_beats
from skecg._algorithms.shrinkage import keep_events, local_power
from skecg._core import REFERENCE_RATE, Array, Level, reusable
from skecg._kernels import nlm
from skecg.decomposition import fit_modes

_FIRST_STARTS = np.arange(4) / 8  # the first stage's centres, in cycles per sample at 360 Hz
_FIRST_ALPHA = 200.0
_SECOND_SPAN = 60.0  # Hz over which the second stage's centres start
_TOLERANCE = 1e-4
_MOST_ITERATIONS = 200
_GAIN_FLOOR = 0.05  # added to a mode's gain, when what the modes leave over is shared
_EVENT = 3.5  # local power, in noise variances, from which the fast modes are kept
_EVENT_REACH = 0.012  # seconds
_COLOURED_BANDWIDTH = 0.9  # times λ/σ, when patches are compared in the guide
_OVERSMOOTHED = 1.5  # local power, in noise variances, from which NLM took more than noise


class Modes(NamedTuple):
    """What `VMDNLM` works on, as (parts, times) arrays that sum to its input and its output.

    The parts are the second stage's modes, from slow to fast, and last the first stage's
    fast modes. `centres` are the second stage's, in Hz.
    """

    before: Array
    after: Array
    centres: Array


@dataclass(frozen=True)
class VmdNlmFilter:
    """The parameters are `VMDNLM`'s, with half-widths in samples."""

    fs: float
    patch: int
    search: int
    n_modes: int
    alpha: float
    cutoff: float
    is_coloured: bool

    @property
    def patches(self) -> list[int]:
        """Each mode's half-width, from slow to fast."""
        factors = np.geomspace(1, 4, max(self.n_modes, 1))[::-1]
        if self.is_coloured:
            factors = np.full(len(factors), COLOURED_PATCH)
        return [round(self.patch * factor) for factor in factors]

    def __call__(self, x: Array, sigma: Level, bandwidth: float) -> Modes:
        before, gains, centres = _decompose(
            x - x.mean(), self.fs, self.n_modes, self.alpha, self.cutoff
        )
        levels = [sigma * share for share in np.sqrt(np.mean(gains**2, axis=1))]  # if it is white
        guides: list[tuple[Array | None, Level]] = [(None, level) for level in levels]
        if self.is_coloured:
            residual = non_repeating_residual(x, self.fs)
            levels = self._coloured_levels(residual, gains, levels)
            guide, level = whitened_guide(x, residual, self.fs, is_local=bool(np.ndim(sigma)))
            guides = [(guide, _COLOURED_BANDWIDTH * level)] * len(self.patches)
        means = [
            nlm(mode, patch, self.search, bandwidth * level, guide=guide)
            for mode, patch, (guide, level) in zip(before, self.patches, guides, strict=False)
        ]
        after = np.array([*map(_with_excess_returned, before, means, self.patches, levels)])
        fast_power = local_power(before[-1], max(1, round(_EVENT_REACH * self.fs)))
        after = np.vstack([after, keep_events(before[-1], fast_power, _EVENT * levels[-1] ** 2)])
        if self.is_coloured:
            after += lone_beats(x - np.sum(means, axis=0), self.fs) * (before - after)
        offset = np.eye(len(before), 1) * x.mean()
        return Modes(before + offset, after + offset, centres * self.fs)

    def _coloured_levels(self, residual: Array, gains: Array, white: list[Level]) -> list[Level]:
        """Each part's level, measured on its share of what does not repeat."""
        noises = fft.idct(gains * fft.dct(residual))
        span = LEVEL_SPAN * self.fs if np.ndim(white[0]) else None
        return [
            np.maximum(NOISE_IN_RESIDUAL * typical_size(noise, span), 0.5 * least)
            for noise, least in zip(noises, white, strict=True)
        ]


@reusable
def _decompose(
    x: Array, fs: float, n_modes: int, alpha: float, cutoff: float
) -> tuple[Array, Array, Array]:
    """The parts, the gains on the cosine spectrum that give them, and the modes' centres."""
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
    return np.vstack([modes, x - slow]), np.vstack([gains * slow_gain, 1 - slow_gain]), centres


def _with_excess_returned(mode: Array, mean: Array, patch: int, level: Level) -> Array:
    """The non-local `mean` of a mode, and whatever it took beyond what the noise can explain."""
    power = local_power(mode - mean, patch // 2 + 1)
    return mean + keep_events(mode - mean, power, _OVERSMOOTHED * level**2)
