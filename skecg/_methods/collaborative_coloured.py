"""Collaborative filtering for noise whose spectrum changes in time.

A first round gives a pilot estimate. A second matches on that pilot, and takes Wiener
gains from it.
"""

import numpy as np
from scipy import ndimage

from skecg._core import Array, moving_median
from skecg._methods.stacks import Stacks, coloured_guide, cosine_transform

_TINY = np.float32(1e-8)

# Each round has a patch length, and a limit on the distance of a match
# over the usual one nearby. All lengths are in patches.
_ROUNDS = ((2.6, 3.0), (1.6, 6.0))
_SLOW_CYCLES = 4.0  # per patch; motion is slower than this, and muscle faster
_SLOW_SPAN, _FAST_SPAN = 15.0, 5.4  # over which each kind's level is taken
_DEVIATION = 3.0  # power, in noise variances, from which a patch keeps its own shape


def filter_coloured(x: Array, length: int, search: int, size: int, strength: float) -> Array:
    """Average each stack by its members' own noise spectra, and keep what stands out of them.

    `x` is in single precision, with unit variance and no baseline.
    """
    estimate = x
    pilot = None
    for stretch, limit in _ROUNDS:
        stacks = Stacks(coloured_guide(estimate, length), round(stretch * length), search, size)
        span = length / stacks.hop
        median_distance = moving_median(stacks.distances[:, min(2, size - 1)], _SLOW_SPAN * span)
        furthest = np.minimum(limit * np.maximum(median_distance, 0), 1e29)
        members = stacks.distances < furthest[:, None]
        noise = strength**2 * _noise_spectra(stacks, members, x, estimate, length)
        estimate = pilot = _pool(stacks, members, noise, x, pilot).astype(np.float32)
    return estimate


def _noise_spectra(stacks: Stacks, members: Array, x: Array, estimate: Array, length: int) -> Array:
    """The noise variance of each coefficient of each patch, from how it strays from its stack.

    A median over time ignores a beat that strays alone, but follows a burst of noise.
    """
    strays = np.empty((len(members), stacks.length), np.float32)
    shares = (members / members.sum(axis=1, keepdims=True)).astype(np.float32)
    for rows in stacks.chunks():
        mean = (shares[rows, None] @ stacks.patches(estimate, rows))[:, 0]
        mean[shares[rows, 0] == 1] = 0
        strays[rows] = cosine_transform(stacks.patches(x, rows)[:, 0] - mean) ** 2
    # Bands that widen with frequency.
    edges = np.unique(np.round(np.geomspace(3, stacks.length + 3, 16) - 3).astype(int))
    widths = np.diff(edges)
    power = np.add.reduceat(strays, edges[:-1], axis=1) / widths
    power = ndimage.convolve1d(power, [0.25, 0.5, 0.25], axis=1, mode="nearest")
    cycles = edges[:-1] / 2 * length / stacks.length
    spans = np.where(cycles < _SLOW_CYCLES, _SLOW_SPAN, _FAST_SPAN) * length / stacks.hop
    local = np.array([moving_median(*pair) for pair in zip(power.T, spans, strict=True)]).T
    power = 0.85 * local + 0.15 * np.median(power, axis=0)
    return np.repeat(power, widths, axis=1).astype(np.float32) + _TINY


def _pool(stacks: Stacks, members: Array, noise: Array, x: Array, pilot: Array | None) -> Array:
    nearest_row = np.minimum((stacks.starts + stacks.hop // 2) // stacks.hop, len(noise) - 1)

    def estimate(rows: slice) -> tuple[Array, Array]:
        spectra = cosine_transform(stacks.patches(x, rows))
        variances = noise[nearest_row[rows]]
        weights = members[rows, :, None] / variances
        mean_variance = 1 / weights.sum(axis=1, keepdims=True)
        weights *= mean_variance
        mean = (weights * spectra).sum(axis=1, keepdims=True)
        deviations = spectra - mean
        if pilot is None:
            mean_power = np.maximum(_across_neighbours(mean**2) - mean_variance, 0)
            power = np.maximum(_across_neighbours(deviations**2) / _DEVIATION - variances, 0)
        else:
            expected = cosine_transform(stacks.patches(pilot, rows))
            expected_mean = (weights * expected).sum(axis=1, keepdims=True)
            mean_power = expected_mean**2
            power = (expected - expected_mean) ** 2
        mean *= mean_power / (mean_power + mean_variance)
        deviations *= power / (power + variances)
        return mean + deviations, members[rows] / np.sqrt(mean_variance.sum(axis=2))

    return stacks.assemble(estimate)


def _across_neighbours(power: Array) -> Array:
    """Each coefficient's mean with the two beside it."""
    smooth = power.copy()
    smooth[..., 1:] += power[..., :-1]
    smooth[..., :-1] += power[..., 1:]
    return smooth / 3
