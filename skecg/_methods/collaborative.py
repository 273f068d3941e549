"""Collaborative filtering: shrink the cosine spectrum of each stack of patches, as BM3D does.

A first round gives a pilot estimate. A second matches on that, and takes Wiener gains from it.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from skecg._core import Array, Level
from skecg._core.dsp import filter_mirrored, moving_median
from skecg._kernels.matching import HOPS_PER_PATCH, match_all_along, overlap_add
from skecg._methods.real_noise import Settings, by_kind_of_noise

_GUIDE_CYCLES = 9.0  # per patch; faster detail is mostly noise, and no help in matching
_TAPS = 32  # samples of a patch that the coarse search compares
_VALUES_AT_A_TIME = 2**16  # to stay in the cache
_LONGEST_MATRIX = 400  # up to here a product is faster than a fast transform

_THRESHOLD = 2.7  # noise standard deviations
_MUCH_NOISIER = 2.0  # a ratio of variances
_PILOT_LIMIT = 0.3  # on the distance of a match in the pilot, in noise variances
_TINY = np.float32(1e-8)

# Each round has a patch length, and a limit on the distance of a match
# over the usual one nearby. All lengths are in patches.
_ROUNDS = ((2.6, 3.0), (1.6, 6.0))
_SLOW_CYCLES = 4.0  # per patch; motion is slower than this, and muscle faster
_SLOW_SPAN, _FAST_SPAN = 15.0, 5.4  # over which each kind's level is taken
_DEVIATION = 3.0  # power, in noise variances, from which a patch keeps its own shape


class Stacks:
    """For patches all along a signal, the places that resemble them in a smooth `guide`.

    `starts` and `distances` are (stacks, members), nearest first. The first member is
    the patch itself.
    """

    def __init__(self, guide: Array, length: int, search: int, size: int) -> None:
        self.n_times = len(guide)
        self.length = length = min(length, len(guide))
        self.hop = max(1, length // HOPS_PER_PATCH)
        starts, distances = match_all_along(guide, length, search, _TAPS, size, length // 2)
        distances[:, 0] = -np.inf
        order = np.argsort(distances, axis=1, kind="stable")
        self.starts = np.take_along_axis(starts, order, axis=1)
        self.distances = np.take_along_axis(distances, order, axis=1)

    def patches(self, x: Array, rows: slice) -> Array:
        """The (stacks, members, samples) of `x` for some of the stacks."""
        return sliding_window_view(x, self.length)[self.starts[rows]]

    def chunks(self) -> list[slice]:
        step = max(1, _VALUES_AT_A_TIME // (self.length * self.starts.shape[1]))
        return [slice(first, first + step) for first in range(0, len(self.starts), step)]

    def assemble(self, estimate: Callable[[slice], tuple[Array, Array]]) -> Array:
        """Average into a signal the spectra that `estimate` gives, by the weights it gives."""
        total, weight_sum = np.zeros((2, self.n_times))
        window = (np.hanning(self.length + 2)[1:-1] ** 0.7).astype(np.float32)
        for rows in self.chunks():
            spectra, weights = estimate(rows)
            patches = _cosine_transform(spectra, inverse=True).reshape(-1, self.length)
            weights = weights.astype(np.float32).ravel()
            overlap_add(patches, self.starts[rows].ravel(), weights, window, total, weight_sum)
        return total / weight_sum


def collaborative(x: Array, settings: Settings, stack_size: int) -> Array:
    stacks = 2 * settings.patch + 1, settings.search, stack_size
    return by_kind_of_noise(
        x,
        settings,
        lambda x, sigma: _white(x, *stacks, settings.bandwidth * sigma),
        lambda found: _coloured(found.signal, *stacks, settings.bandwidth),
        second_stage=0.15,
    )


def _white(x: Array, length: int, search: int, size: int, sigma: Level) -> Array:
    """Denoise with stacks of up to `size` patches of `length` samples."""
    centre = np.median(x)
    unit = float(np.median(sigma))
    scaled = ((x - centre) / unit).astype(np.float32)
    variance = np.square(sigma / unit) if np.ndim(sigma) else None
    cutoff = _GUIDE_CYCLES / length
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
        spectra = across @ _cosine_transform(stacks.patches(x, rows))
        if pilot is None:
            gains = (np.square(spectra) > _THRESHOLD**2 * noise).astype(np.float32)
        else:
            pilot_power = np.square(across @ _cosine_transform(stacks.patches(pilot, rows)))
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
        bases[count, :count, :count] = _cosine_basis(count)
    return bases


def _coloured(x: Array, length: int, search: int, size: int, strength: float) -> Array:
    """Average each stack by its members' own noise spectra, and keep what stands out of them.

    `x` is in single precision, with unit variance and no baseline.
    """
    estimate = x
    pilot = None
    for stretch, limit in _ROUNDS:
        stacks = Stacks(_coloured_guide(estimate, length), round(stretch * length), search, size)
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
        strays[rows] = _cosine_transform(stacks.patches(x, rows)[:, 0] - mean) ** 2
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
        spectra = _cosine_transform(stacks.patches(x, rows))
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
            expected = _cosine_transform(stacks.patches(pilot, rows))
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


def _coloured_guide(x: Array, length: int) -> Array:
    """`x` without the slow motion and the fast muscle noise that would mislead a match."""

    def band(frequencies: Array) -> Array:
        cycles = frequencies * length
        return cycles / (cycles + 0.4) / (1 + (cycles / _GUIDE_CYCLES) ** 8)

    return filter_mirrored(x, 1.0, band)


def _cosine_transform(patches: Array, inverse: bool = False) -> Array:
    """The orthonormal DCT along the last axis."""
    length = patches.shape[-1]
    if length > _LONGEST_MATRIX:
        return (fft.idct if inverse else fft.dct)(patches, norm="ortho")
    basis = _cosine_basis(length) if inverse else _cosine_basis(length).T
    return (patches.reshape(-1, length) @ basis).reshape(patches.shape)


@lru_cache(maxsize=64)
def _cosine_basis(length: int) -> Array:
    """One cosine to a row."""
    return fft.dct(np.eye(length), norm="ortho", axis=0).astype(np.float32)
