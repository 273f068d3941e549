"""Rows of the S-transform, which it calls voices: all of them, or a coarse grid."""

import math

import numpy as np
from scipy import fft

from skecg._core import Array
from skecg._core.dsp import ceil_div

_WINDOW_REACH = 8.5  # standard deviations, beyond which a Gaussian is below rounding


class Voices:
    """The voices of a periodic signal at some Fourier `bins`, at every `step`-th time.

    A voice is narrow-band, so it loses little by being sampled sparsely. The signal's
    length is a multiple of `step`, and `width` is the window's, in periods.
    """

    def __init__(self, x: Array, bins: Array, step: int, width: float) -> None:
        self._x = x
        self._bins = bins
        self._step = step
        self._spreads = bins / (2 * np.pi * width)  # of each window's spectrum, in bins
        self.frequencies = bins / len(x)

    def noise_levels(self) -> Array:
        """The root mean square of each voice for white noise of unit variance."""
        return np.sqrt(self._spreads * math.sqrt(math.pi) / len(self._x))

    def transform(self) -> Array:
        """(voices, times): each is the spectrum about its bin, windowed and transformed back."""
        n_times = len(self._x)
        n_columns = len(self._x) // self._step
        spectrum = np.tile(fft.fft(self._x), 3)  # periodic, so that a band is one slice
        folded = np.empty((len(self._bins), n_columns), spectrum.dtype)
        for row, voice, spread in zip(folded, self._bins, self._spreads, strict=True):
            reach = min(math.ceil(_WINDOW_REACH * spread), n_times // 2)
            offsets = np.arange(-reach, min(reach + 1, n_times - reach))
            band = spectrum[n_times + voice - reach :][: len(offsets)] * _gaussian(offsets, spread)
            # Sampling in time is folding in frequency.
            before = -reach % n_columns
            padded = np.zeros(ceil_div(before + len(band), n_columns) * n_columns, band.dtype)
            padded[before : before + len(band)] = band
            row[:] = padded.reshape(-1, n_columns).sum(axis=0)
        return fft.ifft(folded, overwrite_x=True) / self._step

    def inverse(self, gains: Array) -> Array:
        """`inverse_stransform` of the whole plane times `gains`, interpolated between voices.

        A voice's sum over time is a Fourier coefficient of the signal times the gain,
        once that is blurred by the voice's window. The mean has a gain of one.
        """
        n_times = len(self._x)
        lowest = self._bins[0]
        blur = _gaussian(np.arange(gains.shape[1] // 2 + 1), self._spreads[:, None])
        blurred = fft.rfft(gains) * blur.astype(gains.dtype) * self._step
        spectrum = np.zeros(n_times // 2 + 1, complex)
        spectrum[:lowest] = fft.rfft(self._x)[:lowest] * (1 - np.arange(lowest) / lowest)
        corners = [0, *self._bins, len(spectrum)]
        weighted_spectra = fft.rfft(self._x * fft.irfft(blurred, n_times))
        for index, weighted in enumerate(weighted_spectra):
            below, voice, above = corners[index : index + 3]
            # Each voice's weight falls to nothing at its neighbours; the last keeps it to the top.
            at_above = 1 if voice == self._bins[-1] else 0
            triangle = np.interp(np.arange(below, above), [below, voice, above], [0, 1, at_above])
            spectrum[below:above] += triangle * weighted[below:above]
        return fft.irfft(spectrum, n_times)


def _gaussian(offsets: Array, spread: Array) -> Array:
    return np.exp(np.maximum(-0.5 * (offsets / spread) ** 2, -40))
