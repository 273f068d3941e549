"""Following one line of hum, whose complex amplitude changes slowly."""

import math

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel

_REFITS = 2
_STOPPED = 0.2  # of the line's largest amplitude, under which its phase is not trusted


@kernel
def follow_line(x: Array, weights: Array, turn: complex, edges: Array, widths: Array) -> Array:
    """The line in `x`, as a complex signal, whose phase advances by about `turn` a sample.

    Its envelope is fitted in the bins between `edges`. Then `x` is demodulated with that estimate
    and fitted again, so that drift is followed.
    """
    carrier = np.empty(len(x), np.complex128)
    phasor = turn
    for k in range(len(x)):
        carrier[k] = phasor
        phasor *= turn
    for refit in range(_REFITS + 1):
        if refit:
            _normalise(carrier)
        _modulate(carrier, _fit_envelope(x, weights, carrier, edges, widths), edges)
    return carrier


@kernel
def _normalise(carrier: Array) -> None:
    """Make it of even size. Where the hum stops, some is kept for the next fit to work with."""
    sizes = np.empty(len(carrier))
    largest = 0.0
    for k in range(len(carrier)):
        sizes[k] = np.sqrt(carrier[k].real ** 2 + carrier[k].imag ** 2)
        largest = max(largest, sizes[k])
    for k in range(len(carrier)):
        carrier[k] *= _STOPPED / (min(sizes[k], _STOPPED * largest) + 1e-30)


@kernel
def _modulate(carrier: Array, envelope: Array, edges: Array) -> None:
    """Multiply by the `envelope`, interpolated between the centres of the bins."""
    first = 0
    for index in range(len(envelope) + 1):
        before, after = max(index - 1, 0), min(index, len(envelope) - 1)
        start = (edges[before] + edges[before + 1] - 1) / 2
        stop = (edges[after] + edges[after + 1] - 1) / 2
        slope = (envelope[after] - envelope[before]) / max(stop - start, 1)
        part = carrier[first : math.ceil(stop) if index < len(envelope) else len(carrier)]
        for k in range(len(part)):
            part[k] *= envelope[before] + slope * (first + k - start)
        first += len(part)


@kernel
def _fit_envelope(x: Array, weights: Array, carrier: Array, edges: Array, widths: Array) -> Array:
    """For each bin between `edges`, the a for which Re(a · carrier) best fits `x` near that bin.

    It is local weighted least squares, under the Gaussian of one of `widths` bins that
    leave-one-out cross-validation chooses.
    """
    sums = _bin_sums(x, weights, carrier, edges)
    best_width = widths[0]
    least_error = 1e300
    for width in widths:
        error = 0.0  # less the energy of x, which is the same for every width
        for index, amplitude in enumerate(_smoothed_fit(sums, width, 0.0)):
            energy, correlation, image = _terms(sums, index)
            fitted = (
                amplitude * (energy * amplitude.conjugate() + amplitude * image.conjugate()) / 2
            )
            error += (fitted - 2 * amplitude * correlation.conjugate()).real
        if error < least_error:
            best_width = width
            least_error = error
    return _smoothed_fit(sums, best_width, 1.0)


@kernel
def _bin_sums(x: Array, weights: Array, carrier: Array, edges: Array) -> Array:
    """A column for each bin, of real numbers so that they smooth fast. `_terms` reads them."""
    sums = np.empty((5, len(edges) - 1))
    for index in range(len(edges) - 1):
        energy = 0.0
        correlation = image = 0j
        # Unsigned indices cannot count from the end, so the loop vectorises.
        for k in range(np.uintp(edges[index]), np.uintp(edges[index + 1])):
            conjugate = carrier[k].conjugate()
            energy += weights[k] * (conjugate.real**2 + conjugate.imag**2)
            correlation += weights[k] * x[k] * conjugate
            image += weights[k] * (conjugate * conjugate)
        for row, value in enumerate(
            (energy, correlation.real, correlation.imag, image.real, image.imag)
        ):
            sums[row, index] = value
    return sums


@kernel
def _terms(sums: Array, index: int) -> tuple[float, complex, complex]:
    """The carrier's energy, its correlation with x, and its image at minus its frequency.

    The image cancels out, except near the Nyquist frequency.
    """
    correlation = complex(sums[1, index], sums[2, index])
    return sums[0, index], correlation, complex(sums[3, index], sums[4, index])


@kernel
def _smoothed_fit(sums: Array, width: float, own_weight: float) -> Array:
    n_bins = sums.shape[1]
    reach = min(round(3 * width), n_bins - 1)
    smoothed = np.zeros(sums.shape)
    for shift in range(-reach, reach + 1):
        weight = np.exp(-0.5 * (shift / width) ** 2) if shift else own_weight
        for row in range(len(sums)):
            source, target = sums[row, max(shift, 0) :], smoothed[row, max(-shift, 0) :]
            for k in range(n_bins - abs(shift)):
                target[k] += weight * source[k]
    amplitudes = np.empty(n_bins, np.complex128)
    for index in range(n_bins):
        energy, correlation, image = _terms(smoothed, index)
        # The ridge matters only at the Nyquist frequency, where the phase is undefined.
        energy = energy * (1 + 1e-6) + 1e-12
        scale = 2 / (energy**2 - image.real**2 - image.imag**2)
        amplitudes[index] = scale * (energy * correlation - image * correlation.conjugate())
    return amplitudes
