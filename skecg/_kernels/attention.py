"""Softmax attention and its gradients, a few queries at a time so that they stay in the cache.

Every array is contiguous, and but for `barred` is float32 of (windows, count, channels). The keys
are spread evenly over the values, and each stands for the `patch_size` values centred on it, which
must hold at least `LANES` numbers. Each row of `barred` gives the first and last key, plus one,
that its query may not use.
"""

import numpy as np

from skecg._core import Array
from skecg._kernels.alignment import empty_aligned, full_aligned
from skecg._kernels.compile import kernel
from skecg._kernels.exp2 import LARGEST_EXPONENT, exp2_of_negative
from skecg._kernels.products import (
    NO_FLOOR,
    add_into,
    as_matrix,
    copy_into,
    multiply,
    overlapping_rows,
)
from skecg._kernels.simd import LANES

_QUERIES_AT_A_TIME = 12
_GRADIENTS_AT_A_TIME = 48  # queries
_NEGLIGIBLE = np.float32(LARGEST_EXPONENT)
_BARRED = np.float32(-1e9)
_FILLER = np.float32(-1e12)  # the score of a key that only fills up a vector
_LOG2_E = np.float32(1.4426950408889634)


@kernel
def attend(queries: Array, keys: Array, values: Array, patch_size: int, barred: Array) -> Array:
    """For each query, the mean patch of the values, weighted by the softmax of query · key."""
    n_windows, n_queries, _ = queries.shape
    n_keys = keys.shape[1]
    width = patch_size * values.shape[2]
    means = np.empty((n_windows, n_queries, width), np.float32)
    weights = empty_aligned(_QUERIES_AT_A_TIME * _filled_up(n_keys)).reshape(_QUERIES_AT_A_TIME, -1)
    zeros = full_aligned(max(weights.shape[1], width), 0.0)
    for window in range(n_windows):
        columns = _as_columns(keys[window])
        patches = _patches(values[window], n_keys, patch_size)
        for first in range(0, n_queries, _QUERIES_AT_A_TIME):
            batch = slice(first, first + _QUERIES_AT_A_TIME)
            shares = weights[: len(barred[batch])]
            multiply(as_matrix(queries[window, batch]), columns, zeros, NO_FLOOR, shares)
            _softmax(shares, barred[batch], n_keys)
            multiply(as_matrix(shares), patches, zeros, NO_FLOOR, means[window, batch])
    return means


@kernel
def attention_gradients(
    queries: Array, keys: Array, values: Array, patch_size: int, barred: Array, gradient: Array
) -> tuple[Array, Array, Array]:
    """The gradients of queries, keys and values, given the `gradient` of `attend`'s result.

    That of the values is left at zero unless each is a patch of its own.
    """
    n_windows, n_queries, width = gradient.shape
    n_keys, depth = keys.shape[1:]
    query_gradient = np.empty_like(queries)
    key_gradient = np.zeros((n_windows, depth, _filled_up(n_keys)), np.float32)
    value_gradient = np.zeros_like(values)
    weights = np.empty((_GRADIENTS_AT_A_TIME, _filled_up(n_keys)), np.float32)
    weight_gradient = np.empty_like(weights)
    key_part = np.empty_like(key_gradient[0])
    value_part = np.empty((n_keys, width), np.float32)
    zeros = np.zeros(max(weights.shape[1], width), np.float32)
    for window in range(n_windows):
        columns = _as_columns(keys[window])
        key_rows = columns.T.copy()
        patch_columns = as_matrix(_patches(values[window], n_keys, patch_size).T.copy())
        for first in range(0, n_queries, _GRADIENTS_AT_A_TIME):
            batch = slice(first, first + _GRADIENTS_AT_A_TIME)
            some_queries = as_matrix(queries[window, batch])
            shares = weights[: len(some_queries)]
            multiply(some_queries, columns, zeros, NO_FLOOR, shares)
            _softmax(shares, barred[batch], n_keys)
            mean_gradient = as_matrix(gradient[window, batch])
            score_gradient = weight_gradient[: len(shares)]
            multiply(mean_gradient, patch_columns, zeros, NO_FLOOR, score_gradient)
            _through_softmax(shares, score_gradient)
            np.dot(score_gradient, key_rows, query_gradient[window, batch])
            multiply(some_queries.T, as_matrix(score_gradient), zeros, NO_FLOOR, key_part)
            add_into(key_part.ravel(), key_gradient[window].ravel())
            if patch_size == 1:
                multiply(as_matrix(shares).T[:n_keys], mean_gradient, zeros, NO_FLOOR, value_part)
                add_into(value_part.ravel(), value_gradient[window].ravel())
    return query_gradient, key_gradient.transpose(0, 2, 1)[:, :n_keys], value_gradient


@kernel
def _filled_up(n_keys: int) -> int:
    """To whole vectors."""
    return (n_keys + LANES - 1) // LANES * LANES


@kernel
def _as_columns(keys: Array) -> Array:
    n_keys, depth = keys.shape
    columns = full_aligned(depth * _filled_up(n_keys), 0.0).reshape(depth, -1)
    for key in range(n_keys):
        for k in range(depth):
            columns[k, key] = keys[key, k]
    return as_matrix(columns)


@kernel
def _patches(values: Array, n_keys: int, patch_size: int) -> Array:
    """A row for each key."""
    n_times, n_channels = values.shape
    step = n_times // n_keys * n_channels
    padded = full_aligned(_filled_up(n_keys) * step + patch_size * n_channels, 0.0)
    copy_into(values.ravel(), padded[patch_size // 2 * n_channels :])
    return overlapping_rows(padded, _filled_up(n_keys), patch_size * n_channels, step)


@kernel
def _softmax(scores: Array, barred: Array, n_keys: int) -> None:
    """Turn each row of `scores` into weights."""
    for index in range(len(scores)):
        row = scores[index]
        row[barred[index, 0] : barred[index, 1]] = _BARRED
        row[n_keys:] = _FILLER
        highest = _largest(row)
        total = np.float32(0)
        for k in range(len(row)):
            exponent = min((highest - row[k]) * _LOG2_E, _NEGLIGIBLE)
            row[k] = exp2_of_negative(np.int32(exponent * np.float32(2**23)))
            total += row[k]
        for k in range(len(row)):
            row[k] /= total


@kernel
def _through_softmax(weights: Array, gradient: Array) -> None:
    """Turn the `gradient` of softmax weights into that of their scores."""
    for row in range(len(weights)):
        mean = np.float32(0)
        for k in range(weights.shape[1]):
            mean += weights[row, k] * gradient[row, k]
        for k in range(weights.shape[1]):
            gradient[row, k] = weights[row, k] * (gradient[row, k] - mean)


@kernel
def _largest(values: Array) -> np.float32:
    """Floats order as their bits do, once negative ones are flipped; integer maxima vectorise."""
    bits = values.view(np.int32)
    best = np.int32(-0x7FFFFFFF)
    for k in range(len(bits)):
        best = max(best, np.int32(bits[k] ^ (bits[k] >> 31 & 0x7FFFFFFF)))
    return np.int32(best ^ (best >> 31 & 0x7FFFFFFF)).view(np.float32)
