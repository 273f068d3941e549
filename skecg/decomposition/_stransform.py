"""The S-transform and its inverse."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from skecg._core import Array
from skecg._core.checks import check_number
from skecg._core.signals import as_finite
from skecg.decomposition._voices import Voices

_LONGEST = 2**14  # samples, whose plane takes 2 GB
_VOICES_AT_A_TIME = 64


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
