"""The S-transform and its inverse: all of its rows, which it calls voices, or a coarse grid."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from skecg._core import Array
from skecg._core.checks import check_number
from skecg._core.dsp import ceil_div
from skecg._core.signals import as_finite

_LONGEST = 2**14  # samples, whose plane takes 2 GB
_VOICES_AT_A_TIME = 64

_WINDOW_REACH = 8.5  # standard deviations, beyond which a Gaussian is below rounding


def stransform(x: ArrayLike, *, width: float = 1.0) -> Array:
    """The S-transform (Stockwell, Mansinha and Lowe 1996) of a real, periodic signal.

    Parameters
    ----------
    x : array-like of shape (n_times,)
        A finite signal of at most 16,384 samples, as the plane is quadratic in size.
    width : float, default=1.0
        Standard deviation of the Gaussian window, in periods of each frequency.
        Raising it resolves frequency better and time worse.

    Returns
    -------
    complex ndarray of shape (n_times // 2 + 1, n_times)
        Row ``k`` is the voice at ``k * fs / n_times``. Row 0 is the mean.

    References
    ----------
    Stockwell, Mansinha and Lowe (1996), "Localization of the complex spectrum: the S
    transform", doi:10.1109/78.492555.

    Examples
    --------
    >>> import numpy as np
    >>> from skecg.decomposition import inverse_stransform, stransform
    >>> x = np.cos(2 * np.pi * 8 * np.arange(101) / 101)
    >>> plane = stransform(x)
    >>> print(np.abs(plane[:, 50]).argmax(), np.allclose(inverse_stransform(plane), x))
    8 True
    """
    signal = as_finite("x", x, ndim=1)
    check_number("width", width, 0, above=True)
    n_times = len(signal)
    if n_times > _LONGEST:
        raise ValueError(
            f"The S-transform of {n_times} samples would take {8e-9 * n_times**2:.0f} GB. Pass at "
            f"most {_LONGEST} at a time; STBEMDNLM takes any length."
        )
    plane = np.empty((n_times // 2 + 1, n_times), np.complex128)
    plane[0] = signal.mean()
    for first in range(1, len(plane), _VOICES_AT_A_TIME):
        bins = np.arange(first, min(first + _VOICES_AT_A_TIME, len(plane)))
        plane[bins] = Voices(signal, bins, step=1, width=width).transform()
    return plane


def inverse_stransform(plane: ArrayLike) -> Array:
    """The signal whose S-transform is `plane`, exactly: each voice sums to a Fourier coefficient.

    Parameters
    ----------
    plane : complex array-like of shape (n_times // 2 + 1, n_times)
        As `stransform` returns it, for any `width`.

    Returns
    -------
    ndarray of shape (n_times,)
        The signal.

    Examples
    --------
    >>> import numpy as np
    >>> from skecg.decomposition import inverse_stransform, stransform
    >>> x = np.sin(np.arange(64))
    >>> np.allclose(inverse_stransform(stransform(x)), x)
    True
    """
    voices = np.asarray(plane)
    if voices.ndim != 2 or len(voices) != voices.shape[1] // 2 + 1:
        raise ValueError(f"plane must be (n_times // 2 + 1, n_times); got shape {voices.shape}.")
    return fft.irfft(voices.sum(axis=1), voices.shape[1])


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
