"""Softmax attention and its gradients, a few queries at a time so that they stay in the cache.

Every array is contiguous float32, with a window on its first axis. The scores are
``queries @ keys``, for queries of (count, depth) and keys of (depth, count). Key number k has the
value ``values[k * step :][:width]``, so values may be overlapping patches of one signal. Each row
of `barred` gives the first and last key, plus one, that its query may not use. The count of keys
and `width` must be at least `LANES`.
"""

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel
from skecg._kernels.exp2 import LARGEST_EXPONENT, exp2_of_negative
from skecg._kernels.products import NO_FLOOR, add_into, multiply, overlapping_rows

_QUERIES_AT_A_TIME = 12
_GRADIENTS_AT_A_TIME = 48  # queries
_NEGLIGIBLE = np.float32(LARGEST_EXPONENT)
_BARRED = np.float32(-1e9)
_LOG2_E = np.float32(1.4426950408889634)


@kernel
def attend(
    queries: Array, keys: Array, values: Array, step: int, barred: Array, width: int
) -> Array:
    """For each query, the mean of the values, weighted by the softmax of its scores."""
    n_windows, n_queries, _ = queries.shape
    n_keys = keys.shape[2]
    means = np.empty((n_windows, n_queries, width), np.float32)
    weights = np.empty((_QUERIES_AT_A_TIME, n_keys), np.float32)
    zeros = np.zeros(max(n_keys, width), np.float32)
    for window in range(n_windows):
        rows = overlapping_rows(values[window], n_keys, width, step)
        for first in range(0, n_queries, _QUERIES_AT_A_TIME):
            batch = slice(first, first + _QUERIES_AT_A_TIME)
            shares = _softmax(queries[window, batch], keys[window], barred[batch], zeros, weights)
            multiply(_strided(shares), rows, zeros, NO_FLOOR, means[window, batch])
    return means


@kernel
def attention_gradients(
    queries: Array,
    keys: Array,
    values: Array,
    step: int,
    barred: Array,
    gradient: Array,
    value_gradient: Array,
) -> tuple[Array, Array]:
    """The gradients of queries and keys, given the `gradient` of `attend`'s result.

    That of each key's value is added to `value_gradient`, (windows, keys, width), unless that
    array is empty.
    """
    n_windows, n_queries, width = gradient.shape
    depth, n_keys = keys.shape[1:]
    query_gradient = np.empty_like(queries)
    key_gradient = np.zeros_like(keys)
    weights = np.empty((_GRADIENTS_AT_A_TIME, n_keys), np.float32)
    weight_gradient = np.empty_like(weights)
    key_part = np.empty((depth, n_keys), np.float32)
    value_part = np.empty((n_keys, width), np.float32)
    zeros = np.zeros(max(n_keys, width), np.float32)
    for window in range(n_windows):
        columns = overlapping_rows(values[window], n_keys, width, step).T.copy()
        for first in range(0, n_queries, _GRADIENTS_AT_A_TIME):
            batch = slice(first, first + _GRADIENTS_AT_A_TIME)
            shares = _softmax(queries[window, batch], keys[window], barred[batch], zeros, weights)
            mean_gradient = _strided(gradient[window, batch])
            score_gradient = weight_gradient[: len(shares)]
            multiply(mean_gradient, _strided(columns), zeros, NO_FLOOR, score_gradient)
            _through_softmax(shares, score_gradient)
            np.dot(score_gradient, keys[window].T, query_gradient[window, batch])
            transposed = _strided(queries[window, batch]).T
            multiply(transposed, _strided(score_gradient), zeros, NO_FLOOR, key_part)
            add_into(key_part.ravel(), key_gradient[window].ravel())
            if value_gradient.size:
                multiply(_strided(shares).T, mean_gradient, zeros, NO_FLOOR, value_part)
                add_into(value_part.ravel(), value_gradient[window].ravel())
    return query_gradient, key_gradient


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
def _softmax(queries: Array, keys: Array, barred: Array, zeros: Array, buffer: Array) -> Array:
    scores = buffer[: len(queries)]
    multiply(_strided(queries), _strided(keys), zeros, NO_FLOOR, scores)
    for index in range(len(scores)):
        row = scores[index]
        row[barred[index, 0] : barred[index, 1]] = _BARRED
        highest = _largest(row)
        total = np.float32(0)
        for k in range(len(row)):
            exponent = min((highest - row[k]) * _LOG2_E, _NEGLIGIBLE)
            row[k] = exp2_of_negative(np.int32(exponent * np.float32(2**23)))
            total += row[k]
        for k in range(len(row)):
            row[k] /= total
    return scores


@kernel
def _strided(matrix: Array) -> Array:
    """The same matrix, typed so that `multiply` is compiled only once."""
    return overlapping_rows(matrix.ravel(), matrix.shape[0], matrix.shape[1], matrix.shape[1])


@kernel
def _largest(values: Array) -> np.float32:
    """Floats order as their bits do, once negative ones are flipped; integer maxima vectorise."""
    bits = values.view(np.int32)
    best = np.int32(-0x7FFFFFFF)
    for k in range(len(bits)):
        best = max(best, np.int32(bits[k] ^ (bits[k] >> 31 & 0x7FFFFFFF)))
    return np.int32(best ^ (best >> 31 & 0x7FFFFFFF)).view(np.float32)
