"""Extrema and envelopes of an image."""

from functools import reduce

import numpy as np

from skecg._core import Array


def count_extrema(image: Array, flat: float) -> int:
    """How many maxima, or minima if fewer, stand out from all 8 neighbours by over `flat`."""
    return min(_count_maxima(image, flat), _count_maxima(-image, flat))


def mean_envelope(image: Array, reach: int) -> Array:
    """Midway between the moving maximum and minimum, smoothed; windows span 2 * reach + 1."""
    padded = np.pad(image, reach, "edge")
    bounds = _moving(np.maximum, padded, reach) + _moving(np.minimum, padded, reach)
    return _moving(np.add, np.pad(bounds, reach, "edge"), reach) / (2 * (2 * reach + 1) ** 2)


def _count_maxima(image: Array, flat: float) -> int:
    framed = np.pad(image, 1, constant_values=image.min())
    left, middle, right = framed[:, :-2], framed[:, 1:-1], framed[:, 2:]
    beside = np.maximum(left, right)
    in_row = np.maximum(beside, middle)
    highest_neighbour = reduce(np.maximum, [in_row[:-2], beside[1:-1], in_row[2:]])
    return int(np.count_nonzero(image - highest_neighbour > flat))


def _moving(combine: np.ufunc, padded: Array, reach: int) -> Array:
    """Combine the square around each pixel of an image that is padded by `reach`."""
    down_columns = _down_columns(combine, padded, reach)
    return _down_columns(combine, down_columns.T, reach).T


def _down_columns(combine: np.ufunc, padded: Array, reach: int) -> Array:
    """Combine each 2 * reach + 1 rows, in a number of passes that is logarithmic in that.

    A window's length is a sum of powers of two, and each of those spans two of the one before.
    """
    n_rows = len(padded) - 2 * reach
    result = padded[:n_rows]
    covered = 1
    spans = padded
    span = 1
    while span <= reach:
        spans = combine(spans[:-span], spans[span:])
        span = 2 * span
        if 2 * reach & span:
            result = combine(result, spans[covered:][:n_rows])
            covered += span
    return result
