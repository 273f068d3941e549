"""Variational mode decomposition."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from skecg._core import Array
from skecg._core.checks import check_number, check_rate
from skecg._core.signals import as_finite
from skecg._kernels.vmd import fit_gains


def vmd(
    x: ArrayLike,
    n_modes: int,
    *,
    alpha: float = 2000.0,
    tau: float = 0.0,
    tol: float = 1e-7,
    max_iter: int = 500,
    fs: float = 1.0,
) -> tuple[Array, Array]:
    """Split a signal into narrow-band modes (Dragomiretskiy and Zosso 2014).

    Parameters
    ----------
    x : array-like of shape (n_times,)
        A finite signal of any length. Its ends are mirrored.
    n_modes : int
        How many modes to find. Their centres start evenly spread from zero.
    alpha : float, default=2000.0
        Raising it narrows the modes. Each update filters by
        ``1 / (1 + alpha * (f - centre)**2)``, with ``f`` in cycles per sample.
    tau : float, default=0.0
        Step of the dual ascent, which drives the modes to sum to `x`. Zero lets them
        leave noise out.
    tol : float, default=1e-7
        Stop when the modes' squared changes, each relative to its mode's energy, sum
        to less than this.
    max_iter : int, default=500
        Stop after this many iterations in any case.
    fs : float, default=1.0
        Sampling rate, which sets only the unit of the centres.

    Returns
    -------
    modes : ndarray of shape (n_modes, n_times)
        From slow to fast.
    centres : ndarray of shape (n_modes,)
        Their centre frequencies.

    References
    ----------
    Dragomiretskiy and Zosso (2014), "Variational mode decomposition",
    doi:10.1109/TSP.2013.2288675.

    Examples
    --------
    >>> import numpy as np
    >>> from skecg.decomposition import vmd
    >>> t = np.arange(1000) / 200
    >>> modes, centres = vmd(np.cos(2 * np.pi * 5 * t) + np.cos(2 * np.pi * 40 * t), 2, fs=200)
    >>> centres.round()
    array([ 5., 40.])
    """
    signal = as_finite("x", x, ndim=1)
    check_number("n_modes", n_modes, 1, integer=True)
    check_number("alpha", alpha, 0, above=True)
    check_number("tau", tau, 0, 2)
    check_number("tol", tol, 0)
    check_number("max_iter", max_iter, 1, integer=True)
    check_rate(fs)
    starts = np.arange(n_modes) / (2 * n_modes)
    modes, _, centres = fit_modes(signal, starts, float(alpha), float(tau), tol, max_iter)
    return modes, centres * fs


def fit_modes(
    x: Array, starts: Array, alpha: float, tau: float, tol: float, max_iter: int
) -> tuple[Array, Array, Array]:
    """`vmd` without its checks, from centres at `starts`.

    Returns the modes, the gains on the cosine spectrum of `x` that give them, and their
    centres in cycles per sample.
    """
    # The cosine transform is the Fourier transform of the mirrored signal.
    spectrum = fft.dct(x)
    frequencies = np.arange(len(x)) / (2 * len(x))
    gains, centres = fit_gains(spectrum, frequencies, starts, alpha, tau, float(tol), int(max_iter))
    return fft.idct(gains * spectrum, overwrite_x=True), gains, centres
