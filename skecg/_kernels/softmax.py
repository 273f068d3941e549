"""Softmax, with each row finished while it is in the cache."""

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel
from skecg._kernels.exp2 import exp2_of_negative

_NEGLIGIBLE = np.float32(36)  # Smaller powers of 2 would be denormal in later products, and slow.
_BARRED = np.float32(-1e9)
_LOG2_E = np.float32(1.4426950408889634)


@kernel
def softmax_in_place(scores: Array, barred: Array) -> None:
    """Over each row of each float32 matrix, with next to no weight where `barred`."""
    for matrix in range(len(scores)):
        for index in range(len(barred)):
            row, bars = scores[matrix, index], barred[index]
            for k in range(len(row)):
                row[k] = _BARRED if bars[k] else row[k]
            highest, total = _largest(row), np.float32(0)
            for k in range(len(row)):
                exponent = min((highest - row[k]) * _LOG2_E, _NEGLIGIBLE)
                row[k] = exp2_of_negative(np.int32(exponent * np.float32(2**23)))
                total += row[k]
            for k in range(len(row)):
                row[k] /= total


@kernel
def _largest(values: Array) -> np.float32:
    """Floats order as their bits do, once negative ones are flipped; integer maxima vectorise."""
    bits, best = values.view(np.int32), np.int32(-0x7FFFFFFF)
    for k in range(len(bits)):
        best = max(best, np.int32(bits[k] ^ (bits[k] >> 31 & 0x7FFFFFFF)))
    return np.int32(best ^ (best >> 31 & 0x7FFFFFFF)).view(np.float32)
