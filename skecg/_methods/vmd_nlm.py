"""Singh and Pradhan's method: two stages of VMD, and non-local means on each mode."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from skecg._core import REFERENCE_RATE, Array, Level, reusable
from skecg._kernels.nonlocal_means import nlm
from skecg._methods.repetition import Matching, Repetition, blockwise_nlm, shrink_between_beats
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


@dataclass(frozen=True)
class VmdNlmFilter:
    """The parameters are `VMDNLM`'s, with half-widths in samples."""

    fs: float
    patch: int
    search: int
    n_modes: int
    alpha: float
    cutoff: float

    @property
    def patches(self) -> list[int]:
        """Each mode's half-width, from slow to fast."""
        factors = np.geomspace(1, 4, max(self.n_modes, 1))[::-1]
        return [round(self.patch * factor) for factor in factors]

    def white(self, x: Array, sigma: Level, bandwidth: float) -> Modes:
        before, gains, centres = self._parts(x)
        levels = [sigma * share for share in np.sqrt(np.mean(gains**2, axis=1))]
        means = [
            nlm(mode, patch, self.search, bandwidth * level)
            for mode, patch, level in zip(before, self.patches, levels, strict=False)
        ]
        after = np.array([*map(_with_excess_returned, before, means, self.patches, levels)])
        fast_power = local_power(before[-1], max(1, round(_EVENT_REACH * self.fs)))
        after = np.vstack([after, keep_events(before[-1], fast_power, _EVENT * levels[-1] ** 2)])
        offset = np.eye(len(before), 1) * x.mean()
        return Modes(before + offset, after + offset, centres)

    def coloured(self, found: Repetition, matching: Matching) -> Array:
        """Each part's noise is measured on its share of what does not repeat."""
        parts, gains, centres = self._parts(found.signal.astype(np.float64))
        noises = fft.idct(gains * fft.dct(found.residual))
        centres = np.append(centres if self.n_modes else 0, self.cutoff)
        means = blockwise_nlm(parts, noises, centres, found, matching)
        return shrink_between_beats(means, noises, centres, found.frames).sum(axis=0)

    def modes_between(self, x: Array, denoised: Array) -> Modes:
        """The parts of `x`, each with and without its share of what was removed."""
        before, gains, centres = self._parts(x)
        before = before + np.eye(len(before), 1) * x.mean()
        return Modes(before, before - fft.idct(gains * fft.dct(x - denoised)), centres)

    def _parts(self, x: Array) -> tuple[Array, Array, Array]:
        return _decompose(x - x.mean(), self.fs, self.n_modes, self.alpha, self.cutoff)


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


def _with_excess_returned(mode: Array, mean: Array, patch: int, level: Level) -> Array:
    """The non-local `mean` of a mode, and whatever it took beyond what the noise can explain."""
    power = local_power(mode - mean, patch // 2 + 1)
    return mean + keep_events(mode - mean, power, _OVERSMOOTHED * level**2)
