"""A convolutional layer and its gradients. Every array is contiguous float32.

Signals are (windows, times, channels), and weights are (taps · channels, outputs), with at least
`LANES` outputs. Windows are done apart, so a batch changes no result.
"""

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel
from skecg._kernels.products import NO_FLOOR, add_into, copy_into, multiply, overlapping_rows


@kernel
def convolve_windows(x: Array, matrix: Array, bias: Array, rectify: bool) -> Array:
    """Zero-padded convolution, followed by a ReLU if `rectify`."""
    n_windows, n_times, n_channels = x.shape
    depth, width = matrix.shape
    padded = np.zeros(n_times * n_channels + depth, np.float32)
    patches = overlapping_rows(padded, n_times, depth, n_channels)
    weights = overlapping_rows(matrix.ravel(), depth, width, width)
    result = np.empty((n_windows, n_times, width), np.float32)
    for window in range(n_windows):
        copy_into(x[window].ravel(), padded[depth // n_channels // 2 * n_channels :])
        multiply(patches, weights, bias, np.float32(0) if rectify else NO_FLOOR, result[window])
    return result


@kernel
def residual_block(
    x: Array, first: Array, first_bias: Array, second: Array, second_bias: Array
) -> Array:
    """`x` plus two convolutions of it, of three taps each, with a ReLU between them.

    One window at a time, so that the hidden layer never leaves the cache.
    """
    n_windows, n_times, width = x.shape
    depth = 3 * width
    padded = np.zeros((n_times + 2, width), np.float32)
    hidden = np.zeros_like(padded)
    patches = overlapping_rows(padded.ravel(), n_times, depth, width)
    hidden_patches = overlapping_rows(hidden.ravel(), n_times, depth, width)
    first_weights = overlapping_rows(first.ravel(), depth, width, width)
    second_weights = overlapping_rows(second.ravel(), depth, width, width)
    result = np.empty_like(x)
    for window in range(n_windows):
        copy_into(x[window].ravel(), padded[1:].ravel())
        multiply(patches, first_weights, first_bias, np.float32(0), hidden[1:-1])
        multiply(hidden_patches, second_weights, second_bias, NO_FLOOR, result[window])
        add_into(x[window].ravel(), result[window].ravel())
    return result


@kernel
def weight_gradients(x: Array, gradient: Array, n_taps: int) -> tuple[Array, Array]:
    """The gradients of a convolution's matrix and bias, given that of its output."""
    n_windows, n_times, n_channels = x.shape
    depth = n_taps * n_channels
    width = gradient.shape[2]
    padded = np.zeros(n_times * n_channels + depth, np.float32)
    patches = overlapping_rows(padded, n_times, depth, n_channels)
    matrix_gradient = np.zeros((depth, width), np.float32)
    bias_gradient = np.zeros(width, np.float32)
    product = np.empty_like(matrix_gradient)
    no_bias = np.zeros_like(bias_gradient)
    for window in range(n_windows):
        copy_into(x[window].ravel(), padded[n_taps // 2 * n_channels :])
        rows = overlapping_rows(gradient[window].ravel(), n_times, width, width)
        multiply(patches.T, rows, no_bias, NO_FLOOR, product)
        add_into(product.ravel(), matrix_gradient.ravel())
        for time in range(n_times):
            for k in range(width):
                bias_gradient[k] += gradient[window, time, k]
    return matrix_gradient, bias_gradient
