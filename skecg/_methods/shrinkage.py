"""Keeping the events of a band that is mostly noise."""

import numpy as np
from scipy import ndimage

from skecg._core import Array


def local_power(band: Array, half_width: int) -> Array:
    return ndimage.convolve1d(band * band, np.full(2 * half_width + 1, 1 / (2 * half_width + 1)))


def keep_events(band: Array, power: Array, floor: Array | float) -> Array:
    """Silence `band` where its local `power` is under `floor`; pass what stands well above."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return band * np.fmax(1 - floor / power, 0)
