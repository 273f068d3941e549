"""Products of small float32 matrices, which may be overlapping views of one signal.

BLAS would need a copy of every patch, and at these sizes spends half of its time on packing.
"""

from typing import Any

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel
from skecg._kernels.simd import (
    HAS_AVX512,
    LANES,
    load,
    load_repeated,
    maximum,
    multiply_add,
    repeated,
    store,
)

NO_FLOOR = np.float32(-3e38)
_ROWS = 6  # in a tile; their sums then fill twelve of AVX2's sixteen registers
_WIDEST = 4 * LANES if HAS_AVX512 else LANES  # Wide tiles need fewer loads, but more registers.
_FLOAT_BYTES = 4


@kernel
def multiply(left: Array, right: Array, bias: Array, floor: np.float32, out: Array) -> None:
    """Set `out` to ``maximum(left @ right + bias, floor)``.

    `left` may have any strides. `right` must have contiguous rows of at least `LANES` values.
    A tile that would cross an edge is moved back inside, and so computes some values twice.
    """
    width = right.shape[1]
    for start in range(0, width, _WIDEST):
        stop = min(start + _WIDEST, width)
        column = min(start, stop - LANES)
        last = stop - LANES - column
        # Each width of vector is a type of its own, so it must be a constant.
        if last == 0 or not HAS_AVX512:
            _multiply_columns(left, right, bias, repeated(floor, 1), out, column, last)
        elif last <= LANES:
            _multiply_columns(left, right, bias, repeated(floor, 2), out, column, last)
        elif last <= 2 * LANES:
            _multiply_columns(left, right, bias, repeated(floor, 3), out, column, last)
        else:
            _multiply_columns(left, right, bias, repeated(floor, 4), out, column, last)


@kernel
def _multiply_columns(
    left: Array, right: Array, bias: Array, floor: Any, out: Array, column: int, last: int
) -> None:
    """As many as the vector `floor` has, from `column` on. The last `LANES` start `last` later."""
    n_rows, depth = left.shape
    left_row = left.strides[0] // _FLOAT_BYTES
    left_column = left.strides[1] // _FLOAT_BYTES
    right_row = right.strides[0] // _FLOAT_BYTES
    out_row = out.strides[0] // _FLOAT_BYTES
    bottom = n_rows - 1
    for row0 in range(0, n_rows, _ROWS):
        row1, row2, row3 = min(row0 + 1, bottom), min(row0 + 2, bottom), min(row0 + 3, bottom)
        row4, row5 = min(row0 + 4, bottom), min(row0 + 5, bottom)
        sum0 = sum1 = sum2 = sum3 = sum4 = sum5 = load(bias, column, floor, last)
        for k in range(depth):
            values = load(right, k * right_row + column, floor, last)
            at = k * left_column
            sum0 = multiply_add(load_repeated(left, row0 * left_row + at, values), values, sum0)
            sum1 = multiply_add(load_repeated(left, row1 * left_row + at, values), values, sum1)
            sum2 = multiply_add(load_repeated(left, row2 * left_row + at, values), values, sum2)
            sum3 = multiply_add(load_repeated(left, row3 * left_row + at, values), values, sum3)
            sum4 = multiply_add(load_repeated(left, row4 * left_row + at, values), values, sum4)
            sum5 = multiply_add(load_repeated(left, row5 * left_row + at, values), values, sum5)
        store(out, row0 * out_row + column, maximum(floor, sum0), last)
        store(out, row1 * out_row + column, maximum(floor, sum1), last)
        store(out, row2 * out_row + column, maximum(floor, sum2), last)
        store(out, row3 * out_row + column, maximum(floor, sum3), last)
        store(out, row4 * out_row + column, maximum(floor, sum4), last)
        store(out, row5 * out_row + column, maximum(floor, sum5), last)


@kernel
def overlapping_rows(flat: Array, n_rows: int, width: int, step: int) -> Array:
    """A view whose rows start `step` values apart."""
    strides = (step * _FLOAT_BYTES, _FLOAT_BYTES)
    return np.lib.stride_tricks.as_strided(flat, (n_rows, width), strides)


@kernel
def as_matrix(x: Array) -> Array:
    """A contiguous matrix, typed like any other view, so that `multiply` is compiled only once."""
    return overlapping_rows(x.ravel(), x.shape[0], x.shape[1], x.shape[1])


@kernel
def copy_into(source: Array, destination: Array) -> None:
    """For flat arrays. A loop vectorises, and numba's assignment to a slice does not."""
    for k in range(len(source)):
        destination[k] = source[k]
