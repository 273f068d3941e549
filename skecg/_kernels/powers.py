"""The powers on which a second's grade rests, in one pass over its samples."""

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel


@kernel
def powers_between(edges: Array, is_known: Array, noisy: Array, ecg: Array, std: Array) -> Array:
    """Four rows of means over the known samples between `edges`.

    They are the power of the `ecg`, of its expected error, of what was removed (less its offset,
    which is no noise), and of the straight drift within that.
    """
    powers = np.empty((4, len(edges) - 1))
    for index in range(len(edges) - 1):
        start, stop = edges[index], edges[index + 1]
        # Unsigned indices cannot count from the end, so the loops vectorise.
        samples = range(np.uintp(start), np.uintp(stop))
        count = 0
        offset = 0.0
        for k in samples:
            if is_known[k]:
                count += 1
                offset += noisy[k] - ecg[k]
        count = max(count, 1)
        offset /= count
        signal = error = removed = along_ramp = ramp_energy = 0.0
        for k in samples:
            if is_known[k]:
                difference = noisy[k] - ecg[k] - offset
                ramp = k - (start + stop - 1) / 2
                signal += ecg[k] ** 2
                error += std[k] ** 2
                removed += difference**2
                along_ramp += difference * ramp
                ramp_energy += ramp**2
        drift = along_ramp**2 / max(ramp_energy, count)
        for row, energy in enumerate((signal, error, removed, drift)):
            powers[row, index] = energy / count
    return powers
