"""Fitting a slowly changing complex amplitude to one line of hum."""

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel


@kernel
def fit_envelope(x: Array, weights: Array, carrier: Array, edges: Array, widths: Array) -> Array:
    """For each bin between `edges`, the a for which Re(a · carrier) best fits `x` near that bin.

    It is local weighted least squares, under the Gaussian of one of `widths` bins that
    leave-one-out cross-validation chooses.
    """
    # Each bin needs three sums: the carrier's energy, its correlation with x, and its image at
    # minus its frequency, which cancels out except near the Nyquist frequency.
    sums = np.zeros((len(edges) - 1, 3), np.complex128)
    for index in range(len(sums)):
        for k in range(edges[index], edges[index + 1]):
            conjugate = carrier[k].conjugate()
            sums[index, 0] += weights[k] * carrier[k] * conjugate
            sums[index, 1] += weights[k] * x[k] * conjugate
            sums[index, 2] += weights[k] * conjugate * conjugate

    best_width = widths[0]
    least_error = 1e300
    for width in widths:
        error = 0.0  # less the energy of x, which is the same for every width
        for index, amplitude in enumerate(_smoothed_fit(sums, width, 0.0)):
            energy = sums[index, 0]
            correlation = sums[index, 1]
            image = sums[index, 2]
            fitted = (
                amplitude * (energy * amplitude.conjugate() + amplitude * image.conjugate()) / 2
            )
            error += (fitted - 2 * amplitude * correlation.conjugate()).real
        if error < least_error:
            best_width = width
            least_error = error
    return _smoothed_fit(sums, best_width, 1.0)


@kernel
def _smoothed_fit(sums: Array, width: float, own_weight: float) -> Array:
    reach = round(3 * width)
    amplitudes = np.empty(len(sums), np.complex128)
    gaussian = np.empty(reach + 1)
    for distance in range(reach + 1):
        gaussian[distance] = np.exp(-0.5 * (distance / width) ** 2) if distance else own_weight
    for index in range(len(sums)):
        energy = 0.0
        correlation = 0j
        image = 0j
        for other in range(max(index - reach, 0), min(index + reach + 1, len(sums))):
            weight = gaussian[abs(other - index)]
            energy += weight * sums[other, 0].real
            correlation += weight * sums[other, 1]
            image += weight * sums[other, 2]
        # The ridge matters only at the Nyquist frequency, where the phase is undefined.
        energy = energy * (1 + 1e-6) + 1e-12
        scale = 2 / (energy**2 - image.real**2 - image.imag**2)
        amplitudes[index] = scale * (energy * correlation - image * correlation.conjugate())
    return amplitudes
