"""Collaborative filtering for white noise: shrink each stack's 2-D cosine spectrum, as BM3D does.

A first round thresholds, for a pilot estimate. A second matches on that pilot, and takes
Wiener gains from it.
"""

from functools import lru_cache

import numpy as np

from skecg._core import Array, Level, filter_mirrored
from skecg._methods.stacks import GUIDE_CYCLES, Stacks, cosine_basis, cosine_transform

_THRESHOLD = 2.7  # noise standard deviations
_MUCH_NOISIER = 2.0  # a ratio of variances
_PILOT_LIMIT = 0.3  # on the distance of a match in the pilot, in noise variances


def filter_white(x: Array, length: int, search: int, size: int, sigma: Level) -> Array:
    """Denoise with stacks of up to `size` patches of `length` samples."""
    centre = np.median(x)
    unit = float(np.median(sigma))
    scaled = ((x - centre) / unit).astype(np.float32)
    variance = np.square(sigma / unit) if np.ndim(sigma) else None
    cutoff = GUIDE_CYCLES / length
    guide = filter_mirrored(scaled, 1.0, lambda f: 1 / (1 + (f / cutoff) ** 8))
    # Two copies of one shape differ by twice the noise that is left in the guide.
    limit = 3 * 2 * min(2 * cutoff, 1)
    pilot = _shrink(Stacks(guide, length * 4 // 3, search, size), limit, scaled, variance, None)
    stacks = Stacks(pilot, length, search, size)
    return centre + unit * _shrink(stacks, _PILOT_LIMIT, scaled, variance, pilot.astype(np.float32))


def _shrink(
    stacks: Stacks, limit: float, x: Array, variance: Array | None, pilot: Array | None
) -> Array:
    """One round. The noise's `variance` is that of each sample, or None for 1 throughout."""
    variances = np.ones(stacks.starts.shape, np.float32)
    if variance is not None:
        sums = np.cumsum(np.append(0, variance))
        variances[:] = (sums[stacks.starts + stacks.length] - sums[stacks.starts]) / stacks.length

    def estimate(rows: slice) -> tuple[Array, Array]:
        reference_variance = variances[rows, :1]
        members = stacks.distances[rows] < limit * reference_variance
        counts = members.sum(axis=1)
        across = _cosines_across(members.shape[1])[counts]
        # A stack is filtered at its own patch's level, or its members' if they are noisier.
        mean_variance = (members * variances[rows]).sum(axis=1) / counts
        noise = np.maximum(reference_variance[:, 0], mean_variance).astype(np.float32)
        noise = noise[:, None, None]
        spectra = across @ cosine_transform(stacks.patches(x, rows))
        if pilot is None:
            gains = (np.square(spectra) > _THRESHOLD**2 * noise).astype(np.float32)
        else:
            pilot_power = np.square(across @ cosine_transform(stacks.patches(pilot, rows)))
            gains = pilot_power / (pilot_power + 1.1 * noise)
        gains[:, 0, 0] = 1  # the stack's level, whose zero is arbitrary
        # A stack counts for more the less noise it lets through.
        noise_left = np.einsum("ijk,ijk->i", gains, gains) / counts
        weights = members / (noise_left[:, None] + 0.1) / noise[:, 0]
        # A patch far noisier than the stack's own matched by chance, or is not cleaned by it.
        weights *= variances[rows] < _MUCH_NOISIER * reference_variance
        return across.swapaxes(1, 2) @ (gains * spectra), weights

    return stacks.assemble(estimate)


@lru_cache(maxsize=4)
def _cosines_across(size: int) -> Array:
    """For each count, the cosine basis across that many members, padded with zeros."""
    bases = np.zeros((size + 1, size, size), np.float32)
    for count in range(1, size + 1):
        bases[count, :count, :count] = cosine_basis(count)
    return bases
