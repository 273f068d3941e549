"""Checks of arrays of signals, whose last axis is time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._core.constants import MOST_LEADS
from skecg._core.types import Array

_FEWEST_TIMES = 256


def unmask(x: Any) -> Any:
    """Turn a masked array's hidden samples into NaN, which a plain conversion would expose."""
    if isinstance(x, np.ma.MaskedArray):
        return np.ma.filled(x if x.dtype.kind in "fc" else x.astype(np.float64), np.nan)
    return x


def as_real(name: str, x: ArrayLike) -> Array:
    """An array of real numbers with at least one sample, not copied if it is one already."""
    array = np.asarray(unmask(x))
    if array.dtype.kind == "O" and array.ndim:
        array = array.astype(np.float64)
    if array.dtype.kind not in "fiub" or array.ndim == 0 or array.size == 0:
        raise ValueError(
            f"{name} must be an array of real numbers, and not empty; "
            f"got dtype {array.dtype} and shape {array.shape}."
        )
    return array


def as_finite(name: str, x: ArrayLike, ndim: int) -> Array:
    """A float64 array of `ndim` axes, without NaN or infinity."""
    array = as_real(name, x).astype(np.float64, copy=False)
    if array.ndim != ndim:
        raise ValueError(f"{name} must be {ndim}-D; got shape {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity. Fill the gaps, or split at them.")
    return array


def check_time_is_last(shape: tuple[int, ...], remedy: str) -> None:
    """Refuse what is plainly (n_times, n_leads), as wfdb and pandas give it."""
    if len(shape) > 1 and shape[-1] <= MOST_LEADS and shape[-2] >= _FEWEST_TIMES:
        raise ValueError(
            f"Shape {shape} looks like (n_times, n_leads), but time must be the last axis. "
            f"{remedy}, to transpose it."
        )
