"""A convolutional layer, as matrix products that need no copy of each patch."""

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel


@kernel
def convolve_windows(x: Array, matrix: Array, bias: Array) -> Array:
    """Zero-padded convolution of (windows, times, channels) by (taps · channels, outputs).

    Every `size`-th patch starts where the last one ends, so those patches already lie in
    memory as the rows of a matrix. Windows are done apart, so a batch changes no result.
    """
    n_windows, n_times, n_channels = x.shape
    size, width = len(matrix) // n_channels, len(bias)
    n_rows = (n_times + size - 1) // size
    padded = np.zeros((n_rows + 1) * size * n_channels, x.dtype)
    products, result = (
        np.empty((n_rows, width), x.dtype),
        np.empty((n_windows, n_times, width), x.dtype),
    )
    for window in range(n_windows):
        samples, inside = x[window].ravel(), padded[size // 2 * n_channels :]
        for k in range(len(samples)):
            inside[k] = samples[k]
        for phase in range(size):
            rows = padded[phase * n_channels :][: n_rows * len(matrix)].reshape(n_rows, len(matrix))
            np.dot(rows, matrix, products)
            for row, time in enumerate(range(phase, n_times, size)):
                for k in range(width):
                    result[window, time, k] = products[row, k] + bias[k]
    return result
