"""Products of small float32 matrices, and a convolution as one of them.

They may be overlapping views of one signal. BLAS would need a copy of every patch, and at these
sizes spends half of its time on packing.
"""

from typing import Any

import numpy as np

from skecg._core import Array
from skecg._kernels.alignment import empty_aligned
from skecg._kernels.compile import kernel
from skecg._kernels.simd import (
    HAS_AVX512,
    LANES,
    add,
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
def multiply(
    left: Array, right: Array, bias: Array, onto: Array, floor: np.float32, out: Array
) -> None:
    """Set `out` to ``maximum(left @ right + bias + onto, floor)``. `onto` may be empty.

    Rows must be contiguous, and those of `right` must have at least `LANES` values. A tile that
    would cross an edge is moved back inside, and so computes some values twice.
    """
    width, operands = right.shape[1], (left, right, bias, onto, out)
    step = _WIDEST if len(left) >= _ROWS else LANES
    for start in range(0, width, step):
        stop = min(start + step, width)
        column = min(start, stop - LANES)
        last = stop - LANES - column
        # Each shape of tile is a type of its own, so it must be a constant.
        if len(left) < _ROWS:
            _in_tiles(operands, repeated(floor, 1, 1), 1, column, last)
        elif last == 0 or not HAS_AVX512:
            _in_tiles(operands, repeated(floor, _ROWS, 1), _ROWS, column, last)
        elif last <= LANES:
            _in_tiles(operands, repeated(floor, _ROWS, 2), _ROWS, column, last)
        elif last <= 2 * LANES:
            _in_tiles(operands, repeated(floor, _ROWS, 3), _ROWS, column, last)
        else:
            _in_tiles(operands, repeated(floor, _ROWS, 4), _ROWS, column, last)


@kernel
def _in_tiles(operands: tuple[Array, ...], floor: Any, n_rows: int, column: int, last: int) -> None:
    """The columns from `column` on that the tile `floor` spans."""
    left, right, bias, onto, out = operands
    left_row, right_row = left.strides[0] // _FLOAT_BYTES, right.strides[0] // _FLOAT_BYTES
    width = out.shape[1]
    for first in range(0, len(left), n_rows):
        row = min(first, len(left) - n_rows)
        sums = load(bias, column, floor, 0, last)
        if len(onto):
            sums = add(sums, load(onto, row * width + column, floor, width, last))
        for k in range(left.shape[1]):
            values = load(right, k * right_row + column, floor, 0, last)
            factors = load_repeated(left, row * left_row + k, floor, left_row)
            sums = multiply_add(factors, values, sums)
        store(out, row * width + column, maximum(floor, sums), width, last)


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
