"""Powers of two that vectorise, as libm's do not.

An exponent is an integer with 23 fractional bits, from 0 to `LARGEST_EXPONENT`, which gives exactly
zero. Read as a float's bits, its whole part makes a power of two, and its fraction makes a mantissa
m from 1 to 2, which a polynomial bends into 2**(1 - m).
"""

import numpy as np

from skecg._kernels.compile import kernel

LARGEST_EXPONENT = 31
_SCALE = 2.0 ** (127 - LARGEST_EXPONENT)  # in place of a float's bias
_QUINTIC = (-0.000939659, 0.01389209, -0.10145969, 0.470600348, -1.380835134, 1.998742044)
_CUBIC = (-0.039133985, 0.347957748, -1.269935352, 1.961111588)
_SCALED_QUINTIC = tuple(np.float32(_SCALE * coefficient) for coefficient in _QUINTIC)
_SCALED_CUBIC = tuple(np.float32(_SCALE * coefficient) for coefficient in _CUBIC)


@kernel
def exp2_of_negative(exponent: np.int32) -> np.float32:
    """2**-exponent, with a relative error under 5e-7."""
    power, m = _power_and_mantissa(exponent)
    a, b, c, d, e, f = _SCALED_QUINTIC
    return (((((a * m + b) * m + c) * m + d) * m + e) * m + f) * power


@kernel
def rough_exp2_of_negative(exponent: np.int32) -> np.float32:
    """2**-exponent, with a relative error under 1.1e-4."""
    power, m = _power_and_mantissa(exponent)
    a, b, c, d = _SCALED_CUBIC
    return (((a * m + b) * m + c) * m + d) * power


@kernel
def _power_and_mantissa(exponent: np.int32) -> tuple[np.float32, np.float32]:
    power = np.int32(~exponent & LARGEST_EXPONENT << 23).view(np.float32)
    return power, np.int32(exponent | 0x3F800000).view(np.float32)
