"""The S-transform on a coarse grid, whose size is linear in the signal's length."""

import math

import numpy as np
from scipy import fft

from skecg._core import Array

_WINDOW_REACH = 4.0  # standard deviations


class CoarsePlane:
    """The voices of a periodic signal at a few `frequencies`, at every `step`-th time.

    A voice is narrow-band, so it loses little by being sampled sparsely. Frequencies
    are in cycles per sample, and the signal's length is a multiple of `step`.
    """

    def __init__(self, x: Array, frequencies: Array, step: int, width: float) -> None:
        self._x, self._step = x, step
        self._bins = np.unique(np.clip(np.round(frequencies * len(x)), 1, len(x) // 2)).astype(int)
        self._spreads = self._bins / (2 * np.pi * width)
        self.frequencies = self._bins / len(x)

    def noise_levels(self) -> Array:
        """The root mean square of each voice for white noise of unit variance."""
        return np.sqrt(self._spreads * math.sqrt(math.pi) / len(self._x))

    def voices(self) -> Array:
        """Rows of `stransform`, at every `step`-th time."""
        spectrum, n_columns = fft.fft(self._x), len(self._x) // self._step
        folded = np.zeros((len(self._bins), n_columns), spectrum.dtype)
        for row, voice, spread in zip(folded, self._bins, self._spreads, strict=True):
            reach = min(math.ceil(_WINDOW_REACH * spread), len(spectrum) // 2)
            offsets = np.arange(-reach, reach + 1)[: len(spectrum)]
            band = spectrum.take(voice + offsets, mode="wrap") * _gaussian(offsets, spread)
            # Sampling in time is folding in frequency.
            np.add.at(row, offsets % n_columns, band.astype(row.dtype))
        return fft.ifft(folded, overwrite_x=True) / self._step

    def inverse(self, gains: Array) -> Array:
        """`inverse_stransform` of the whole plane times `gains`, interpolated between voices.

        A voice's sum over time is a Fourier coefficient of the signal times the gain,
        once that is blurred by the voice's window. The mean has a gain of one.
        """
        n_times = len(self._x)
        blur = _gaussian(np.arange(gains.shape[1] // 2 + 1), self._spreads[:, None])
        blurred = fft.rfft(gains) * blur.astype(gains.dtype) * self._step
        spectrum = np.zeros(n_times // 2 + 1, complex)
        spectrum[: self._bins[0]] = fft.rfft(self._x)[: self._bins[0]]
        spectrum[: self._bins[0]] *= 1 - np.arange(self._bins[0]) / self._bins[0]
        corners = [0, *self._bins, len(spectrum)]
        for index, row in enumerate(blurred):
            below, voice, above = corners[index : index + 3]
            share = np.interp(
                np.arange(below, above), [below, voice, above], [0, 1, voice == self._bins[-1]]
            )
            spectrum[below:above] += (
                share * fft.rfft(self._x * fft.irfft(row, n_times))[below:above]
            )
        return fft.irfft(spectrum, n_times)


def _gaussian(offsets: Array, spread: Array) -> Array:
    return np.exp(np.maximum(-0.5 * (offsets / spread) ** 2, -40))
