"""Passes over a lead's samples, for the grades of its seconds and for its recorder's faults.

Loops that do not start at zero have unsigned indices. These cannot count from the end of an array,
so the loops vectorise.
"""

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


@kernel
def means_between(edges: Array, values: Array) -> Array:
    """`values` may be a mask."""
    means = np.zeros(len(edges) - 1)
    for index in range(len(means)):
        total = 0.0
        for k in range(np.uintp(edges[index]), np.uintp(edges[index + 1])):
            total += values[k]
        means[index] = total / (edges[index + 1] - edges[index])
    return means


@kernel
def is_peak_over(floor: float, x: Array, span: int) -> Array:
    """True where `x` is over `floor`, and as high as any of the `span` values centred there."""
    is_peak = np.zeros(len(x), np.bool_)
    for centre in range(len(x)):
        if x[centre] > floor:
            around = x[max(centre - span // 2, 0) : centre + (span + 1) // 2]
            n_higher = 0
            for k in range(len(around)):
                n_higher += around[k] > x[centre]
            is_peak[centre] = n_higher == 0
    return is_peak


@kernel
def third_differences(x: Array, starts: Array, count: int, step: float) -> Array:
    """Absolute values: a row of `count` from each of `starts` on, `step` samples apart."""
    sizes = np.empty((len(starts), count))
    last = len(x) - 1
    for row, start in enumerate(starts):
        for column in range(count):
            at = start + int(column * step)
            inner = x[min(at + 2, last)] - x[min(at + 1, last)]
            sizes[row, column] = abs(x[min(at, last)] - x[min(at + 3, last)] + 3 * inner)
    return sizes


@kernel
def extremes(leads: Array) -> Array:
    """Rows of each lead's lowest value, its highest, and its largest step. None may be NaN."""
    result = np.empty((3, len(leads)))
    for row, x in enumerate(leads):
        low = high = x[0]
        steepest = 0.0
        for k in range(len(x) - 1):
            low, high = min(low, x[k + 1]), max(high, x[k + 1])
            steepest = max(steepest, abs(x[k + 1] - x[k]))
        result[0, row], result[1, row], result[2, row] = low, high, steepest
    return result
