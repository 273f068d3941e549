"""The network's operations on NumPy arrays."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from skecg._core import Array
from skecg._kernels import LANES, attend, convolve_windows, residual_block
from skecg._learned.network.architecture import CONTEXT, Attention


def widened(x: Array) -> Array:
    """Contiguous, and with zeros added to a last axis that is too short for the kernels."""
    if x.shape[-1] >= LANES:
        return np.ascontiguousarray(x)
    wide = np.zeros((*x.shape[:-1], LANES), np.float32)
    wide[..., : x.shape[-1]] = x
    return wide


def convolve(x: Array, matrix: Array, bias: Array, relu: bool) -> Array:
    """Zero-padded convolution, by a matrix of (taps · channels, outputs)."""
    result = convolve_windows(np.ascontiguousarray(x), widened(matrix), widened(bias), relu)
    return result if len(bias) >= LANES else result[..., : len(bias)].copy()


class AttentionInputs(NamedTuple):
    """The first arguments of the attention kernels."""

    queries: Array
    keys: Array
    values: Array
    step: int
    barred: Array


def attention_inputs(
    queries: Array, keys: Array, values: Array, layout: Attention
) -> AttentionInputs:
    """Lay the arrays out for the kernels, and make up too few keys with ones that never match."""
    n_windows, n_times, n_channels = values.shape
    columns = widened(keys.swapaxes(1, 2))
    if keys.shape[1] < LANES:
        never = np.zeros((n_windows, 1, LANES), np.float32)
        never[..., keys.shape[1] :] = -1e12
        columns = np.concatenate([columns, never], axis=1)
        queries = np.concatenate([queries, np.ones_like(queries[..., :1])], axis=-1)
    length = columns.shape[2] * layout.key_hop + layout.patch_size
    padded = np.zeros((n_windows, length, n_channels), np.float32)
    padded[:, layout.patch_size // 2 :][:, :n_times] = values
    flat = padded.reshape(n_windows, -1)
    step = layout.key_hop * n_channels
    barred = np.minimum(layout.barred, keys.shape[1])
    return AttentionInputs(np.ascontiguousarray(queries), columns, flat, step, barred)


class NumpyOperations:
    """Runs the network on trained `weights`."""

    exp, tanh = staticmethod(np.exp), staticmethod(np.tanh)

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self.weights = weights

    def convolve(
        self, name: str, x: Array, width: int, size: int = 3, gain: float = 1, relu: bool = False
    ) -> Array:
        return convolve(x, *self._layer(name, size * x.shape[-1], width), relu)

    def residual_block(self, name: str, x: Array) -> Array:
        if (width := x.shape[-1]) < LANES:
            raise ValueError(f"{name} is too narrow")
        first = self._layer(f"{name}.a", 3 * width, width)
        second = self._layer(f"{name}.b", 3 * width, width)
        return residual_block(np.ascontiguousarray(x), *first, *second)

    def _layer(self, name: str, n_inputs: int, width: int) -> tuple[Array, Array]:
        """Its matrix and bias. Kernels check no bounds, so a damaged file must be stopped here."""
        matrix, bias = self.weights[name].T, self.weights[f"{name}.bias"]
        if matrix.shape != (n_inputs, width) or bias.shape != (width,):
            raise ValueError(f"{name} has the wrong shape")
        return np.ascontiguousarray(matrix), bias

    def embed(self, name: str, x: Array, width: int) -> Array:
        matrix = self.weights[name].T
        if matrix.shape != (CONTEXT, width):
            raise ValueError(f"{name} has the wrong shape")
        return convolve(x, matrix, np.zeros(width, np.float32), relu=False)

    def attend(self, queries: Array, keys: Array, values: Array, layout: Attention) -> Array:
        width = layout.patch_size * values.shape[-1]
        return attend(*attention_inputs(queries, keys, values, layout), width)

    def sum_channels(self, x: Array) -> Array:
        return x @ np.ones((x.shape[-1], 1), np.float32)  # far faster than x.sum on a short axis

    def join(self, parts: Sequence[Array], axis: int = -1) -> Array:
        return np.concatenate(parts, axis)

    def constant(self, x: Array) -> Array:
        return x.astype(np.float32, copy=False)
