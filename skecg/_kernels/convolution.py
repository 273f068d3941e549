"""A convolutional layer. Every array is contiguous float32."""

import numpy as np

from skecg._core import Array
from skecg._kernels.alignment import empty_aligned
from skecg._kernels.compile import kernel
from skecg._kernels.products import NO_FLOOR, as_matrix, copy_into, multiply, overlapping_rows


@kernel
def convolve(x: Array, matrix: Array, bias: Array, onto: Array, rectify: bool) -> Array:
    """Zero-padded convolution, added `onto` those values if any, and a ReLU if `rectify`.

    `x` is (times, channels), and `matrix` is (taps · channels, outputs), with `LANES` or more.
    """
    floor = np.float32(0) if rectify else NO_FLOOR
    result = empty_aligned(len(x) * matrix.shape[1]).reshape(len(x), -1)
    multiply(_patches(x, len(matrix)), as_matrix(matrix), bias, onto, floor, result)
    return result


@kernel
def _patches(x: Array, depth: int) -> Array:
    """For each time, a row of the `depth` values around it."""
    n_times, n_channels = x.shape
    if depth == n_channels:
        return as_matrix(x)
    padded = empty_aligned(x.size + depth)
    before = depth // n_channels // 2 * n_channels
    padded[:before] = 0
    copy_into(x.ravel(), padded[before:])
    padded[before + x.size :] = 0
    return overlapping_rows(padded, n_times, depth, n_channels)
