"""A convolutional layer and its gradients. Every array is contiguous float32.

Signals are (windows, times, channels), and weights are (taps · channels, outputs), with at least
`LANES` outputs. Windows are done apart, so a batch changes no result.
"""

import numpy as np

from skecg._core import Array
from skecg._kernels.alignment import empty_aligned
from skecg._kernels.compile import kernel
from skecg._kernels.products import (
    NO_FLOOR,
    add_into,
    as_matrix,
    copy_into,
    multiply,
    overlapping_rows,
)


@kernel
def convolve_windows(x: Array, matrix: Array, bias: Array, rectify: bool) -> Array:
    """Zero-padded convolution, followed by a ReLU if `rectify`."""
    floor = np.float32(0) if rectify else NO_FLOOR
    n_windows, n_times, width = len(x), x.shape[1], matrix.shape[1]
    result = empty_aligned(n_windows * n_times * width).reshape(n_windows, n_times, width)
    for window in range(n_windows):
        multiply(_patches(x[window], len(matrix)), as_matrix(matrix), bias, floor, result[window])
    return result


@kernel
def _patches(window: Array, depth: int) -> Array:
    """For each time, a row of the `depth` values around it."""
    n_times, n_channels = window.shape
    if depth == n_channels:
        return as_matrix(window)
    padded = empty_aligned(window.size + depth)
    before = depth // n_channels // 2 * n_channels
    padded[:before] = 0
    copy_into(window.ravel(), padded[before:])
    padded[before + window.size :] = 0
    return overlapping_rows(padded, n_times, depth, n_channels)


@kernel
def weight_gradients(x: Array, gradient: Array, n_taps: int) -> tuple[Array, Array]:
    """The gradients of a convolution's matrix and bias, given that of its output."""
    n_windows, n_times, n_channels = x.shape
    depth = n_taps * n_channels
    width = gradient.shape[2]
    matrix_gradient = np.zeros((depth, width), np.float32)
    bias_gradient = np.zeros(width, np.float32)
    product = np.empty_like(matrix_gradient)
    no_bias = np.zeros_like(bias_gradient)
    for window in range(n_windows):
        patches = _patches(x[window], depth)
        multiply(patches.T, as_matrix(gradient[window]), no_bias, NO_FLOOR, product)
        add_into(product.ravel(), matrix_gradient.ravel())
        for time in range(n_times):
            for k in range(width):
                bias_gradient[k] += gradient[window, time, k]
    return matrix_gradient, bias_gradient
