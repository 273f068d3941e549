"""Extrema and envelopes of an image."""

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel

_MAXIMUM, _MINIMUM, _MEAN = range(3)


def count_extrema(image: Array, flat: float) -> int:
    """How many maxima, or minima if fewer, stand out from all 8 neighbours by over `flat`."""
    return min(_count_maxima(sign * image, image.dtype.type(flat)) for sign in (1, -1))


def mean_envelope(image: Array, reach: int) -> Array:
    """Midway between the moving maximum and minimum, smoothed; windows span 2 * reach + 1."""
    middle = (_moving(image, reach, _MAXIMUM) + _moving(image, reach, _MINIMUM)) / 2
    return _moving(middle, reach, _MEAN)


@kernel
def _count_maxima(image: Array, flat: float) -> int:
    n_rows, n_columns = image.shape
    padded = np.full((n_rows + 2, n_columns + 2), image.min(), image.dtype)
    padded[1:-1, 1:-1] = image
    count = 0
    for row in range(n_rows):
        above, level, below = padded[row], padded[row + 1], padded[row + 2]
        for k in range(n_columns):
            highest = max(above[k], above[k + 1], above[k + 2], level[k], level[k + 2])
            highest = max(highest, below[k], below[k + 1], below[k + 2])
            count += level[k + 1] - highest > flat
    return count


@kernel
def _moving(image: Array, reach: int, statistic: int) -> Array:
    """A statistic over a square around each pixel, with the edges repeated."""
    n_rows, n_columns = image.shape
    result = np.empty_like(image)
    line = np.empty(n_columns + 2 * reach, image.dtype)
    middle = line[reach : reach + n_columns]
    for row in range(n_rows):
        _copy(middle, image[max(row - reach, 0)])
        for other in range(row - reach + 1, row + reach + 1):
            _absorb(middle, image[min(max(other, 0), n_rows - 1)], statistic)
        line[:reach], line[reach + n_columns :] = middle[0], middle[-1]
        _copy(result[row], line)
        for shift in range(1, 2 * reach + 1):
            _absorb(result[row], line[shift:], statistic)
    if statistic == _MEAN:
        result *= 1 / (2 * reach + 1) ** 2
    return result


@kernel
def _copy(target: Array, values: Array) -> None:
    """Slice assignment checks for overlap, and does not vectorise."""
    for k in range(len(target)):
        target[k] = values[k]


@kernel
def _absorb(target: Array, values: Array, statistic: int) -> None:
    for k in range(len(target)):
        if statistic == _MAXIMUM:
            target[k] = max(target[k], values[k])
        elif statistic == _MINIMUM:
            target[k] = min(target[k], values[k])
        else:
            target[k] += values[k]
