"""The network's operations in NumPy."""

from collections.abc import Mapping, Sequence

import numpy as np

from skecg._core import Array
from skecg._kernels import convolve_windows, softmax_in_place
from skecg._learned.network.architecture import CONTEXT


def patches(x: Array, size: int, hop: int = 1) -> Array:
    """Zero-padded stretches around every `hop`-th time, flattened into channels."""
    if size == 1:
        return x[:, ::hop]
    n_windows, n_times, n_channels = x.shape
    padded = np.zeros((n_windows, n_times + size - 1, n_channels), x.dtype)
    padded[:, size // 2 :][:, :n_times] = x
    across_windows, across_times, across_channels = padded.strides
    shape = (n_windows, n_times // hop, size * n_channels)
    strides = (across_windows, hop * across_times, across_channels)
    return np.ndarray(shape, x.dtype, padded, strides=strides).copy()


def softmax_of_products(left: Array, right: Array, barred: Array) -> Array:
    """For each row of `left`, weights over the rows of `right` that are not `barred`."""
    scores = left @ right.swapaxes(1, 2)
    softmax_in_place(scores, barred)
    return scores


class NumpyOperations:
    """Runs the network on trained `weights`."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self.weights = weights

    def convolve(self, name: str, x: Array, width: int, size: int = 3, gain: float = 1) -> Array:
        matrix, bias = self.weights[name].T, self.weights[f"{name}.bias"]
        if matrix.shape != (size * x.shape[-1], width) or bias.shape != (width,):
            raise ValueError(f"{name} has the wrong shape")
        return convolve_windows(np.ascontiguousarray(x), matrix, bias)

    def embed(self, name: str, x: Array, width: int) -> Array:
        return patches(x, CONTEXT) @ self.weights[name].T

    def average_similar(
        self, queries: Array, keys: Array, values: Array, log_sharpness: Array, barred: Array
    ) -> Array:
        sharpness = np.exp(3 * np.tanh(log_sharpness / 3) - 1)
        # -|q - k|² = 2 q·k - |k|², less a term that the softmax ignores.
        left = sharpness * self.join([2 * queries, -np.ones_like(sharpness)])
        right = self.join([keys, np.square(keys).sum(axis=-1, keepdims=True)])
        return softmax_of_products(left, right, barred) @ values

    def patches(self, x: Array, size: int, hop: int) -> Array:
        return patches(x, size, hop)

    def relu(self, x: Array) -> Array:
        return np.maximum(x, 0, out=x)

    def sum_channels(self, x: Array) -> Array:
        return sum(np.split(x, x.shape[-1], axis=-1))  # type: ignore[return-value]  # beats x.sum

    def join(self, parts: Sequence[Array], axis: int = -1) -> Array:
        return np.concatenate(parts, axis)

    def constant(self, x: Array) -> Array:
        return x.astype(np.float32, copy=False)
