"""Arrays that start on a cache line. A vector that straddles two lines takes two loads."""

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel

LINE = 16  # float32 values in a cache line


@kernel
def empty_aligned(length: int) -> Array:
    """Flat, and of float32."""
    room = np.empty(length + LINE, np.float32)
    first = LINE - np.intp(room.ctypes.data) // 4 % LINE
    return room[first : first + length]


@kernel
def full_aligned(length: int, value: float) -> Array:
    values = empty_aligned(length)
    for k in range(length):
        values[k] = value
    return values
