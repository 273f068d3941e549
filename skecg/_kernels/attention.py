"""Softmax attention, a few queries at a time so that they stay in the cache.

Every array is contiguous, and but for `barred` is float32 of (count, channels). The keys
are spread evenly over the values, and each stands for the `patch_size` values centred on it, which
must hold at least `LANES` numbers. Each row of `barred` gives the first and last key, plus one,
that its query may not use.
"""

import numpy as np

from skecg._core import Array
from skecg._kernels.alignment import empty_aligned, full_aligned
from skecg._kernels.compile import kernel
from skecg._kernels.exp2 import LARGEST_EXPONENT, exp2_of_negative
from skecg._kernels.products import NO_FLOOR, as_matrix, copy_into, multiply, overlapping_rows
from skecg._kernels.simd import LANES

_QUERIES_AT_A_TIME = 12
_NEGLIGIBLE = np.float32(LARGEST_EXPONENT)
_BARRED = np.float32(-1e9)
_FILLER = np.float32(-1e12)  # the score of a key that only fills up a vector
_LOG2_E = np.float32(1.4426950408889634)


@kernel
def attend(queries: Array, keys: Array, values: Array, patch_size: int, barred: Array) -> Array:
    """For each query, the mean patch of the values, weighted by the softmax of query · key."""
    n_keys, width = len(keys), patch_size * values.shape[1]
    means = np.empty((len(queries), width), np.float32)
    weights = empty_aligned(_QUERIES_AT_A_TIME * _filled_up(n_keys)).reshape(_QUERIES_AT_A_TIME, -1)
    zeros = full_aligned(max(weights.shape[1], width), 0.0)
    columns, patches = _as_columns(keys), _patches(values, n_keys, patch_size)
    for first in range(0, len(queries), _QUERIES_AT_A_TIME):
        batch = slice(first, first + _QUERIES_AT_A_TIME)
        shares = weights[: len(barred[batch])]
        multiply(as_matrix(queries[batch]), columns, zeros, zeros[:0], NO_FLOOR, shares)
        _softmax(shares, barred[batch], n_keys)
        multiply(as_matrix(shares), patches, zeros, zeros[:0], NO_FLOOR, means[batch])
    return means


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
def _largest(values: Array) -> np.float32:
    """Floats order as their bits do, once negative ones are flipped; integer maxima vectorise."""
    bits = values.view(np.int32)
    best = np.int32(-0x7FFFFFFF)
    for k in range(len(bits)):
        best = max(best, np.int32(bits[k] ^ (bits[k] >> 31 & 0x7FFFFFFF)))
    return np.int32(best ^ (best >> 31 & 0x7FFFFFFF)).view(np.float32)
