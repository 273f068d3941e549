"""Stacks of similar patches, in the cosine domain."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from skecg._core import Array
from skecg._core.dsp import filter_mirrored
from skecg._kernels.matching import HOPS_PER_PATCH, match_all_along, overlap_add

GUIDE_CYCLES = 9.0  # per patch; faster detail is mostly noise, and no help in matching
_TAPS = 32  # samples of a patch that the coarse search compares
_VALUES_AT_A_TIME = 2**16  # to stay in the cache
_LONGEST_MATRIX = 400  # up to here a product is faster than a fast transform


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
            patches = cosine_transform(spectra, inverse=True).reshape(-1, self.length)
            weights = weights.astype(np.float32).ravel()
            overlap_add(patches, self.starts[rows].ravel(), weights, window, total, weight_sum)
        return total / weight_sum


def coloured_guide(x: Array, length: int) -> Array:
    """`x` without the slow motion and the fast muscle noise that would mislead a match."""

    def band(frequencies: Array) -> Array:
        cycles = frequencies * length
        return cycles / (cycles + 0.4) / (1 + (cycles / GUIDE_CYCLES) ** 8)

    return filter_mirrored(x, 1.0, band)


def cosine_transform(patches: Array, inverse: bool = False) -> Array:
    """The orthonormal DCT along the last axis."""
    length = patches.shape[-1]
    if length > _LONGEST_MATRIX:
        return (fft.idct if inverse else fft.dct)(patches, norm="ortho")
    basis = cosine_basis(length) if inverse else cosine_basis(length).T
    return (patches.reshape(-1, length) @ basis).reshape(patches.shape)


@lru_cache(maxsize=64)
def cosine_basis(length: int) -> Array:
    """One cosine to a row."""
    return fft.dct(np.eye(length), norm="ortho", axis=0).astype(np.float32)
