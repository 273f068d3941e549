"""A power of two that vectorises, as libm's does not."""

import numpy as np

from skecg._kernels.compile import kernel


@kernel
def exp2_of_negative(exponent: np.int32) -> np.float32:
    """2**-(exponent / 2**23) within 3e-6, for an exponent from 0 to 126 · 2**23.

    Written as a float's bits, the exponent's whole part is a power of two, and its
    fraction a mantissa from 1 to 2, which a polynomial bends into 2**(mantissa - 1).
    """
    bits = np.int32(0x3F800000 - exponent)
    power = np.int32(bits & 0x7F800000).view(np.float32)
    mantissa = np.int32(bits & 0x7FFFFF | 0x3F800000).view(np.float32)
    series = np.float32(0.013534161) * mantissa + np.float32(-0.0021251658)
    series = (series * mantissa + np.float32(0.16661327)) * mantissa + np.float32(0.31201614)
    return (series * mantissa + np.float32(0.50996418)) * power
