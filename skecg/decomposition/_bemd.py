"""Bidimensional empirical mode decomposition."""

import math
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from skecg._core import Array
from skecg._core.checks import check_number
from skecg._core.signals import as_finite


def bemd(
    image: ArrayLike, max_bimfs: int = 3, *, tol: float = 0.05, max_sifts: int = 5
) -> tuple[Array, Array]:
    """Split an image into intrinsic mode functions (BIMFs), from fine to coarse.

    Sifting subtracts the mean of the upper and lower envelopes until little is left of
    that mean. The envelopes are smoothed moving maxima and minima, over the usual
    distance between extrema (Bhuiyan, Adhami and Khan 2008), so time and memory are
    linear in the image's size.

    Parameters
    ----------
    image : array-like of shape (n_rows, n_columns)
        Finite values.
    max_bimfs : int, default=3
        There are fewer if the residue runs out of maxima or minima.
    tol : float, default=0.05
        A BIMF is done when its mean envelope holds less than this share of its energy.
    max_sifts : int, default=5
        Or after this many sifts.

    Returns
    -------
    bimfs : ndarray of shape (n_bimfs, n_rows, n_columns)
        The oscillations at each scale.
    residue : ndarray of shape (n_rows, n_columns)
        The trend: ``image - bimfs.sum(axis=0)``.

    References
    ----------
    Bhuiyan, Adhami and Khan (2008), "Fast and adaptive bidimensional empirical mode
    decomposition using order-statistics filter based envelope estimation",
    doi:10.1155/2008/728356.

    Examples
    --------
    >>> import numpy as np
    >>> from skecg.decomposition import bemd
    >>> image = np.random.default_rng(0).normal(size=(64, 64))
    >>> bimfs, residue = bemd(image, 2)
    >>> bimfs.shape, np.allclose(bimfs.sum(axis=0) + residue, image)
    ((2, 64, 64), True)
    """
    residue = np.array(as_finite("image", image, ndim=2), order="C")
    check_number("max_bimfs", max_bimfs, 1, integer=True)
    check_number("tol", tol, 0)
    check_number("max_sifts", max_sifts, 1, integer=True)
    bimfs, residue = sift(residue, max_bimfs, tol, max_sifts)
    return np.reshape(bimfs, (len(bimfs), *residue.shape)), residue


def sift(image: Array, max_bimfs: int, tol: float, max_sifts: int) -> tuple[list[Array], Array]:
    """`bemd` without its checks, in the precision of `image`."""
    # Differences as small as rounding errors make no extremum.
    flat = 100 * np.finfo(image.dtype).eps * np.abs(image).max()
    bimfs: list[Array] = []
    residue = image
    reach = 0
    while len(bimfs) < max_bimfs and (count := count_extrema(residue, flat)) >= 2:
        area = image.size / count
        spacing = max(math.sqrt(area), area / min(image.shape))
        reach = max(reach + 1, round(spacing / 2))
        bimf = residue
        for _ in range(max_sifts):
            mean = mean_envelope(bimf, reach)
            bimf = bimf - mean
            if np.square(mean).sum() <= tol * np.square(bimf).sum():
                break
        bimfs.append(bimf)
        residue = residue - bimf
    return bimfs, residue


def count_extrema(image: Array, flat: float) -> int:
    """How many maxima, or minima if fewer, stand out from all 8 neighbours by over `flat`."""
    return min(_count_maxima(image, flat), _count_maxima(-image, flat))


def mean_envelope(image: Array, reach: int) -> Array:
    """Midway between the moving maximum and minimum, smoothed; windows span 2 * reach + 1."""
    padded = np.pad(image, reach, "edge")
    bounds = _moving(np.maximum, padded, reach) + _moving(np.minimum, padded, reach)
    return _moving(np.add, np.pad(bounds, reach, "edge"), reach) / (2 * (2 * reach + 1) ** 2)


def _count_maxima(image: Array, flat: float) -> int:
    framed = np.pad(image, 1, constant_values=image.min())
    left, middle, right = framed[:, :-2], framed[:, 1:-1], framed[:, 2:]
    beside = np.maximum(left, right)
    in_row = np.maximum(beside, middle)
    highest_neighbour = reduce(np.maximum, [in_row[:-2], beside[1:-1], in_row[2:]])
    return int(np.count_nonzero(image - highest_neighbour > flat))


def _moving(combine: np.ufunc, padded: Array, reach: int) -> Array:
    """Combine the square around each pixel of an image that is padded by `reach`."""
    down_columns = _down_columns(combine, padded, reach)
    return _down_columns(combine, down_columns.T, reach).T


def _down_columns(combine: np.ufunc, padded: Array, reach: int) -> Array:
    """Combine each 2 * reach + 1 rows, in a number of passes that is logarithmic in that.

    A window's length is a sum of powers of two, and each of those spans two of the one before.
    """
    n_rows = len(padded) - 2 * reach
    result = padded[:n_rows]
    covered = 1
    spans = padded
    span = 1
    while span <= reach:
        spans = combine(spans[:-span], spans[span:])
        span = 2 * span
        if 2 * reach & span:
            result = combine(result, spans[covered:][:n_rows])
            covered += span
    return result
